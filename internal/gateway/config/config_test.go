package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	smsVariable = "FOREWARN_SMS_PASSWORD"

	ann = "+447700900123"
	bob = "+447700900456"

	siteFile = `site: se2
name: "${PLACE}"
cloud: {url: "tcp://127.0.0.1:1883", password: "${CLOUD}"}
buses:
  - {tcp: "127.0.0.1:502", devices: [{name: io, profile: io.yaml}]}
ports:
  - {port: 1, point: io.a, raised: One} # the busbar
  - port: 2
    point: io.a
modem: {serial: /dev/ttyUSB2, country: GB}
sms:
  password: hush-sms
  phonebook: ["+447700900123"] # day shift
`
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func replaced(text string, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			panic("no " + pairs[i])
		}
		text = strings.Replace(text, pairs[i], pairs[i+1], 1)
	}
	return text
}

// start is a gateway's start with the site file so changed, after was ran.
func start(t *testing.T, was []byte, changes ...string) (*Setup, string) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"site.yaml": replaced(siteFile, changes...), "io.yaml": "points: [{name: a, coil: 0}]\r\n", "private.yaml": "hush-file: 1\n", "key": "hush-key\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	env := map[string]string{"PLACE": "Vizag", "CLOUD": "hush-cloud", "OTHER": "hush-other", smsVariable: "hush-spare"}
	f := must(Read(site.Source{Path: filepath.Join(dir, "site.yaml"), Env: func(name string) (string, bool) { return env[name], true }}))
	s, notes := f.Resolve(map[string][]byte{Key: was})
	return s, strings.Join(notes, "\n")
}

func revise(s *Setup, changes ...string) (*Setup, error) {
	c := must(s.Shared())
	c.Text = replaced(c.Text, changes...)
	return s.Revise(&wire.Revision{ID: "r1", Config: *c})
}

func edited(t *testing.T) *Setup {
	s, _ := start(t, nil)
	for _, e := range []Edit{
		{Phonebook: []string{ann, bob}}, {Password: "hush-new"},
		{Port: &Port{Number: 1, Enabled: true, Raised: `Öl ${OTHER}, "hot" #1`}}, {Port: &Port{Number: 2}},
	} {
		e.By = ann
		s = must(s.Edit(e))
	}
	return s
}

func TestChangesBySMSShowInTheTextButSecretsDoNot(t *testing.T) {
	s := edited(t)
	want := replaced(siteFile, "hush-sms", `"<redacted>"`, `"]`, `", "`+bob+`"]`,
		"raised: One", `raised: "Öl $${OTHER}, \"hot\" #1", active: low`, "io.a\nmodem", "io.a\n    enabled: false\n    active: low\nmodem")
	shared := must(s.Shared())
	if shared.Text != want || shared.Files["io.yaml"] != "points: [{name: a, coil: 0}]\n" {
		t.Errorf("got %+v", shared)
	}
	if all := string(must(json.Marshal([]any{shared, s.Differences()}))); strings.Contains(all, "hush") {
		t.Errorf("a secret is in %s", all)
	}
	if s.Config.SMS.Password != "hush-new" || s.Config.Ports[0].Raised != `Öl ${OTHER}, "hot" #1` {
		t.Errorf("it runs %+v", s.Config)
	}
	for reason, e := range map[string]Edit{
		"the site has no port 9": {Port: &Port{Number: 9}},
		"must be one line":       {Port: &Port{Number: 1, Raised: "a\nb"}},
		"is not a phone number":  {Phonebook: []string{"x"}},
		"must be one word":       {Password: "a b"},
	} {
		if _, err := s.Edit(e); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %s", err, reason)
		}
	}
}

func TestChangesBySMSOutlastOtherEditsOfTheFile(t *testing.T) {
	was := edited(t)
	s, notes := start(t, was.Save(), "site: se2", "site: se2\ntags: [north]")
	if notes != "" || len(s.Config.Tags) != 1 || !slices.Equal(s.Differences(), was.Differences()) || s.Config.SMS.Password != "hush-new" {
		t.Errorf("%s\n%v", notes, s.Differences())
	}

	s, notes = start(t, was.Save(), "raised: One", "raised: Uno", "hush-sms", "hush-mine")
	if c := s.Config; c.Ports[0].Raised != "Uno" || !c.Ports[0].ActiveHigh || c.SMS.Password != "hush-mine" || c.Ports[1].Enabled || len(c.SMS.Phonebook) != 2 {
		t.Errorf("it runs %+v", c)
	}
	if !strings.Contains(notes, "changed port 1") || !strings.Contains(notes, "changed the SMS password") || strings.Count(notes, "\n") != 1 {
		t.Errorf("the notes are\n%s", notes)
	}

	// The file's hash leaves its secrets out.
	s, notes = start(t, was.Save(), "hush-sms", "hush-mine")
	if s.Config.SMS.Password != "hush-mine" || s.Hash() != was.Hash() || notes == "" {
		t.Errorf("a new password in the file does not win: %q", notes)
	}
}

