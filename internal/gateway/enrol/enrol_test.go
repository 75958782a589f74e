package enrol

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const ownFile = `# The north bay.
site: se2 # painted on the door
cloud:
  url: ssl://old.invalid
  password: old-secret
  ca: old.pem
  send_every: 1m # paid by the byte
tags: [north]
`

// enrol runs on a site file with the given text, and returns the text afterwards.
func enrol(t *testing.T, text string, opts Options, stdin string) (path, after string, err error) {
	t.Helper()
	opts.Config = filepath.Join(t.TempDir(), "site.yaml")
	if err := os.WriteFile(opts.Config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	err = Run(t.Context(), opts, strings.NewReader(stdin), t.Output())
	raw, _ := os.ReadFile(opts.Config)
	return opts.Config, string(raw), err
}

func TestFileKeepsItsOtherEntriesEvenIfTheCloudIsDown(t *testing.T) {
	url := "tcp://" + testpeer.FreeAddr(t)
	code := wire.Enrolment{Site: "se2", URL: url, Password: "new-secret"}.Code()
	mailed := "\uFEFF" + code[:20] + "\r\n" + code[20:] + "\r\n"
	path, got, err := enrol(t, "\uFEFF"+strings.ReplaceAll(ownFile, "\n", "\r\n"), Options{Code: "-"}, mailed)
	if err == nil || !strings.Contains(err.Error(), "written, but the cloud was not reached") {
		t.Errorf("got %v", err)
	}
	want := "# The north bay.\nsite: se2 # painted on the door\ncloud:\n  url: \"" + url + "\"\n  send_every: 1m # paid by the byte\n  password_file: site.password\ntags: [north]\n"
	if got != want {
		t.Errorf("got\n%s", got)
	}
	cfg, err := site.LoadWith(site.Source{Path: path})
	if err != nil || cfg.Cloud.Password != "new-secret" {
		t.Fatal(cfg, err)
	}
	if info, err := os.Stat(cfg.Cloud.PasswordFile); err != nil || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Error(info, err)
	}
}

func TestFileCopiedFromAPageGivesTheSameAsACleanOne(t *testing.T) {
	opts := Options{Code: wire.Enrolment{Site: "se2", URL: "ssl://new.invalid"}.Code()}
	_, want, _ := enrol(t, ownFile, opts, "")
	_, got, err := enrol(t, strings.NewReplacer("  ", "\u00a0\u00a0", ": ", ":\u00a0").Replace(ownFile), opts, "")
	if err != nil || got != want || !strings.Contains(got, "new.invalid") {
		t.Errorf("got %v, and\n%s", err, got)
	}
}

func TestRefusalsWriteNothing(t *testing.T) {
	for _, c := range []struct{ text, code, want string }{
		{ownFile, wire.Enrolment{Site: "se3", URL: "ssl://new.invalid"}.Code(), `the file of site "se2"`},
		{ownFile, wire.Enrolment{Site: "se2", URL: "ssl://new.invalid"}.Code()[:30], "cut short"},
		{ownFile, wire.Enrolment{Site: "se2", URL: "http://new.invalid"}.Code(), "must be ssl://"},
		{ownFile, wire.Enrolment{Site: "se2", URL: "ssl://new.invalid", CA: []byte("x")}.Code(), "certificate"},
		{"site: [", wire.Enrolment{Site: "se2", URL: "ssl://new.invalid"}.Code(), "site.yaml:1: not valid YAML"},
		{"name: x\nsite:\u00a0se2\n", wire.Enrolment{Site: "se3", URL: "ssl://new.invalid"}.Code(), `the file of site "se2"`},
	} {
		path, got, err := enrol(t, c.text, Options{Code: c.code}, "")
		if files, _ := os.ReadDir(filepath.Dir(path)); err == nil || !strings.Contains(err.Error(), c.want) || got != c.text || len(files) != 1 {
			t.Errorf("%s: got %v, and\n%s", c.want, err, got)
		}
	}
}

func TestForceAndACodeWithoutAPassword(t *testing.T) {
	_, got, err := enrol(t, ownFile, Options{Code: wire.Enrolment{Site: "se3", URL: "ssl://new.invalid"}.Code(), Force: true}, "")
	if err != nil || !strings.Contains(got, "site: se3 #") || !strings.Contains(got, "old-secret") || !strings.Contains(got, "new.invalid:8883") {
		t.Errorf("%v\n%s", err, got)
	}
}
