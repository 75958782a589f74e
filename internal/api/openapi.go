package api

import (
	"embed"
	"fmt"
	"io/fs"

	"github.com/goccy/go-yaml"
)

// openAPIParts is the OpenAPI document, in a file for each subject.
//
//go:embed openapi/*.yaml
var openAPIParts embed.FS

// openAPI joins the parts into one document.
func openAPI() (map[string]any, error) {
	names, err := fs.Glob(openAPIParts, "openapi/*.yaml")
	if err != nil {
		return nil, err
	}
	whole := map[string]any{}
	for _, name := range names {
		var part map[string]any
		text, err := openAPIParts.ReadFile(name)
		if err == nil {
			err = yaml.Unmarshal(text, &part)
		}
		if err == nil {
			err = joinInto(whole, part)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return whole, nil
}

// joinInto merges mappings and appends lists.
func joinInto(whole, part map[string]any) error {
	for key, value := range part {
		more, isMapping := value.(map[string]any)
		items, isList := value.([]any)
		if mapping, ok := whole[key].(map[string]any); ok && isMapping {
			if err := joinInto(mapping, more); err != nil {
				return fmt.Errorf("%s: %w", key, err)
			}
		} else if list, ok := whole[key].([]any); ok && isList {
			whole[key] = append(list, items...)
		} else if whole[key] == nil {
			whole[key] = value
		} else {
			return fmt.Errorf("%s is also in another file", key)
		}
	}
	return nil
}
