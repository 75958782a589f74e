package api

import (
	"cmp"
	"encoding/json"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestEveryRouteIsDeclaredWhole(t *testing.T) {
	ids := map[string]bool{}
	for _, d := range (&server{}).routes() {
		if d.summary == "" || d.subject == "" {
			t.Errorf("%s lacks a summary or a subject", d.pattern)
		}
		if ids[d.id] || !regexp.MustCompile(`^[a-z][A-Za-z]+$`).MatchString(d.id) {
			t.Errorf("%s is named %q, which is taken or no name", d.pattern, d.id)
		}
		ids[d.id] = true
		if !slices.Contains([]scoping{bySite, filtered, wholeFleet, siteless}, d.scoping) {
			t.Errorf("%s does not say how it is scoped", d.pattern)
		}
		if hasSite := strings.Contains(d.pattern, "{site}"); hasSite != (d.scoping == bySite) && d.scoping != wholeFleet {
			t.Errorf("%s is scoped as %q", d.pattern, d.scoping)
		}
		if d.out.Kind() == reflect.Interface {
			t.Errorf("%s does not say what it answers", d.pattern)
		}
		unread := d.pattern
		for _, f := range reflect.VisibleFields(d.in) {
			var err error
			if name := f.Tag.Get("path"); name != "" {
				unread = strings.Replace(unread, "{"+name+"}", "", 1)
				err = bindPath(reflect.New(f.Type).Interface(), "1")
			} else if name := f.Tag.Get("query"); name != "" {
				err = bindQuery(reflect.New(f.Type).Interface(), name, url.Values{name: {"1"}})
			}
			if err != nil {
				t.Errorf("%s: %v", d.pattern, err)
			}
		}
		if strings.Contains(unread, "{") {
			t.Errorf("%s lacks a parameter of its path", d.pattern)
		}
	}
}

func TestOpenAPIReferencesLeadSomewhere(t *testing.T) {
	whole, err := OpenAPI()
	if err != nil {
		t.Fatal(err)
	}
	var doc struct{ Components map[string]map[string]any }
	text, err := json.Marshal(whole)
	if err := cmp.Or(err, json.Unmarshal(text, &doc)); err != nil {
		t.Fatal(err)
	}
	references := regexp.MustCompile(`"#/components/(\w+)/([^"]+)"`).FindAllStringSubmatch(string(text), -1)
	if len(references) == 0 {
		t.Fatal("there are none")
	}
	for _, ref := range references {
		if doc.Components[ref[1]][ref[2]] == nil {
			t.Errorf("%s does not exist", ref[0])
		}
	}
}
