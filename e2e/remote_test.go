package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

type revision struct {
	Number                               int
	Source, Author, Status, Reason, Text string
}

// running waits for the site to have reported its configuration.
func (s *server) running() (r revision) {
	s.T.Helper()
	testpeer.Eventually(s.T, "a configuration", func() bool {
		status, _ := s.Do("GET", "/sites/se2/config", "")
		return status == 200
	})
	s.Get("/sites/se2/config", &r)
	return r
}

func (s *server) revision(number int) (r revision) {
	s.Get(fmt.Sprint("/sites/se2/revisions/", number), &r)
	return r
}

func (s *server) revise(base revision, text string) (r revision) {
	s.T.Helper()
	body, _ := json.Marshal(map[string]any{"base": base.Number, "text": text})
	s.Call("POST", "/sites/se2/revisions", string(body), &r)
	return r
}

// ends waits for a revision's answer.
func (s *server) ends(r revision, status, reason string) revision {
	s.T.Helper()
	testpeer.Eventually(s.T, "the revision's answer", func() bool { return s.revision(r.Number).Status != "pending" })
	r = s.revision(r.Number)
	if r.Status != status || !strings.Contains(r.Reason, reason) {
		s.T.Fatalf("got %+v, want %s: %s", r, status, reason)
	}
	return r
}

func TestRevisionsFromTheCloud(t *testing.T) {
	f := newField(t)
	f.device.Set(1, "discrete", 2, 1)
	f.restart()
	f.gets(f.ann, 1, "BUSBAR-2 Operated")
	first := f.running()
	applied := f.ends(f.revise(first, first.Text+"alarms: [{name: flat, when: io.battery < 100, raised: Battery flat}]\n"), "applied", "")
	f.gets(f.ann, 1, "Battery flat")
	f.ends(f.revise(applied, changed(t, applied.Text, "HVDC-VIZAG", `"${FOREWARN_PASSWORD}"`)), "rejected", "site.yaml:2: name: ")
	if texts := f.ann.Inbox(); len(texts) != 3 {
		t.Errorf("besides the start and two alarms, the phone has %+v", texts)
	}

	f.link.Cut()
	f.ask(f.ann, smsPassword+" setpb, 07700900123, 07700900456", "SUCCESS")
	unaware := f.revise(applied, changed(t, applied.Text, "< 100", "< 90"))
	f.link.Restore()
	f.ends(unaware, "conflict", "")
	bySMS := f.running()
	if bySMS.Source != "sms" || !strings.Contains(bySMS.Text, bobsNumber) || !strings.Contains(bySMS.Text, "< 100") {
		t.Fatalf("the site runs %+v", bySMS)
	}

	// The power fails while a wrong address is on trial.
	astray := f.revise(bySMS, changed(t, bySMS.Text, f.link.Addr(), testpeer.FreeAddr(t)))
	testpeer.Eventually(t, "the trial", func() bool {
		saved, _ := outbox.SavedIn(filepath.Join(filepath.Dir(f.config), "data"))
		return saved["gateway/trial"] != nil
	})
	f.restart()
	f.ends(astray, "rolled_back", "stopped during the trial")
	f.ask(f.bob, smsPassword+" status", "Battery flat")
	if raised := f.Events("site=se2&type=alarm"); len(raised) != 2 || f.running().Number != bySMS.Number {
		t.Errorf("raised %+v, and the site runs %+v", raised, f.running())
	}
	if text, _ := os.ReadFile(f.config); strings.Contains(string(text), "flat") || strings.Contains(string(text), bobsNumber) {
		t.Errorf("the site file was written to:\n%s", text)
	}
}

func TestOutputThroughTheAPI(t *testing.T) {
	f := newField(t)
	f.restart()
	f.running()
	ends := func(body, want string) {
		t.Helper()
		var c struct{ ID, Status string }
		f.Call("POST", "/sites/se2/outputs/siren", body, &c)
		testpeer.Eventually(t, "the command to be "+want, func() bool {
			f.Get("/sites/se2/commands/"+c.ID, &c)
			return c.Status == want
		})
	}
	ends(`{"on": true, "id": "once"}`, wire.Done)
	if f.device.Get(1, "coil", 0, 1)[0] != 1 {
		t.Fatal("the siren is off")
	}
	f.device.Set(1, "coil", 0, 0) // as by a hand at the site
	f.restart()
	f.awaitEvents(2, "Gateway started")
	ends(`{"on": true, "id": "once"}`, wire.Done)

	// The order leaves the cloud in time, and takes too long on its way.
	const late = `{"on": true, "id": "late", "within": "2s"}`
	f.link.Throttle(100)
	ends(late, "sent")
	time.Sleep(2100 * time.Millisecond)
	f.link.Throttle(0)
	f.awaitEvents(1, "it came too late")
	ends(late, wire.Expired)
	if switched := f.awaitEvents(1, "it reads back"); len(switched) != 1 || f.device.Get(1, "coil", 0, 1)[0] != 0 {
		t.Errorf("the siren was switched again: %+v", switched)
	}
}

func TestEnrolOverTLSAndSetUpFromTheCloud(t *testing.T) {
	t.Parallel()
	device, dir := testpeer.StartPymodbus(t, "tcp"), t.TempDir()
	s := startCloud(t, "--mqtt", "off", "--mqtts", testpeer.FreeAddr(t))
	var login struct{ Password, Enroll string }
	s.Call("POST", "/sites", `{"id": "se2"}`, &login)
	paste := func(line string) (string, error) {
		cmd := command("gateway", strings.Fields(line)[1:]...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	if out, err := paste(login.Enroll); err != nil || !strings.Contains(out, "the cloud answers at ssl://") || strings.Contains(out, login.Password) {
		t.Fatalf("%v\n%s", err, out)
	}
	config := filepath.Join(dir, "site.yaml")
	gateway := startGateway(t, config, "")
	empty := s.running()
	device.Set(1, "holding", 0, 7)
	s.ends(s.revise(empty, empty.Text+fmt.Sprintf(`buses: [{tcp: %q, devices: [{name: d, points: [{name: fault, holding: 0}]}]}]
alarms: [{name: trip, when: d.fault != 0, raised: Drive tripped}]
`, device.Addr)), "applied", "")
	s.awaitEvents(1, "Drive tripped")
	if out, err := paste("gateway read --json --config site.yaml"); err != nil || !strings.Contains(out, "A revision from the cloud is in force") || !strings.Contains(out, `{"d.fault": 7}`) {
		t.Errorf("read: %v\n%s", err, out)
	}

	// A new password leaves the set-up in force, and the old code useless.
	old := login.Enroll
	s.Call("POST", "/sites/se2/password", "", &login)
	if out, err := paste(login.Enroll); err != nil || !strings.Contains(out, "restart the gateway") {
		t.Fatalf("%v\n%s", err, out)
	}
	if out, err := paste(old); err == nil || !strings.Contains(out, "nothing was written") {
		t.Fatalf("%v\n%s", err, out)
	}
	gateway.Kill()
	device.Set(1, "holding", 0, 0)
	startGateway(t, config, "")
	s.awaitEvents(1, "trip restored")
}
