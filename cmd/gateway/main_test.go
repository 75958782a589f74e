package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// TestMain lets the test binary stand in for the program.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_GATEWAY_MAIN") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

func TestCommands(t *testing.T) {
	config := filepath.Join(t.TempDir(), "site.yaml")
	text := fmt.Sprintf(`site: s
sms: {password: "${UNSET_SMS_PASSWORD}"}
buses:
  - tcp: %s
    devices: [{name: d, points: [{name: p, holding: 7, type: uint16}]}]
`, testpeer.FreeAddr(t))
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args, stdout, stderr string
		status               int
	}{
		{"check", "p@7", "", 0},
		{"read --json", `{"d.p": null}` + "\n", "cannot connect", 0},
		{"read", "cannot connect", "", 0},
		{"scan --ids 1", "", "cannot connect", 1},
		{"scan --parity mark", "", "--parity", 2},
		{"run", "", "site.yaml:2:", 1},
	} {
		var stdout, stderr strings.Builder
		cmd := exec.Command(os.Args[0], append(strings.Fields(c.args), "--config", config)...)
		cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), "RUN_GATEWAY_MAIN=1"), &stdout, &stderr
		err := cmd.Run()
		if cmd.ProcessState.ExitCode() != c.status || !strings.Contains(stdout.String(), c.stdout) || !strings.Contains(stderr.String(), c.stderr) {
			t.Errorf("%s: %v\nstdout: %s\nstderr: %s", c.args, err, &stdout, &stderr)
		}
	}
}
