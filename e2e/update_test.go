//go:build linux

package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
)

// updateRig is a gateway on a serial line, behind a bad link.
type updateRig struct {
	*server
	t         *testing.T
	link      *badlink.Link
	device    *testpeer.Pymodbus
	notify    *testpeer.Notify
	dir, text string
	config    string
	password  string
	gateway   *testpeer.Process
	pid       int
	installed string // the program that is started
}

const updateSite = `
site: se2
cloud: {url: "tcp://%s", password: "${FOREWARN_PASSWORD}"}
updates: {keys: [%s], trial: 1m}
buses:
  - serial: %s
    devices: [{name: drive, every: 200ms, timeout: 5s, points: [{name: fault, holding: 0}]}]
alarms: [{name: trip, when: drive.fault != 0}]
`

func (r *updateRig) run(cmd *exec.Cmd) string {
	r.t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		r.t.Fatalf("%v: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func (r *updateRig) read(path string) string {
	text, err := os.ReadFile(path)
	noError(r.t, err)
	return string(text)
}

func (r *updateRig) build(version string) string {
	path := filepath.Join(r.dir, "gateway-"+version)
	r.run(exec.Command("go", "build", "-ldflags", "-s -w -X github.com/forewarn-ews/forewarn/internal/host/cli.version="+version, "-o", path, "../cmd/gateway"))
	return path
}

func newUpdateRig(t *testing.T) *updateRig {
	addr := testpeer.FreeAddr(t)
	r := &updateRig{t: t, server: startCloud(t, "--mqtt", addr), device: testpeer.StartPymodbus(t, "serial"), notify: testpeer.ListenNotify(t, 0), dir: t.TempDir()}
	var err error
	r.link, err = badlink.Start(addr)
	noError(r.t, err)
	t.Cleanup(func() { r.link.Close() })
	r.text = fmt.Sprintf(updateSite, r.link.Addr(), r.newKey(), r.device.Addr)
	r.config, r.password, r.installed = siteFile(t, r.text), r.AddSite("se2"), r.build("1.0.0")
	return r
}

func (r *updateRig) newKey() (public string) {
	r.run(command("cloud", "update", "keygen", filepath.Join(r.dir, "key")))
	return strings.TrimSpace(r.read(filepath.Join(r.dir, "key.pub")))
}

func (r *updateRig) startGateway() {
	cmd := exec.Command(r.installed, "run", "--config", r.config)
	cmd.Env = slices.Concat(os.Environ(), r.notify.Env, []string{"FOREWARN_PASSWORD=" + r.password})
	r.gateway = testpeer.Start(r.t, cmd)
	r.pid = cmd.Process.Pid
	testpeer.Eventually(r.t, "the gateway", func() bool { return strings.Contains(r.gateway.Output(), "Gateway started") })
}

func (r *updateRig) upload(binary, version string, flags ...string) (added change.Update) {
	r.run(command("cloud", append([]string{"update", "sign", binary, "--key", filepath.Join(r.dir, "key"), "--release", version}, flags...)...))
	r.Call("POST", "/updates", r.read(binary+".update"), &added)
	return added
}

func (r *updateRig) uploadScript(text string) change.Update {
	path := filepath.Join(r.dir, "script")
	noError(r.t, os.WriteFile(path, []byte(text), 0o600))
	return r.upload(path, "999.0.0", "--platform", update.Platform)
}

func (r *updateRig) offer(u change.Update) {
	var answer struct{ Skipped []change.Skipped }
	r.Call("POST", fmt.Sprintf("/updates/%d/offer", u.ID), `{"site": "se2"}`, &answer)
	if len(answer.Skipped) > 0 {
		r.t.Fatal(answer)
	}
}

// ends waits for the outcome, and for the cloud to show the version that then runs.
func (r *updateRig) ends(status, reason, version string) {
	r.t.Helper()
	var list struct{ Offers []change.Offer }
	testpeer.Eventually(r.t, "the outcome", func() bool {
		r.Get("/update-offers", &list)
		return list.Offers[0].Ended()
	})
	if got := list.Offers[0]; got.Status != status || !strings.Contains(got.Reason, reason) {
		r.t.Fatalf("want %s, %q; got %+v", status, reason, got)
	}
	r.runs(version)
}

func (r *updateRig) runs(version string) {
	r.t.Helper()
	testpeer.Eventually(r.t, "version "+version, func() bool {
		var site struct{ Version string }
		r.Get("/sites/se2", &site)
		return site.Version == version
	})
}

// is requires that the process that was started is now this binary.
func (r *updateRig) is(binary string) {
	r.t.Helper()
	if r.read(fmt.Sprintf("/proc/%d/exe", r.pid)) != r.read(binary) {
		r.t.Fatalf("the process does not run %s", binary)
	}
}

func (r *updateRig) fetched() int64 {
	parts, _ := filepath.Glob(filepath.Join(filepath.Dir(r.config), "data", "update", "*.part"))
	for _, part := range parts {
		if info, err := os.Stat(part); err == nil {
			return info.Size()
		}
	}
	return 0
}

func (r *updateRig) fetchesMore() {
	from := r.fetched()
	testpeer.Eventually(r.t, "more of the file", func() bool { return r.fetched() > from+300_000 })
}

// trips changes the register, and requires that the cloud then has so many alarms and restorations in all.
func (r *updateRig) trips(fault uint16, total int) {
	r.t.Helper()
	r.device.Set(1, "holding", 0, fault)
	count := func() int { return len(r.Events("site=se2&type=alarm,restored&q=trip")) }
	testpeer.Eventually(r.t, "the alarm's change", func() bool { return count() >= total })
	if count() != total {
		r.t.Fatalf("%d changes of the alarm, want %d", count(), total)
	}
}

func TestUpdateSigningCatchesSlips(t *testing.T) {
	r := &updateRig{t: t, dir: t.TempDir()}
	r.newKey()
	key, gateway := filepath.Join(r.dir, "key"), filepath.Join(bin, "gateway")
	for want, args := range map[string][]string{
		"choose another name":    {"keygen", key},
		"this is the public key": {"sign", gateway, "--key", key + ".pub", "--release", "1.0.0"},
		"not a forewarn-gateway": {"sign", key, "--key", key, "--release", "1.0.0"},
		"not built as version":   {"sign", gateway, "--key", key, "--release", "987.654.321"},
		"not plan9/386":          {"sign", gateway, "--key", key, "--release", "1.0.0", "--platform", "plan9/386"},
	} {
		if out, err := command("cloud", append([]string{"update"}, args...)...).CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("want %q: %v, %s", want, err, out)
		}
	}
}

