//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
)

// updateRig is a gateway on a serial line, behind a bad link.
type updateRig struct {
	*server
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

func (r *updateRig) check(err error) {
	r.T.Helper()
	if err != nil {
		r.T.Fatal(err)
	}
}

func (r *updateRig) run(cmd *exec.Cmd) string {
	r.T.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		r.T.Fatalf("%v: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func (r *updateRig) read(path string) string {
	text, err := os.ReadFile(path)
	r.check(err)
	return string(text)
}

func (r *updateRig) build(version string) string {
	path := filepath.Join(r.dir, "gateway-"+version)
	r.run(exec.Command("go", "build", "-ldflags", "-s -w -X github.com/forewarn-ews/forewarn/internal/cli.version="+version, "-o", path, "../cmd/gateway"))
	return path
}

func newUpdateRig(t *testing.T) *updateRig {
	addr := testpeer.FreeAddr(t)
	r := &updateRig{server: startCloud(t, "--mqtt", addr), device: testpeer.StartPymodbus(t, "serial"), notify: testpeer.ListenNotify(t, 0), dir: t.TempDir()}
	var err error
	r.link, err = badlink.Start(addr)
	r.check(err)
	t.Cleanup(func() { r.link.Close() })
	r.run(command("cloud", "update", "keygen", filepath.Join(r.dir, "key")))
	r.text = fmt.Sprintf(updateSite, r.link.Addr(), strings.TrimSpace(r.read(filepath.Join(r.dir, "key.pub"))), r.device.Addr)
	r.config, r.password, r.installed = siteFile(t, r.text), r.AddSite("se2"), r.build("1.0.0")
	return r
}

func (r *updateRig) startGateway() {
	cmd := exec.Command(r.installed, "run", "--config", r.config)
	cmd.Env = slices.Concat(os.Environ(), r.notify.Env, []string{"FOREWARN_PASSWORD=" + r.password})
	r.gateway = testpeer.Start(r.T, cmd)
	r.pid = cmd.Process.Pid
	testpeer.Eventually(r.T, "the gateway", func() bool { return strings.Contains(r.gateway.Output(), "Gateway started") })
}

func (r *updateRig) upload(binary, version string, flags ...string) (added store.Update) {
	r.run(command("cloud", append([]string{"update", "sign", binary, "--key", filepath.Join(r.dir, "key"), "--release", version}, flags...)...))
	r.Call("POST", "/updates", r.read(binary+".update"), &added)
	return added
}

func (r *updateRig) offer(u store.Update) {
	var answer struct{ Skipped []store.Skipped }
	if r.Call("POST", fmt.Sprintf("/updates/%d/offer", u.ID), `{"site": "se2"}`, &answer); len(answer.Skipped) > 0 {
		r.T.Fatal(answer)
	}
}

// ends waits for the outcome, and for the cloud to show the version that then runs.
func (r *updateRig) ends(status, reason, version string) {
	r.T.Helper()
	var list struct{ Offers []store.Offer }
	testpeer.Eventually(r.T, "the outcome", func() bool {
		r.Get("/update-offers", &list)
		return list.Offers[0].Ended()
	})
	if got := list.Offers[0]; got.Status != status || !strings.Contains(got.Reason, reason) {
		r.T.Fatalf("want %s, %q; got %+v", status, reason, got)
	}
	r.runs(version)
}

func (r *updateRig) runs(version string) {
	r.T.Helper()
	testpeer.Eventually(r.T, "version "+version, func() bool {
		var site struct{ Version string }
		r.Get("/sites/se2", &site)
		return site.Version == version
	})
}

// is requires that the process that was started is now this binary.
func (r *updateRig) is(binary string) {
	r.T.Helper()
	if r.read(fmt.Sprintf("/proc/%d/exe", r.pid)) != r.read(binary) {
		r.T.Fatalf("the process does not run %s", binary)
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
	testpeer.Eventually(r.T, "more of the file", func() bool { return r.fetched() > from+300_000 })
}

// trips changes the register, and requires that the cloud then has so many alarms and restorations in all.
func (r *updateRig) trips(fault uint16, total int) {
	r.T.Helper()
	r.device.Set(1, "holding", 0, fault)
	count := func() int { return len(r.Events("site=se2&type=alarm,restored&q=trip")) }
	if testpeer.Eventually(r.T, "the alarm's change", func() bool { return count() >= total }); count() != total {
		r.T.Fatalf("%d changes of the alarm, want %d", count(), total)
	}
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
	r.check(os.WriteFile(r.config, []byte(r.text+"spoilt: true\n"), 0o600))
	r.link.Restore()
	r.trips(1, 1)
	r.link.Throttle(0)
	r.ends("rolled_back", `unknown key "spoilt"`, "1.0.0")
	r.is(r.installed)
	if !strings.Contains(r.gateway.Output(), fmt.Sprintf("from=%d\n", had)) {
		t.Errorf("it did not resume from byte %d", had)
	}

	r.check(os.WriteFile(r.config, []byte(r.text), 0o600))
	r.offer(file)
	r.runs("1.1.0") // on trial
	r.trips(0, 2)
	r.trips(1, 3)
	r.ends("installed", "", "1.1.0")
	r.is(next)
	r.trips(0, 4)
	// Beginning again after any one of the three breaks would cost over 300,000 bytes.
	_, after := r.link.Bytes()
	if t.Logf("%d bytes came down for a file of %d", after-before, file.Packed); after-before > file.Packed+200_000 {
		t.Error("too many")
	}
	r.notify.Await(t, "READY=1", 0)
	if heard := r.notify.Heard(); slices.Contains(heard, "STOPPING=1") {
		t.Errorf("systemd, which would then kill it, heard %v", heard)
	}

	garbage := filepath.Join(r.dir, "garbage")
	r.check(os.WriteFile(garbage, []byte("no program at all"), 0o600))
	r.trips(1, 5)
	r.offer(r.upload(garbage, "1.2.0", "--platform", update.Platform))
	r.ends("rolled_back", "exec format error", "1.1.0")
	r.trips(0, 6)

	r.gateway.Kill()
	r.startGateway()
	r.is(next)
	if out := r.run(exec.Command(r.installed, "check", "--config", r.config)); !strings.Contains(out, "starts version 1.1.0") {
		t.Errorf("check says\n%s", out)
	}
	r.trips(1, 7)
	if lost := r.Events("site=se2&type=rejected"); len(lost) > 0 {
		t.Error(lost)
	}
}
