package setup

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/boxkeys"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Phonebook is a value that any site may have without its template naming it:
// phone numbers, with commas between them.
const Phonebook = "phonebook"

var (
	variable = regexp.MustCompile(`\{\{ *([A-Za-z]\w{0,39}) *\}\}`)
	// plainValue can change nothing but the value that it stands in, wherever that is.
	plainValue = regexp.MustCompile(`^[\pL\pM\pN+./_(-](?:[\pL\pM\pN +./_()%°@=-]|:[\pL\pN/])*$`)
	standIn    = regexp.MustCompile(`VARIABLE_(\w+?)_ELBAIRAV`)
)

// Variables lists those that a template's text names, in order.
func Variables(spec change.Spec) []string {
	names := []string{}
	for _, match := range variable.FindAllStringSubmatch(spec.Text, -1) {
		if !slices.Contains(names, match[1]) {
			names = append(names, match[1])
		}
	}
	return names
}

func checkValue(name, value string) error {
	if len(value) > 200 || !plainValue.MatchString(value) {
		return fmt.Errorf("%s: %.60q cannot be a value, which has up to 200 letters, digits, spaces and + - . / _ ( ) %% @ =, and colons inside a word", name, value)
	}
	return nil
}

// ownKeys are those that each site has for itself, unless its template sets them.
func ownKeys() []yaml.Path { return []yaml.Path{{"name"}, {"tags"}, {"timezone"}, {"location"}} }

// cleanSpec checks a template, and takes the keys of a box, and the secrets, out of it.
func cleanSpec(spec change.Spec, alsoOut ...yaml.Path) (change.Spec, error) {
	if spec.Size() > wire.MaxConfig {
		return spec, ErrTooLarge
	}
	names := Variables(spec)
	for _, name := range slices.Sorted(maps.Keys(spec.Defaults)) {
		if !slices.Contains(names, name) {
			return spec, fmt.Errorf("there is a default for %.60q, but the text has no {{%.60[1]s}}", name)
		} else if err := checkValue(name, spec.Defaults[name]); err != nil {
			return spec, err
		}
	}
	text := variable.ReplaceAllString(spec.Text, "VARIABLE_${1}_ELBAIRAV") // so that it reads as YAML
	if tree := new(yaml.Parser).Parse("template", text); tree.Root == nil {
		return spec, fmt.Errorf("line %d: %s", tree.Errors[0].Line, tree.Errors[0].Cause)
	}
	out := slices.Concat(boxkeys.All(), alsoOut, []yaml.Path{{"site"}, {"remote"}})
	if _, given := yaml.Get(text, yaml.Path{"cloud", "send_every"}); !given {
		out = append(out, yaml.Path{"cloud"})
	}
	text, err := boxkeys.Keep(text, "", out)
	for _, secret := range boxkeys.Secrets() {
		if err == nil && secret.In(text) {
			text, err = yaml.Set(text, secret.Key, site.Redacted)
		}
	}
	spec.Text, spec.Defaults = standIn.ReplaceAllString(text, "{{$1}}"), maps.Clone(spec.Defaults)
	if spec.Defaults == nil {
		spec.Defaults = map[string]string{}
	}
	return spec, err
}

// render gives a template with a site's values and labels, but nothing of its box.
func render(spec change.Spec, id string, l label.Labels, values map[string]string) (*wire.Config, error) {
	var err error
	text := variable.ReplaceAllStringFunc(spec.Text, func(use string) string {
		name := variable.FindStringSubmatch(use)[1]
		value := cmp.Or(values[name], spec.Defaults[name])
		if value == "" {
			err = cmp.Or(err, fmt.Errorf("it has no value for %s, which has no default", name))
		}
		err = cmp.Or(err, checkValue(name, value))
		return value
	})
	set := func(value string, path ...any) {
		if err == nil && value != "" {
			text, err = yaml.Set(text, path, strings.ReplaceAll(value, "${", "$${"))
		}
	}
	text = "site: " + strconv.Quote(id) + "\n" + strings.TrimPrefix(text, "---\n")
	set(*cmp.Or(l.Name, new("")), "name")
	set(*cmp.Or(l.Timezone, new("")), "timezone")
	if p := l.Place; p != nil && *p != (label.Place{}) {
		set(strconv.FormatFloat(p.Lat, 'f', -1, 64), "location", "lat")
		set(strconv.FormatFloat(p.Lon, 'f', -1, 64), "location", "lon")
	}
	if numbers := values[Phonebook]; numbers != "" && err == nil {
		text, err = yaml.SetList(text, yaml.Path{"sms", "phonebook"}, strings.Split(numbers, ","))
	}
	return &wire.Config{Text: text, Files: spec.Files}, err
}

// forBox gives a rendered template as the box that runs head would have it.
func forBox(rendered, head wire.Config) (string, error) {
	text, err := boxkeys.Transplant(rendered.Text, head.Text)
	for _, key := range ownKeys() {
		if err == nil && !yaml.Has(text, key) {
			text, err = yaml.Copy(text, head.Text, key)
		}
	}
	return text, err
}

// follow gives what a site that runs head should run once its template reads
// next, and the exceptions of its own that this keeps.
func follow(m change.Member, head, next wire.Config) (c wire.Config, kept []yaml.Difference, err error) {
	c.Files = next.Files
	c.Text, err = forBox(next, head)
	if err != nil || m.Base == nil && (m.Replace || boxkeys.Blank(head.Text)) {
		return c, nil, err
	}
	base := *cmp.Or(m.Base, &next)
	base.Text, err = forBox(base, head)
	if err != nil {
		return c, nil, err
	}
	c.Text, kept, err = yaml.Merge(base.Text, head.Text, c.Text)
	c.Files = maps.Clone(next.Files)
	for _, name := range slices.Sorted(maps.Keys(head.Files)) {
		if own := head.Files[name]; own != base.Files[name] && own != next.Files[name] {
			if c.Files == nil {
				c.Files = map[string]string{}
			}
			c.Files[name], kept = own, append(kept, yaml.Difference{Where: name, Own: "a profile of its own"})
		}
	}
	return c, kept, err
}

// saysTheSame reports whether two configurations differ only in layout and comments.
func saysTheSame(a, b wire.Config) bool {
	x, errA := yaml.Read(a.Text)
	y, errB := yaml.Read(b.Text)
	return errors.Join(errA, errB) == nil && x.Same(y) && maps.Equal(a.Files, b.Files)
}
