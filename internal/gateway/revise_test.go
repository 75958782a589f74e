package gateway

import (
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func revision(t *testing.T, id string, base *wire.Config, from, to string) *wire.Revision {
	t.Helper()
	return &wire.Revision{ID: id, Base: base.Hash(), Config: wire.Config{Text: replace(t, base.Text, from, to)}}
}

// wantReport requires that the nth report is the newest.
func wantReport(t *testing.T, cloud *uplinktest.Cloud, n int, id, outcome, reason string) *wire.ConfigReport {
	t.Helper()
	all := awaitBodies(t, cloud, n, reports)
	got := all[len(all)-1]
	if len(all) != n || got.Revision != id || got.Outcome != outcome || !strings.Contains(got.Reason, reason) {
		t.Fatalf("report %d is %+v; want %d to be %q, %s, %q", len(all), got, n, id, outcome, reason)
	}
	return got
}

const secondAlarm = "alarms:\n  - {name: severe, when: drive.fault > 5}\n"

func TestRevisionIsAppliedLiveOnceAndKept(t *testing.T) {
	r := newRig(t)
	cloud, link := r.addCloud()
	r.fault.Store(7)
	stop := r.start()
	base := wantReport(t, cloud, 1, "", wire.FromFile, "").Running
	awaitCloudStory(t, cloud, "raised forced_outage")

	first := revision(t, "r1", base, "alarms:\n", secondAlarm)
	send(cloud, wire.ControlRevision, first)
	send(cloud, wire.ControlRevision, first)
	if got := wantReport(t, cloud, 2, "r1", wire.Applied, ""); got.Running != nil {
		t.Error("the revision was sent back")
	}
	connections := 0
	for range r.clients.Range {
		connections++
	}
	if connections != 1 || link.Connections() != 1 {
		t.Errorf("the drive had %d connections and the broker %d", connections, link.Connections())
	}

	stop()
	stop = r.start()
	awaitCloudStory(t, cloud, "started forced_outage")
	send(cloud, wire.ControlRevision, first)
	send(cloud, wire.ControlRevision, revision(t, "r2", base, "50ms", "60ms"))
	if got := wantReport(t, cloud, 3, "r2", wire.Conflict, "changed"); got.Running.Hash() != first.Hash() {
		t.Errorf("after a restart it runs\n%s", got.Running.Text)
	}
	send(cloud, wire.ControlRevision, revision(t, "r3", &first.Config, "50ms", "50"))
	wantReport(t, cloud, 4, "r3", wire.Rejected, `site.yaml:10: device "drive": every`)
	send(cloud, wire.ControlRevision, revision(t, "r4", &first.Config, "50ms", "60ms"))
	wantReport(t, cloud, 5, "r4", wire.Applied, "")

	stop()
	r.edit("site: se2", "site: se2 # edited")
	r.start()
	if got := wantReport(t, cloud, 6, "", wire.FromFile, "takes over"); got.Running.Text != r.text {
		t.Errorf("it runs\n%s", got.Running.Text)
	}
	wantStory(t, awaitCloudStory(t, cloud, "restored forced_outage").Records, "started described raised forced_outage raised unknown stopped "+
		"started forced_outage described unknown stopped started described setup restored forced_outage")
}

func TestRevisionThatCutsTheSiteOffTouchesNoRule(t *testing.T) {
	r := newRig(t)
	cloud, link := r.addCloud()
	r.trial = 300 * time.Millisecond
	r.fault.Store(7)
	r.start()
	base := wantReport(t, cloud, 1, "", wire.FromFile, "").Running
	bad := revision(t, "r1", base, link.Addr(), testpeer.FreeAddr(t))
	bad.Text = replace(t, bad.Text, "name: trip", "name: renamed")
	send(cloud, wire.ControlRevision, bad)
	wantReport(t, cloud, 2, "r1", wire.RolledBack, "not reached")
	r.fault.Store(0)
	wantStory(t, awaitCloudStory(t, cloud, "in_service").Records, "started described raised forced_outage restored in_service")
}

func TestRevisionIsUndoneIfTheCloudFallsSilentOrThePowerFails(t *testing.T) {
	for _, powerFails := range []bool{false, true} {
		t.Run(map[bool]string{false: "silence", true: "power"}[powerFails], func(t *testing.T) {
			r := newRig(t)
			cloud, _ := r.addCloud()
			r.settle = time.Hour
			if !powerFails {
				r.settle, r.trial = 0, time.Second
			}
			r.fault.Store(7)
			stop := r.start()
			base := wantReport(t, cloud, 1, "", wire.FromFile, "").Running
			awaitCloudStory(t, cloud, "forced_outage")
			cloud.With(func(s *uplinktest.State) { s.Drop = func(wire.Message) bool { return true } })
			send(cloud, wire.ControlRevision, revision(t, "r1", base, "alarms:\n", secondAlarm))
			if powerFails {
				r.awaitStory("forced_outage raised")
				r.cutPower(stop)
				r.start()
			}
			testpeer.Eventually(t, "the new alarm to go", func() bool { return strings.Contains(story(r.held(outbox.Events)), "restored") })
			cloud.With(func(s *uplinktest.State) { s.Drop = nil })
			wantReport(t, cloud, 2, "r1", wire.RolledBack, "went back")
			send(cloud, wire.ControlRevision, revision(t, "r2", base, "50ms", "50"))
			wantReport(t, cloud, 3, "r2", wire.Rejected, "every") // and so its base is what runs
		})
	}
}
