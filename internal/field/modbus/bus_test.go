package modbus

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestOneDeadUnitOfThree(t *testing.T) {
	t.Parallel()
	forKinds(t, func(t *testing.T, kind string) {
		var alive atomic.Bool
		g := newRig(t, kind, func(r request) {
			if r.unit != 2 || alive.Load() {
				r.answer()
			}
		}, unit(1, patient, 0), unit(2, brief/2, 0), unit(3, patient, 0))
		run := g.run(t)
		asked := func() int { return g.count(func(r request) bool { return r.unit == 2 }) }
		testpeer.Eventually(t, "two probes", func() bool { return asked() >= 4 })

		// Without backoff, each would have had a poll for every request to unit 2.
		for id := range byte(3) {
			testpeer.Eventually(t, fmt.Sprintf("unit %d to have four results for each request to the dead one", id+1),
				func() bool { return len(run.of(id+1)) >= 4*asked() })
		}
		for _, res := range slices.Concat(run.of(1), run.of(3)) {
			wantValues(t, res, good(0))
		}
		for _, res := range run.of(2) {
			wantValues(t, res, noReply)
		}
		if n := g.logged("cannot be read"); n != 1 {
			t.Errorf("the failure was logged %d times", n)
		}
		alive.Store(true)
		run.until(t, 2, reading.Good)
		if g.logged("reads again") == 0 {
			t.Error("the recovery was not logged")
		}
	})
}

func TestScheduleSkipsAndNeverBursts(t *testing.T) {
	dev := unit(1, patient, 0)
	g := newRig(t, "tcp", func(r request) {
		if r.n == 3 {
			time.Sleep(10 * dev.Every)
		}
		r.answer()
	}, dev)
	run := g.run(t)
	testpeer.Eventually(t, "ten polls", func() bool { return len(run.of(1)) >= 10 })
	all := run.of(1)
	for i, res := range all[1:] {
		if res.Due.Sub(all[0].Due)%dev.Every != 0 || !res.Due.After(all[i].Due) || res.Seen.Before(res.Due) {
			t.Errorf("poll %d is due at %v, off the schedule", i+1, res.Due.Sub(all[0].Due))
		}
		if behind := all[i].Seen.Sub(res.Due); behind >= dev.Every {
			t.Errorf("poll %d made up for a slot that was %v old", i+1, behind)
		}
	}
}

func TestFirstPollIsAtOnceAndStoppingCutsAWaitShort(t *testing.T) {
	forKinds(t, func(t *testing.T, kind string) {
		dev := unit(1, time.Hour, 0)
		dev.Every = time.Hour
		g := newRig(t, kind, func(request) {}, dev)
		run := g.run(t)
		testpeer.Eventually(t, "the first request", func() bool { return len(g.requests()) == 1 })
		run.stop()
		if n := len(run.of(1)); n != 0 {
			t.Errorf("the interrupted poll gave %d results", n)
		}
	})
}

func TestSilenceBetweenFrames(t *testing.T) {
	for _, c := range []struct{ pause, want time.Duration }{{0, 29 * time.Millisecond}, {80 * time.Millisecond, 80 * time.Millisecond}} {
		dev := unit(1, patient, 0, 10)
		dev.Modbus.Pause = c.pause
		g := newRig(t, "serial", request.answer, dev)
		g.bus.Baud = 1200 // 3.5 characters take 29.2 ms
		g.once(t)
		if seen := g.requests(); seen[1].at.Sub(seen[0].at) < c.want {
			t.Errorf("requests %v apart, want %v", seen[1].at.Sub(seen[0].at), c.want)
		}
	}
}

func TestRestOfASilentDevice(t *testing.T) {
	for _, c := range []struct {
		silences     int
		othersAnswer bool
		wasted, want time.Duration
	}{
		{1, true, time.Second, 2 * time.Second},
		{3, true, time.Second, 8 * time.Second},
		{1000, true, time.Second, 16 * time.Second},
		{1000, false, time.Second, 2 * time.Second},
		{4, true, 30 * time.Second, time.Minute},
	} {
		d := device{cfg: &site.Device{}, silences: c.silences, wasted: c.wasted, gaveUp: time.Now()}
		if got := d.probeAt(c.othersAnswer).Sub(d.gaveUp); got != c.want {
			t.Errorf("%+v: rests for %v", c, got)
		}
	}
}

func TestRestingDoesNotOutlastSilentFor(t *testing.T) {
	now := time.Now()
	d := device{cfg: &site.Device{SilentFor: 16 * time.Second}, silences: 4, wasted: time.Second, silentSince: now.Add(-10 * time.Second), gaveUp: now}
	if rest := d.probeAt(true).Sub(now); rest != time.Second {
		t.Errorf("it rests for %v", rest)
	}
}
