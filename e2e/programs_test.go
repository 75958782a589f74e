package e2e

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestImportsRunOneWay(t *testing.T) {
	const own = "github.com/forewarn-ews/forewarn/"
	adapters := []string{"net/http", "database/sql", "go.bug.st/serial", "github.com/eclipse/paho"}
	cloudSide := []string{own + "internal/cloud", own + "internal/ingest", own + "internal/store", own + "internal/fleet", own + "internal/alarms",
		own + "internal/history", own + "internal/warning", own + "internal/auth", own + "internal/api", own + "internal/diagram", own + "web"}
	for pkg, banned := range map[string][]string{
		"cmd/gateway":               append(cloudSide, own+"simulators", "modernc.org/sqlite", "github.com/nats-io", "gonum.org"),
		"cmd/cloud":                 {own + "simulators", own + "internal/field", own + "internal/gateway", "go.bug.st/serial", "github.com/goburrow"},
		"internal/rules":            adapters,
		"internal/diagram/topology": adapters,
		"internal/indices":          adapters,
		"internal/reliability":      adapters,
		"internal/reliability/fit":  append(adapters, own+"internal/format"),
	} {
		out, err := exec.Command("go", "list", "-deps", own+pkg).Output()
		if err != nil {
			t.Fatal(err)
		}
		for _, prefix := range banned {
			if folder, ours := strings.CutPrefix(prefix, own); ours {
				if _, err := os.Stat("../" + folder); err != nil {
					t.Errorf("the ban on %s can match nothing: %v", folder, err)
				}
			}
			if strings.Contains("\n"+string(out), "\n"+prefix) {
				t.Errorf("%s links %s", pkg, prefix)
			}
		}
	}
}

func TestHelpAndVersion(t *testing.T) {
	for _, line := range []string{"cloud", "cloud serve", "cloud token", "gateway", "gateway check", "gateway read", "gateway run"} {
		words := strings.Fields(line)
		for flag, want := range map[string]string{"--help": "Usage: forewarn-" + line, "--version": "forewarn-" + words[0] + " "} {
			if out, err := command(words[0], append(words[1:], flag)...).Output(); err != nil || !strings.HasPrefix(string(out), want) {
				t.Errorf("%s %s: %v\n%s", line, flag, err, out)
			}
		}
	}
}

func TestSetupLinkIsPrintedUntilThereIsAnAdmin(t *testing.T) {
	s := startCloud(t, "--mqtt", testpeer.FreeAddr(t))
	var key string
	testpeer.Eventually(t, "the link", func() bool {
		_, key, _ = strings.Cut(s.Output(), s.URL+"/setup?key=")
		return strings.Contains(key, "\n")
	})
	body := `{"key": "` + strings.Fields(key)[0] + `", "name": "admin", "password": "long enough here"}`
	if status, answer := s.Do("POST", "/setup", body); status != 201 {
		t.Fatal(status, answer)
	}
	if status, _ := s.Do("POST", "/setup", strings.Replace(body, `"admin"`, `"second"`, 1)); status != 403 {
		t.Errorf("the link worked twice: %d", status)
	}
	s.Kill()
	s.start()
	testpeer.Eventually(t, "the restart", func() bool { return strings.Contains(s.Output(), "serving") })
	s.Call("POST", "/session", `{"name": "Admin", "password": "long enough here"}`, nil)
	if strings.Contains(s.Output(), "/setup") {
		t.Error("the link is printed again")
	}
}