func TestUpdateThroughMosquitto(t *testing.T) {
	s, password, keys := throughMosquitto(t)
	r := &updateRig{t: t, server: s, notify: &testpeer.Notify{}, dir: t.TempDir(), password: password, installed: filepath.Join(bin, "gateway")}
	r.config = siteFile(t, fmt.Sprintf("site: se2\ncloud: {%s, password: %s}\nupdates: {keys: [%s]}\n", keys, password, r.newKey()))
	version := strings.Fields(r.run(command("gateway", "--version")))[1]
	r.startGateway()
	r.runs(version)

	noise := make([]byte, 100_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	r.offer(r.uploadScript(fmt.Sprintf("#!/bin/sh\necho 'panic: at once' >&2; exit 2\n%x", noise)))
	r.ends("rolled_back", "ended by itself (exit status 2); it said: panic: at once", version)

	// Whoever holds the cloud can store what they like, signed with a key of their own.
	r.dir = t.TempDir()
	r.newKey()
	r.offer(r.uploadScript("#!/bin/sh\n"))
	r.ends("refused", "the site file trusts only", version)
}

func TestUpdateOverABadLink(t *testing.T) {
	r := newUpdateRig(t)
	next := r.build("1.1.0")
	file := r.upload(next, "1.1.0")
	r.startGateway()
	r.runs("1.0.0")

	r.link.Throttle(4_000_000)
	_, before := r.link.Bytes()
	r.offer(file)
	r.fetchesMore()
	r.link.Cut()
	r.link.Restore()
	r.fetchesMore()
	r.Kill() // the cloud
	r.start()
	r.fetchesMore()
	r.link.Cut()
	r.gateway.Kill()
	had := r.fetched()
	r.startGateway()
	// The new version will not be able to read the site file.
	noError(r.t, os.WriteFile(r.config, []byte(r.text+"spoilt: true\n"), 0o600))
	r.link.Restore()
	r.trips(1, 1)
	r.link.Throttle(0)
	r.ends("rolled_back", `unknown key "spoilt"`, "1.0.0")
	r.is(r.installed)
	if !strings.Contains(r.gateway.Output(), fmt.Sprintf("from=%d\n", had)) {
		t.Errorf("it did not resume from byte %d", had)
	}

	noError(r.t, os.WriteFile(r.config, []byte(r.text), 0o600))
	r.offer(file)
	r.runs("1.1.0") // on trial
	r.trips(0, 2)
	r.trips(1, 3)
	r.ends("installed", "", "1.1.0")
	r.is(next)
	r.trips(0, 4)
	// Beginning again after any one of the three breaks would cost over 300,000 bytes.
	_, after := r.link.Bytes()
	t.Logf("%d bytes came down for a file of %d", after-before, file.Packed)
	if after-before > file.Packed+200_000 {
		t.Error("too many")
	}
	r.notify.Await(t, "READY=1", 0)
	if heard := r.notify.Heard(); slices.Contains(heard, "STOPPING=1") {
		t.Errorf("systemd, which would then kill it, heard %v", heard)
	}

	r.trips(1, 5)
	r.offer(r.uploadScript("no program at all"))
	r.ends("rolled_back", "exec format error", "1.1.0")
	r.trips(0, 6)

	r.gateway.Kill()
	r.startGateway()
	r.is(next)
	if out := r.run(exec.Command(r.installed, "check", "--config", r.config)); !strings.Contains(out, "starts version 1.1.0") {
		t.Errorf("check says\n%s", out)
	}
	r.trips(1, 7)

	// A package that is no older takes over, and the update's binary goes.
	r.gateway.Kill()
	r.installed = next
	r.startGateway()
	if left, _ := filepath.Glob(filepath.Join(filepath.Dir(r.config), "data", "update", "gateway-*")); len(left) > 0 {
		t.Error(left)
	}
	r.trips(0, 8)
}