func TestRevisionCarriesOrReplacesChangesBySMS(t *testing.T) {
	was := must(revise(edited(t), "enabled: false", "enabled: true", "site: se2", "site: se2\ntags: [north]"))
	if s, notes := start(t, was.Save()); s.Hash() != was.Hash() || notes != "" || s.Config.SMS.Password != "hush-new" {
		t.Errorf("the revision does not last: %s", notes)
	}
	s, notes := start(t, was.Save(), "day shift", "all shifts")
	if c := s.Config; len(c.Tags) != 0 || !c.Ports[1].Enabled || len(c.SMS.Phonebook) != 2 || !strings.Contains(notes, "takes over") {
		t.Errorf("%s: it runs %+v", notes, c)
	}
}

func TestFileSavedOnWindowsOrCopiedFromAPageTakesChangesBySMS(t *testing.T) {
	s, _ := start(t, nil, "site: se2\n", "\uFEFFSite:\u00a0se2\r\n", "  phonebook", "\u00a0\u00a0PhoneBook")
	if text := must(must(s.Edit(Edit{Phonebook: []string{bob}})).Shared()).Text; !strings.Contains(text, `PhoneBook: ["`+bob+`"] # day shift`) {
		t.Errorf("got\n%s", text)
	}
}

func TestRevisionCanEndCommandsBySMS(t *testing.T) {
	if s := must(revise(edited(t), `password: "<redacted>"`, "")); s.Config.SMS.Password != "" {
		t.Error("the password from setpw still stands")
	}
}

func TestRevisionsThatAreRefused(t *testing.T) {
	s, _ := start(t, nil)
	const password = `password: "${CLOUD}"`
	for _, c := range [][3]string{
		{"port: 2", "port: two", "site.yaml:8: "},
		{"site: se2", "site: se3", "site: "},
		{"site: se2", "site: se2\ndata: /tmp", "data: "},
		{"site: se2", "site: se2\nremote: false", "remote: "},
		{"cloud:", "#", "cut off"},
		{"${PLACE}", "${OTHER}", "OTHER is not set"},
		{"${PLACE}", "${CLOUD}", "CLOUD is not set"},
		{"${PLACE}", "${" + smsVariable + "}", "is not set"},
		{"${CLOUD}", "${OTHER}", "OTHER is not set"},
		{"${CLOUD}", "${PLACE}", "only be changed at the site"},
		{`"<redacted>"`, "guess", "only be changed at the site"},
		{"io.yaml", "private.yaml", "only the profiles sent with it"},
		{password, "password_file: key", "password_file: "},
		{`"tcp://127.0.0.1:1883"`, `"ssl://127.0.0.1", ca: key`, "ca: "},
		{"site: se2", "site: se2\n#" + strings.Repeat("x", wire.MaxConfig), "holds up to"},
	} {
		if _, err := revise(s, c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%.40s: got %v, want %s", c[1], err, c[2])
		}
	}
	s, _ = start(t, nil, "site: se2", "site: se2\nremote: false")
	if _, err := revise(s, "remote: false", ""); err == nil {
		t.Error("a revision switched remote set-up on")
	}
	s, _ = start(t, nil, "password: hush-sms", `password: "${OTHER}"`)
	if _, err := revise(s, "${CLOUD}", "${OTHER}"); err == nil {
		t.Error("the SMS password would go to the broker")
	}
}

func TestRevisionMayBringTheFirstSMSPassword(t *testing.T) {
	s, _ := start(t, nil, "  password: hush-sms\n", "")
	s = must(revise(s, "sms:\n", "sms:\n  password: ${"+smsVariable+"}\n"))
	if s.Config.SMS.Password != "hush-spare" {
		t.Error("the password is not the variable's")
	}
}

func TestTooLargeToShare(t *testing.T) {
	s, _ := start(t, nil, "site: se2", "site: se2\n# "+strings.Repeat("<", 200<<10)) // six bytes each in JSON
	if _, err := s.Shared(); err == nil {
		t.Error("it would not fit a message")
	}
}

func TestStoredForms(t *testing.T) {
	s, notes := start(t, must(os.ReadFile("testdata/changes-v1.json")))
	if c := s.Config; notes != "" || len(c.Tags) != 1 || c.SMS.Password != "hush-new" || len(s.Differences()) != 5 {
		t.Errorf("%s\n%v", notes, s.Differences())
	}
	for _, unreadable := range []string{`{"v": 2}`, "{"} {
		s, notes = start(t, []byte(unreadable))
		if s.Save() != nil || !strings.Contains(notes, "cannot be read") {
			t.Errorf("%s: %s", unreadable, notes)
		}
	}
}
