package channel

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var placeholders = []string{"{to}", "{digits}", "{text}", "{from}", "{id}", "{secret}"}

// inURL is right in a path, a query and a form alike.
func inURL(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

// inJSON is right between the quotes of a JSON string.
func inJSON(s string) string {
	b, _ := json.Marshal(s) // a string always marshals
	return string(b[1 : len(b)-1])
}

// fillTemplates makes the request of a generic provider. Each template is
// filled in one pass, so a placeholder in an alarm's text is only text.
func (c Config) fillTemplates(to, text, id string) call {
	values := []string{to, strings.TrimPrefix(to, "+"), text, c.From, id, c.Secret}
	fill := func(template string, escape func(string) string) string {
		var pairs []string
		for i, name := range placeholders {
			pairs = append(pairs, name, escape(values[i]))
		}
		return strings.NewReplacer(pairs...).Replace(template)
	}
	call := call{url: fill(c.URL, inURL)}
	switch c.Format {
	case "form":
		call.contentType, call.body = typeForm, fill(strings.TrimSpace(c.Body), inURL)
	case "json":
		call.contentType, call.body = typeJSON, fill(c.Body, inJSON)
	}
	if name, value, ok := strings.Cut(c.Header, ":"); ok {
		call.header = map[string]string{name: fill(strings.TrimSpace(value), oneLine)}
	}
	return call
}

func (c Config) checkTemplates() error {
	all := c.URL + " " + c.Body + " " + c.Header
	for _, name := range regexp.MustCompile(`\{\w+\}`).FindAllString(all, -1) {
		if !slices.Contains(placeholders, name) {
			return fmt.Errorf("%.40s is no placeholder; there are %s", name, strings.Join(placeholders, " "))
		}
	}
	has := func(name string) bool { return strings.Contains(all, name) }
	switch {
	case !slices.Contains([]string{"get", "form", "json"}, c.Format):
		return errors.New(`"format" must be get, form or json`)
	case c.Format == "get" && c.Body != "":
		return errors.New(`a GET request has no "body"`)
	case !has("{text}") || !has("{to}") && !has("{digits}"):
		return errors.New(`"url" or "body" must hold {text}, and {to} or {digits}`)
	case has("{secret}") && c.Secret == "":
		return errors.New(`{secret} is used, but "secret" is empty`)
	case c.Header != "" && !matches(`^[\w-]+: *\S`, c.Header):
		return errors.New(`"header" must be one line such as "Authorization: Bearer {secret}"`)
	case c.Format == "json" && !json.Valid([]byte(c.fillTemplates("+447700900123", `"text"`, "id").body)):
		return errors.New(`"body" must be JSON, with its placeholders inside quotes`)
	}
	return checkURL("url", c.URL) // which refuses a placeholder in the host
}
