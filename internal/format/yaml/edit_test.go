package yaml

import (
	"strings"
	"testing"
)

var cases = []struct {
	name, text string
	path       Path
	value      any // a string, a list, or nil to delete
	want       string
}{
	{"one line", "# top\nsite: a  # id\nname: x\n", Path{"site"}, "b", "# top\nsite: b  # id\nname: x\n"},
	{"already so", "site:   'a'", Path{"site"}, "a", "site:   'a'"},
	{"empty text", "# nothing yet\n", Path{"site"}, "b", "# nothing yet\nsite: b\n"},
	{"new block", "site: a # id\n\n# end", Path{"sms", "phonebook"}, []string{"+447700900123"}, "site: a # id\nsms: {phonebook: [\"+447700900123\"]}\n\n# end\n"},
	{"empty block", "sms: # later\nsite: a\n", Path{"sms", "x"}, "1", "sms: {x: 1} # later\nsite: a\n"},
	{"in braces", "sms: {password: \"a,}\", Phonebook: [1, '2]'], x: y} # c\n", Path{"sms", "phonebook"}, []string{"3"}, "sms: {password: \"a,}\", Phonebook: [3], x: y} # c\n"},
	{"list below its key", "sms:\n  phonebook: # staff\n  - 1 # Ann\n\n  - 2\n  # kept\n  x: y\n", Path{"sms", "phonebook"}, []string{"3"}, "sms:\n  phonebook: [3] # staff\n  # kept\n  x: y\n"},
	{"item in braces", "ports:\n  - {port: 1}\n  -\n  - {port: 2, raised: Öl's hot, x: 1 } # c\n", Path{"ports", 1, "active"}, "low", "ports:\n  - {port: 1}\n  -\n  - {port: 2, raised: Öl's hot, x: 1, active: low } # c\n"},
	{"item in lines", "ports:\n  - port: 1 # c\n    raised: >\n      long\n      text\n  - port: 2\n", Path{"ports", 0, "restored"}, "a: #\"b\"", "ports:\n  - port: 1 # c\n    raised: >\n      long\n      text\n    restored: \"a: #\\\"b\\\"\"\n  - port: 2\n"},
	{"merged key", "a: &a {x: 1} # c\nb: {<<: *a, y: 2}\n", Path{"b", "x"}, "3", "a: &a {x: 1} # c\nb: {<<: *a, y: 2, x: 3}\n"},
	{"shared by an alias", "a: &a {x: 1} # c\nb: {<<: *a, y: 2}\n", Path{"a", "x"}, "3", "a: {x: 3}\nb: {y: 2, x: 1}\n"},
	{"delete a line", "cloud:\n  url: u # c\n  password: p # d\nx: 1\n", Path{"cloud", "password"}, nil, "cloud:\n  url: u # c\nx: 1\n"},
	{"delete the last in braces", "cloud: {url: \"u\", password: p} # c\n", Path{"cloud", "password"}, nil, "cloud: {url: \"u\"} # c\n"},
	{"delete the first in braces", "cloud: {password: p, url: u} # c\n", Path{"cloud", "password"}, nil, "cloud: {url: u} # c\n"},
	{"delete nothing", "x: 1\n", Path{"cloud", "password"}, nil, "x: 1\n"},
}

func TestOnlyTheValueChanges(t *testing.T) {
	for _, c := range cases {
		got, err := Delete(c.text, c.path)
		switch value := c.value.(type) {
		case string:
			got, err = Set(c.text, c.path, value)
		case []string:
			got, err = SetList(c.text, c.path, value)
		}
		if err != nil || got != c.want {
			t.Errorf("%s: %v\n%s\nwant\n%s", c.name, err, got, c.want)
		}
	}
}

func TestErrorsQuoteNothing(t *testing.T) {
	for _, text := range []string{"password: [hunter2\nports: {", "- hunter2", "ports: hunter2", "ports: [hunter2]", "x: hunter2", "x: *hunter2"} {
		if got, err := Set(text, Path{"ports", 0, "raised"}, "x"); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}

func FuzzSet(f *testing.F) {
	for _, c := range cases {
		f.Add(c.text, "तेल 90°C, \\ 'hot'")
	}
	f.Fuzz(func(t *testing.T, text, value string) {
		for _, path := range []Path{{"site"}, {"sms", "phonebook"}, {"ports", 0, "raised"}} {
			if edited, err := Set(text, path, value); err == nil {
				if got, _ := Get(edited, path); got != value {
					t.Errorf("%v reads %q in\n%s", path, got, edited)
				}
			}
			if edited, err := Delete(text, path); err == nil {
				if _, there := Get(edited, path); there {
					t.Errorf("%v is still in\n%s", path, edited)
				}
			}
		}
	})
}
