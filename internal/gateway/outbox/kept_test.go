package outbox

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func keeping() Options { return Options{Site: "se2", create: createUnsynced, space: roomy} }

func roomy(string) (free, size int64) { return 1 << 30, 1 << 30 }

// wipe plays a cloud that has lost everything.
func wipe(o *Outbox) {
	confirmed := o.Confirmed()
	o.Reconcile(confirmed, make([]uint64, len(confirmed)))
}

// deliveredRun is a run, some days on, whose one alarm and ten scans are acked.
func deliveredRun(t *testing.T, dir string, opts Options, n, days int) {
	o := open(t, dir, opts)
	addAlarm(t, o, n)
	addScans(t, o, 10*n-9, 10*n)
	o.Alive(at(0).AddDate(0, 0, days), false)
	deliver(t, o, Events)
	deliver(t, o, Samples)
	check(t, o.Close())
}

func TestKeptForDaysAfterTheAck(t *testing.T) {
	for _, c := range []struct{ days, firstEvent, firstScan int }{{7, 1, 1}, {8, 1, 11}, {30, 1, 11}, {31, 2, 11}} {
		dir := t.TempDir()
		deliveredRun(t, dir, keeping(), 1, 100) // records that were long on their way
		deliveredRun(t, dir, keeping(), 2, 100+c.days)
		o := open(t, dir, keeping())
		if n := o.Waiting(Events, Position{}) + o.Waiting(Samples, Position{}); n > 0 || o.Usage().Bytes > 0 {
			t.Errorf("%d records and %d bytes count as waiting", n, o.Usage().Bytes)
		}
		wipe(o)
		wantNumbers(t, deliver(t, o, Events), count(c.firstEvent, 2))
		wantNumbers(t, deliver(t, o, Samples), count(c.firstScan, 20))
		if lost := lossText(o); strings.Contains(lost, NoticeGone) != (c.firstScan > 1) || !strings.Contains(lost, NoticeResent) {
			t.Errorf("after %d days reported %q", c.days, lost)
		}
	}
}

func TestLongRunExpiresDayByDayAndReportsOnce(t *testing.T) {
	o := open(t, t.TempDir(), keeping())
	for day := range 20 {
		addScans(t, o, 10*day+1, 10*day+10)
		o.Alive(at(0).AddDate(0, 0, day), false)
		deliver(t, o, Samples)
	}
	wipe(o)
	wipe(o)
	if lost := lossText(o); !strings.Contains(lost, "0 events and 80 scans") || !strings.Contains(lost, "at least 120 ") {
		t.Errorf("reported %q", lost)
	}
	wantNumbers(t, deliver(t, o, Samples), count(121, 200))
}

func TestKeptRecordsGiveWayScansFirst(t *testing.T) {
	for name, tight := range map[string]func(*Options, string){
		"the cap":     func(*Options, string) {},
		"a full disk": func(o *Options, dir string) { o.create = (&faultyDisk{t: t, dir: dir, size: 60 << 10}).create },
	} {
		dir, opts := t.TempDir(), keeping()
		opts.Cap = 64 << 10
		tight(&opts, dir)
		o := open(t, dir, opts)
		for n := 1; n <= 3000; n += 50 {
			addAlarm(t, o, n/50+1)
			addScans(t, o, n, n+49)
			deliver(t, o, Events)
			deliver(t, o, Samples)
		}
		addScans(t, o, 3001, 3400)
		if lost := lossText(o); lost != "" || diskUse(t, dir) > opts.Cap {
			t.Errorf("%s: %d bytes on disk, and reported %q", name, diskUse(t, dir), lost)
		}
		wipe(o)
		wantNumbers(t, deliver(t, o, Events), count(1, 60))
		again := deliver(t, o, Samples)
		wantNumbers(t, again, count(3401-len(again), 3400))
		if len(again) <= 400 {
			t.Errorf("%s: no acked scan was kept", name)
		}
	}
}

func TestKeptRecordsLeaveRoomOnTheDisk(t *testing.T) {
	dir, opts := t.TempDir(), keeping()
	deliveredRun(t, dir, opts, 1, 0)
	var free atomic.Int64
	opts.space = func(string) (int64, int64) { return free.Load(), 1 << 30 }
	o := open(t, dir, opts)
	for _, c := range []struct{ free, files int }{{spareBytes, 2}, {0, 1}} {
		free.Store(int64(c.free))
		addScans(t, o, 11, 20)
		if len(files(t, dir, Samples)) != c.files {
			t.Errorf("with %d bytes free there are %v", c.free, files(t, dir, Samples))
		}
	}
}

func TestNothingIsKeptForAnotherSite(t *testing.T) {
	dir, opts := t.TempDir(), keeping()
	deliveredRun(t, dir, opts, 1, 0)
	opts.Site = "se3"
	o := open(t, dir, opts)
	wipe(o)
	wantNumbers(t, append(deliver(t, o, Events), deliver(t, o, Samples)...), nil)
}

func TestKeptRunsAreBounded(t *testing.T) {
	dir := t.TempDir()
	const runs = keptRuns + 10
	for n := 1; n <= runs; n++ {
		deliveredRun(t, dir, keeping(), n, 0)
	}
	o := open(t, dir, keeping())
	flush(t, o)
	wipe(o)
	wantNumbers(t, deliver(t, o, Events), count(11, runs))
	if lost := lossText(o); !strings.Contains(lost, NoticeGone) {
		t.Errorf("reported %q", lost)
	}
}

func TestMarkThatWasOvertakenAndADropAreNoRestore(t *testing.T) {
	opts := keeping()
	opts.Cap = 64 << 10
	o := open(t, t.TempDir(), opts)
	addScans(t, o, 1, 10)
	deliver(t, o, Samples)
	asked := o.Confirmed()
	addScans(t, o, 11, 20)
	deliver(t, o, Samples)
	rewound := o.Reconcile(asked, []uint64{10})
	addScans(t, o, 21, 3000) // the cap drops some that the cloud never had
	rewound = append(rewound, o.Reconcile(o.Confirmed(), []uint64{20})...)
	if lost := lossText(o); rewound != nil || strings.Contains(lost, "restore") {
		t.Errorf("rewound %v and reported %q", rewound, lost)
	}
}

func TestRecordsComeAgainWithTheTimesFirstSent(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, keeping())
	addScans(t, o, 90_000, 90_001)
	first := deliver(t, o, Samples)
	addScans(t, o, 90_002, 90_002)
	check(t, o.Close())
	o = open(t, dir, keeping())
	o.Begin(at(90_003), true)
	o.Correct(-24*time.Hour, at(3603))
	wipe(o)
	again := deliver(t, o, Samples)
	if !slices.Equal(numbersOf(again), count(90_000, 90_002)) || !again[1].Time.Equal(first[1].Time) || !again[2].Time.Equal(at(3603)) {
		t.Errorf("got %v", again)
	}
}

func TestAcksThatAKillForgotAreAskedFor(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, keeping())
	addScans(t, o, 1, 10)
	check(t, o.Close())
	o = open(t, dir, keeping())
	o.Reconcile(o.Confirmed(), []uint64{8})
	wantNumbers(t, deliver(t, o, Samples), count(9, 10))
}
