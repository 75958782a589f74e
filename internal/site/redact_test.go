package site

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const broker = "cloud:\n  url: ssl://h\n"

// hidden pairs ways of writing a secret with what must be left; @ is the marker.
var hidden = [][2]string{
	{broker + "  password: hunter2   # keep me\n", broker + "  password: @   # keep me\n"},
	{broker + "  PassWord: 'hun''ter #2'\n", broker + "  PassWord: @\n"},
	{broker + `  "password": "h\x75n\"ter\u0032"` + "\n", broker + `  "password": @` + "\n"},
	{broker + "  password: hun\n    ter2\nname: x\n", broker + "  password: @\nname: x\n"},
	{broker + "  password:\n    \"hun\n    ter2\"\nname: x\n", broker + "  password:\n    @\nname: x\n"},
	{broker + "  password: |-\n    hunter2\nname: x\n", broker + "  password: @\nname: x\n"},
	{broker + "  password: >-\n    hun\n    ter2\nname: x\n", broker + "  password: @\nname: x\n"},
	{broker + "  password: !!str 0012\n", broker + "  password: !!str @\n"},
	{broker + "  password: password\n", broker + "  password: @\n"},
	{broker + "  password: \"x${P}\"\n", broker + "  password: @\n"},
	{broker + "  password: \"${P}\"\n", broker + "  password: \"${P}\"\n"},
	{broker + "  password: &p hunter2\nsms: {password: *p}\n", broker + "  password: &p @\nsms: {password: *p}\n"},
	{broker + "  <<: &b {password: hunter2}\nsms: {<<: *b}\n", broker + "  <<: &b {password: @}\nsms: {<<: *b}\n"},
	{"sms: {<<: {password: older}, password: newer}\n", "sms: {<<: {password: @}, password: @}\n"},
	{"name: \"पंप 1234\"\nmodem: {serial: /dev/पंप1234, baud: 1234, pin: 1234} # PIN 1234, not 51234\n",
		"name: \"पंप 1234\"\nmodem: {serial: /dev/पंप1234, baud: 1234, pin: @} # PIN <redacted>, not 51234\n"},
	{`cloud: {url: "ssl://h", password: "a"}` + "\n" + `sms: {phonebook: ["+4477"], password: "a"}`,
		`cloud: {url: "ssl://h", password: @}` + "\n" + `sms: {phonebook: ["+4477"], password: @}`},
}

func TestRedactAndFillInAgain(t *testing.T) {
	marker := strings.NewReplacer("@", `"`+Redacted+`"`)
	for _, c := range hidden {
		text, want := "# top\n"+base+c[0], "# top\n"+base+marker.Replace(c[1])
		utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
		for _, form := range []string{text, utf16, want} {
			if got, err := Redact([]byte(form)); err != nil || string(got) != want {
				t.Errorf("%q gave %v\n%s", c[0], err, got)
			}
		}
		src := source(map[string]string{"P": "env"})
		before := mustParse(t, text, map[string]string{"P": "env"})
		src.Secrets = before.Secrets()
		after, err := Parse([]byte(want), src)
		if err != nil {
			t.Fatal(err)
		}
		before.Warnings, after.Warnings = nil, nil // lines may have moved
		if !reflect.DeepEqual(before, after) {
			t.Errorf("%q: filled in, it reads differently", c[0])
		}
	}
}

func TestRedactRefusesWhatCouldHideASecret(t *testing.T) {
	for _, tail := range []string{broker + "  pasword: hunter2", `cloud: {url: "ssl://u:hunter2@h"}`, "sms: {password: a,hunter2}", "smss: {password: hunter2}"} {
		if got, err := Redact([]byte(base + tail)); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gave %q, %v", tail, got, err)
		}
	}
	got, err := Redact([]byte(base + "name: &n hunter2\nsms: {password: *n}"))
	if err != nil || strings.Contains(string(got), "hunter2") {
		t.Fatalf("%s, %v", got, err)
	}
	if _, err := Parse(got, Source{Detached: true}); err == nil || !strings.Contains(err.Error(), "share an anchor") {
		t.Errorf("the marker became the site's name: %v", err)
	}
}

func TestDetachedUsesNothingOfThisMachine(t *testing.T) {
	dir := t.TempDir()
	const profile = "points: [{name: b, coil: 0}]"
	for name, text := range map[string]string{"m.yaml": profile, "pw": "\ufeffhunter2\r\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("N", "set")
	text := withDevice("profile: m.yaml") + broker + "  password_file: pw\nsms: {password: \"${N}\"}\nports: [{port: 1, point: d.b}]\n"
	path := filepath.Join(dir, "site.yaml")
	local, err := Parse([]byte(text), Source{Path: path, Env: os.LookupEnv})
	if err != nil {
		t.Fatal(err)
	}
	same(t, local.Secrets(), Secrets{Cloud: "hunter2", SMS: "set"})
	same(t, local.ProfileFiles, map[string][]byte{"m.yaml": []byte(profile)})

	away := Source{Path: path, Detached: true}
	for tail, unavailable := range map[string]bool{"": true, `name: "${N}"`: true, "colour: x": false} {
		if _, err := Parse([]byte(text+tail), away); err == nil || errors.Is(err, ErrUnavailable) != unavailable {
			t.Errorf("%q: %v", tail, err)
		}
	}
	away.Profiles = local.ProfileFiles
	cfg, err := Parse([]byte(text), away)
	if err != nil {
		t.Fatal(err)
	}
	same(t, cfg.Secrets(), Secrets{})
	same(t, cfg.Describe(), local.Describe())
}

func FuzzRedact(f *testing.F) {
	for _, c := range hidden {
		f.Add("site: s\n" + c[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Redact([]byte(text))
		if err != nil {
			return
		}
		if cfg, err := Parse(got, Source{Detached: true}); err == nil {
			if s := cfg.Secrets(); strings.TrimSpace(string(s.Cloud+s.SMS+s.PIN)) != "" {
				t.Fatalf("a secret is left in %q", got)
			}
		}
	})
}
