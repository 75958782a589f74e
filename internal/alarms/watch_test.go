package alarms

import (
	"errors"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestASilentSite(t *testing.T) {
	r := newRig(t, "s", "never", "hourly")
	r.send("s", wire.Record{State: &wire.State{Asset: "pump", Is: wire.InService}})
	heard := r.now.UnixMilli()
	r.send("hourly", beat())
	r.c.Fleet.Hello("hourly", &wire.Hello{Quiet: time.Hour})
	r.pass(15 * time.Minute)
	r.states()
	r.pass(time.Minute)
	r.shown("s", "silent_site unacknowledged")
	r.paged("silent_site")
	r.ok(r.db.Histories(t.Context(), []store.Ref{{Site: "s", Name: "pump"}}, always, func(h indices.History) {
		if h.Known.To != heard {
			t.Errorf("the alarm moved the known time by %d ms", h.Known.To-heard)
		}
	}))
	r.restart()
	r.pass(time.Minute)
	r.states("silent_site unacknowledged")
	r.send("s", beat())
	r.pass(lookEvery)
	r.states("silent_site cleared_unacknowledged")
}

func TestARevokedSiteMayBeSilent(t *testing.T) {
	r := newRig(t, "s")
	r.send("s", beat())
	r.pass(16 * time.Minute)
	r.c.Fleet.Revoke("s", r.now)
	r.pass(time.Hour)
	r.states("silent_site cleared_unacknowledged")
	r.c.Fleet.Reinstate("s", r.now)
	r.pass(14 * time.Minute)
	r.shown("s")
	r.pass(2 * time.Minute)
	r.shown("s", "silent_site unacknowledged")
}

func TestSitesAreNotBlamedForTheCloud(t *testing.T) {
	for name, deaf := range map[string]func(*rig){
		"stopped":   func(r *rig) { r.now = r.now.Add(day); r.restart() },
		"suspended": func(r *rig) { r.now = r.now.Add(day); r.pass(lookEvery) },
		"without a broker": func(r *rig) {
			r.broker = errors.New("no connection")
			r.pass(time.Hour)
			r.paged("broker_down")
			r.broker = nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "s")
			r.send("s", beat())
			deaf(r)
			r.pass(15 * time.Minute)
			if active := r.Active(""); len(active) > 0 {
				t.Fatalf("active: %+v", active)
			}
			r.pass(time.Minute)
			r.paged("silent_site")
		})
	}
}

func TestAWrongClockMustPersist(t *testing.T) {
	r := newRig(t, "s")
	for _, record := range []wire.Record{{Doubtful: true}, {}, {Doubtful: true}, {Time: time.Unix(60, 0)}, {Time: r.now.Add(day)}} {
		r.states()
		record.Notice = beat().Notice
		r.send("s", record)
		r.pass(clockGrace / 2)
	}
	r.shown("s", "wrong_clock unacknowledged")
	r.restart()
	r.pass(lookEvery)
	r.shown("s", "wrong_clock unacknowledged")
	r.send("s", beat())
	r.pass(lookEvery)
	r.shown("s")
}

func TestAFillingOutboxAndDisk(t *testing.T) {
	r := newRig(t, "s")
	r.c.MinFree = 10 << 30
	report := func(outbox, free int64, want ...string) {
		t.Helper()
		r.send("s", wire.Record{Health: &wire.Health{OutboxBytes: outbox, OutboxCap: 100, DiskFree: free << 30, DiskSize: 1000 << 30}})
		r.pass(lookEvery)
		var got []string
		for _, o := range r.Active("") {
			got = append(got, o.Name+" "+string(o.Priority))
		}
		r.same("active", got, want)
	}
	report(79, 10)
	report(80, 9, "disk_filling medium", "outbox_filling medium")
	report(95, 14, "disk_filling medium", "outbox_filling high")
	report(70, 1, "disk_filling high", "outbox_filling high")
	report(69, 15)
	if free, size := disk.Space(t.TempDir()); free <= 0 || size < free {
		t.Errorf("this disk has %d bytes free of %d", free, size)
	}
}

func TestADiskIsJudgedByWhatIsNeededOfIt(t *testing.T) {
	const mib = 1 << 20
	for name, c := range map[string]struct {
		minFree, size, free, outboxCap int64 // MiB
		alarms                         int
	}{
		"a large disk that others have nearly filled": {256, 250_000, 300, 256, 0},
		"the same with less than the least":           {256, 250_000, 200, 1, 1},
		"no room for the outbox to grow":              {256, 250_000, 300, 1000, 1},
		"a small flash chip, half empty":              {256, 128, 64, 256, 0},
		"a small flash chip, nearly full":             {256, 128, 12, 256, 1},
		"not watched":                                 {0, 250_000, 0, 256, 0},
	} {
		r := newRig(t, "s")
		r.c.MinFree = c.minFree * mib
		r.send("s", wire.Record{Health: &wire.Health{OutboxCap: c.outboxCap * mib, DiskFree: c.free * mib, DiskSize: c.size * mib}})
		r.pass(lookEvery)
		if len(r.Active("")) != c.alarms {
			t.Errorf("%s: %+v", name, r.Active(""))
		}
	}
}

func TestAGatewayCannotClearOrHideTheCloudsAlarms(t *testing.T) {
	r := newRig(t, "s")
	warning := alarm.Cloud{Site: "s", Name: "risk", Priority: wire.High, Text: "Risk 12%"}
	r.ok(r.Raise(t.Context(), warning))
	r.send("s", r.raise("risk", 0))
	r.send("s", wire.Record{Notice: &wire.Notice{Code: "started", Fresh: true}})
	r.c.Fleet.Present("s", &wire.Present{Stream: "b", Seq: 9}, 0, r.now)
	warning.Text = "Risk 14%"
	r.ok(r.Raise(t.Context(), warning))
	if view, _ := r.c.Fleet.Site("s"); len(view.Alarms) != 1 || view.Alarms[0].Source != "cloud" || view.Alarms[0].Text != warning.Text || view.Alarms[0].ID != 1 {
		t.Fatalf("alarms: %+v", view.Alarms)
	}
	r.ok(r.Clear(t.Context(), "s", "risk", ""))
	r.shown("s")
}
