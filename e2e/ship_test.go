package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// runIn runs a program to its end, and gives what it printed.
func runIn(t *testing.T, dir string, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "COMPRESS=none", "MAKEFLAGS=")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", program, args, err, out)
	}
	return strings.TrimSpace(string(out))
}

func unpack(t *testing.T, deb string) (root string) {
	root = t.TempDir()
	runIn(t, root, "dpkg-deb", "--raw-extract", deb, ".")
	runIn(t, root, "md5sum", "--check", "--quiet", "DEBIAN/md5sums")
	return root
}

// The binary is an ordinary build, since a release build shares nothing with the tests' cache.
func TestTheDemoRunsFromItsPackage(t *testing.T) {
	testpeer.Need(t, "dpkg-deb")
	t.Parallel()
	dir := t.TempDir()
	runIn(t, "..", "go", "build", "-ldflags=-s -w", "-o", dir, "./cmd/sim")
	root := unpack(t, runIn(t, "..", "deploy/debian/build.sh", "sim", "1.2.3", runtime.GOARCH, filepath.Join(dir, "sim"), dir))

	cmd := exec.Command(filepath.Join(root, "usr/bin/forewarn-sim"), "demo", "--http", "127.0.0.1:0", "--pumps", "1", "--days", "1")
	cmd.Dir, cmd.Env = t.TempDir(), []string{"TMPDIR=" + dir}
	demo := testpeer.Start(t, cmd)
	var link []string
	testpeer.Eventually(t, "the link", func() bool {
		link = regexp.MustCompile(`(http://\S+)/signin\?key=\w+\n`).FindStringSubmatch(demo.Output())
		return link != nil
	})
	jar, _ := cookiejar.New(nil)
	browser := http.Client{Jar: jar}
	for _, step := range [][2]string{{strings.TrimSpace(link[0]), "app.js"}, {link[1] + "/app.js", "WebSocket"}, {link[1] + "/api/v1/sites", `"connected":true`}} {
		res, err := browser.Get(step[0])
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(res.Body)
		res.Body.Close()
		if !strings.Contains(string(body), step[1]) {
			t.Errorf("%s: %s without %s: %.200s", step[0], res.Status, step[1], body)
		}
	}
}

const shippedSite = `site: se2
cloud: {url: "tcp://%s", password: %q}
buses:
  - name: line
    %s
    devices:
      - {name: drive, id: 1, every: 200ms, timeout: 5s, points: [{name: frequency, holding: 0, scale: 0.01}, {name: energy, holding: 2, type: uint64}]}
alarms:
  - {name: slow, when: drive.frequency < 45, priority: high, raised: Too slow}
`

// FOREWARN_ARCH=arm64 tries the other ARM package.
func TestThePackagedARMGatewayRunsUnderQemu(t *testing.T) {
	arch, emulator, debian := "armv7", "qemu-arm", "armhf"
	if os.Getenv("FOREWARN_ARCH") == "arm64" {
		arch, emulator, debian = "arm64", "qemu-aarch64", "arm64"
	}
	for _, program := range []string{emulator, "dpkg-deb", "make"} {
		testpeer.Need(t, program)
	}
	t.Parallel()
	dist := t.TempDir()
	runIn(t, "..", "make", "dist", "DIST="+dist, "ARCHS="+arch, "PROGRAMS=gateway", "VERSION=v1.2.3-rc.1")
	runIn(t, dist, "sha256sum", "--check", "SHA256SUMS")
	root := unpack(t, filepath.Join(dist, "forewarn-gateway_1.2.3~rc.1_"+debian+".deb"))
	runIn(t, root, "grep", "-q", "Eclipse Public License", "usr/share/doc/forewarn-gateway/copyright")
	gateway := filepath.Join(root, "usr/bin/forewarn-gateway")
	if got := runIn(t, root, emulator, gateway, "--version"); got != "forewarn-gateway 1.2.3-rc.1" {
		t.Errorf("the version is %q", got)
	}

	device, mqtt := testpeer.StartPymodbus(t, "serial"), testpeer.FreeAddr(t)
	device.Set(1, "holding", 0, 4299, 0, 0, 0x100, 0, 7)
	s := startCloud(t, "--mqtt", mqtt)
	config := siteFile(t, fmt.Sprintf(shippedSite, mqtt, s.AddSite("se2"), "serial: "+device.Addr))
	testpeer.Start(t, exec.Command(emulator, gateway, "run", "--config", config))
	testpeer.Eventually(t, "the alarm", func() bool {
		return slices.ContainsFunc(s.Events("site=se2"), func(e cloudtest.Event) bool { return strings.Contains(e.Text, "Too slow") })
	})
	for point, want := range map[string]float64{"drive.frequency": 42.99, "drive.energy": 1<<40 + 7} {
		testpeer.Eventually(t, point, func() bool {
			return slices.ContainsFunc(s.Series("se2", point), func(p cloudtest.Point) bool { return p.V != nil && *p.V == want })
		})
	}
}

