package config

import (
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestOnlyTheSiteFileSaysWhoseUpdatesAreTaken(t *testing.T) {
	own, other := "ed25519-"+strings.Repeat("ab", 32), "ed25519-"+strings.Repeat("cd", 32)
	section := "updates: {keys: [" + own + "]}\n"
	revise := func(s *Setup, from, to string) (*Setup, error) {
		c := *must(s.Shared())
		c.Text = replaced(c.Text, from, to)
		return s.Revise(&wire.Revision{ID: "r", Config: c})
	}
	without, _ := start(t, nil)
	if _, err := revise(without, "ports:", section+"ports:"); err == nil || !strings.Contains(err.Error(), "updates") {
		t.Errorf("a first key: %v", err)
	}
	with, _ := start(t, nil, "ports:", section+"ports:")
	for _, to := range []string{other + "]", own + ", " + other + "]", own + "], trial: 24h"} {
		if _, err := revise(with, own+"]", to); err == nil || !strings.Contains(err.Error(), "updates") {
			t.Errorf("%s: %v", to, err)
		}
	}
	if _, err := revise(with, "ports:", "data: /tmp\nports:"); err == nil {
		t.Error("the folder of the binary was moved")
	}
	for from, to := range map[string]string{section: "", "One": "First"} {
		if keys := must(revise(with, from, to)).Updates().Keys; len(keys) != 1 || keys[0].String() != own {
			t.Errorf("after %q the keys are %v", from, keys)
		}
	}
}

func TestNewKeysOfTheBoxLeaveARevisionInForce(t *testing.T) {
	s, _ := start(t, nil)
	was := must(revise(s, "site: se2", "site: se2\ntags: [north]", "127.0.0.1:1883", "127.0.0.1:1884")).Save()
	s, notes := start(t, was, "ports:", "updates:\n  keys: [ed25519-"+strings.Repeat("ab", 32)+"]\nports:")
	if c := s.Config; notes != "" || len(c.Tags) != 1 || len(c.Updates.Keys) != 1 || !strings.HasSuffix(c.Cloud.URL, "1884") {
		t.Errorf("with an update key: %s\n%s", notes, must(s.Shared()).Text)
	}
	s, notes = start(t, s.Save(), `1883", password: "${CLOUD}"`, `1885", password_file: key`)
	if c := s.Config; notes != "" || len(c.Tags) != 1 || c.Updates != nil || !strings.HasSuffix(c.Cloud.URL, "1885") || c.Cloud.Password != "hush-key" {
		t.Errorf("enrolled again: %s\n%s", notes, must(s.Shared()).Text)
	}
}

func TestATakeoverDoesWithoutASecretUntilItIsGiven(t *testing.T) {
	s, _ := start(t, nil)
	c := *must(s.Shared())
	c.Text = replaced(c.Text, "country: GB", `country: GB, pin: "<redacted>"`)
	if _, err := s.Revise(&wire.Revision{ID: "r", Config: c}); err == nil {
		t.Error("an ordinary revision may ask for a PIN that the box lacks")
	}
	s = must(revise(must(s.Revise(&wire.Revision{ID: "r", Takeover: true, Config: c})), "One", "First"))
	s, notes := start(t, s.Save())
	if notes != "" || strings.Join(s.Lacks(), " ") != "modem.pin" || s.Config.Ports[0].Raised != "First" {
		t.Errorf("it lacks %v: %s", s.Lacks(), notes)
	}
}
