// Package e2e tests the built programs together, with outside peers.
package e2e

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

var bin string // the folder of the built programs

func TestMain(m *testing.M) { os.Exit(buildAndRun(m)) }

func buildAndRun(m *testing.M) int {
	var err error
	bin, err = os.MkdirTemp("", "forewarn-e2e")
	if err != nil {
		fmt.Println(err)
		return 1
	}
	defer os.RemoveAll(bin)
	if err := os.Setenv("FOREWARN_MIN_FREE", "0"); err != nil { // no alarm about the host's own disk
		fmt.Println(err)
		return 1
	}
	if out, err := exec.Command("go", "build", "-o", bin, "../cmd/cloud", "../cmd/gateway").CombinedOutput(); err != nil {
		fmt.Printf("build: %v\n%s", err, out)
		return 1
	}
	return m.Run()
}

func command(program string, args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(bin, program), args...)
}

// server is a cloud process that can be killed and started again on its ports.
type server struct {
	cloudtest.API
	*testpeer.Process
	data, http string
	flags      []string
}

func startCloud(t *testing.T, flags ...string) *server {
	t.Helper()
	s := &server{data: t.TempDir(), http: testpeer.FreeAddr(t), flags: flags}
	token, err := command("cloud", "token", "--data", s.data, "--database", testpeer.Database(t, s.data), "--role", "admin").Output()
	if err != nil {
		t.Fatal(err)
	}
	s.API = cloudtest.API{T: t, URL: "http://" + s.http, Token: strings.TrimSpace(string(token))}
	s.start()
	testpeer.WaitListening(t, s.http)
	return s
}

func (s *server) start() {
	s.Process = testpeer.Start(s.T, command("cloud", append([]string{"serve", "--data", s.data, "--database", testpeer.Database(s.T, s.data), "--http", s.http}, s.flags...)...))
}

// siteFile writes a site file whose data folder lies beside it.
func siteFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "site.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func startGateway(t *testing.T, config, password string) *testpeer.Process {
	cmd := command("gateway", "run", "--config", config)
	cmd.Env = append(os.Environ(), "FOREWARN_PASSWORD="+password)
	return testpeer.Start(t, cmd)
}

// page is a dashboard page open in Chromium.
type page struct {
	t    *testing.T
	ask  io.WriteCloser
	said *bufio.Scanner
}

func (s *server) open(t *testing.T, path string) *page {
	t.Helper()
	testpeer.Need(t, "chromium")
	if _, err := os.Stat("../web/node_modules/playwright-core"); err != nil {
		testpeer.Missing(t, "playwright-core (npm ci in web/)")
	}
	const name, password = "watcher", "a test's password"
	s.Call("POST", "/users", fmt.Sprintf(`{"name": %q, "password": %q, "role": "viewer"}`, name, password), nil)
	cmd := exec.Command(testpeer.Need(t, "node"), "../web/test/watch.mjs", s.URL+path, name, password)
	ask, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	said, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	testpeer.Start(t, cmd)
	p := &page{t: t, ask: ask, said: bufio.NewScanner(said)}
	t.Cleanup(func() {
		ask.Close() // it then closes the browser and ends
		_, _ = io.Copy(io.Discard, said)
	})
	p.expect("ready")
	return p
}

func (p *page) expect(line string) {
	p.t.Helper()
	if !p.said.Scan() || p.said.Text() != line {
		p.t.Fatalf("the browser never said %q", line)
	}
}

// shows waits for text to appear without a reload.
func (p *page) shows(text string) {
	p.t.Helper()
	fmt.Fprintln(p.ask, text)
	p.expect("seen " + text)
}