func TestWatchdogsAreFedWhileThePeersAreDead(t *testing.T) {
	dead, web := testpeer.FreeAddr(t), testpeer.FreeAddr(t)
	for name, args := range map[string][]string{
		"gateway": {"run", "--config", siteFile(t, fmt.Sprintf(shippedSite, dead, "unused", "tcp: "+dead))},
		"cloud":   {"serve", "--data", t.TempDir(), "--http", web, "--broker", "tcp://" + dead},
	} {
		n, cmd := testpeer.ListenNotify(t, 200*time.Millisecond), command(name, args...)
		cmd.Env = append(os.Environ(), n.Env...)
		p := testpeer.Start(t, cmd)
		n.Await(t, "WATCHDOG=1", 5)
		if name == "cloud" {
			if out, err := command("cloud", "health", web, "--timeout", "1m").CombinedOutput(); err == nil || !strings.Contains(string(out), "broker") {
				t.Errorf("health without a broker: %v: %s", err, out)
			}
		}
		p.Signal(syscall.SIGTERM)
		n.Await(t, "STOPPING=1", 0)
		if n.Heard()[0] != "READY=1" || !cmd.ProcessState.Success() {
			t.Errorf("the %s said %q and ended with %v", name, n.Heard(), cmd.ProcessState)
		}
	}
}

func TestTheHealthCommand(t *testing.T) {
	secure := testpeer.FreeAddr(t)
	s := startCloud(t, "--mqtt", "127.0.0.1:0", "--https", secure)
	testpeer.WaitListening(t, secure)
	for _, c := range []struct {
		want string
		args []string
	}{
		{"ok\n", []string{s.URL}},
		{"ok\n", []string{"https://" + secure + "/healthz", "--ca", filepath.Join(s.data, "ca.pem")}},
		{"certificate", []string{"https://" + secure}},
		{"not as a Forewarn cloud", []string{secure}},
		{"no answer", []string{testpeer.FreeAddr(t)}},
		{"HOST:PORT", []string{"tcp://" + secure}},
	} {
		out, err := command("cloud", append([]string{"health", "--timeout", "1m"}, c.args...)...).CombinedOutput()
		if !strings.Contains(string(out), c.want) || (err == nil) != (c.want == "ok\n") {
			t.Errorf("%v: %v: %s", c.args, err, out)
		}
	}
}

func TestSystemdAcceptsTheUnits(t *testing.T) {
	analyze := testpeer.Need(t, "systemd-analyze")
	for _, name := range []string{"gateway", "cloud"} {
		unit, dir := "forewarn-"+name+".service", t.TempDir()
		text, err := os.ReadFile("../deploy/systemd/" + unit)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, unit), []byte(strings.ReplaceAll(string(text), "/usr/bin/forewarn-", bin+"/")), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
		// An unknown key is only a warning.
		if out := runIn(t, dir, analyze, "verify", "--man=no", "./"+unit); strings.Contains(out, unit) {
			t.Error(out)
		}
		runIn(t, dir, analyze, "security", "--offline=yes", "--threshold=25", "./"+unit)
	}
}
