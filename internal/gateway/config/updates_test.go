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
