package outbox

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// guessedRun opens a run with a doubtful clock: an event dated by the run
// before, if there was one, then an event and a scan at n.
func guessedRun(t *testing.T, dir string, n int) *Outbox {
	o := open(t, dir, Options{})
	add := func(r wire.Record) {
		r.Doubtful = true
		if r.Scan != nil {
			o.AddSample(r)
		} else {
			check(t, o.AddEvents([]wire.Record{r}, nil))
		}
	}
	if alive, _ := o.LastAlive(); !alive.IsZero() {
		add(alarm(int(alive.Sub(at(0)).Seconds())))
	}
	o.Begin(at(n), true)
	add(alarm(n))
	add(scan(n))
	return o
}

type dated struct {
	second   int
	doubtful bool
}

func wantDates(t *testing.T, records []wire.Record, want ...dated) {
	t.Helper()
	if len(records) != len(want) {
		t.Fatalf("got %d records, want %d", len(records), len(want))
	}
	for i, r := range records {
		if got := (dated{int(r.Time.Sub(at(0)).Seconds()), r.Doubtful}); got != want[i] {
			t.Errorf("record %d is %+v, want %+v", i, got, want[i])
		}
	}
}

func TestCorrectionCoversThisRunOnlyAndLasts(t *testing.T) {
	dir := t.TempDir()
	check(t, guessedRun(t, dir, 10).Close())
	o := guessedRun(t, dir, 11)
	o.Correct(time.Hour, at(3612))
	o.AddSample(scan(3613))
	check(t, o.Close())

	o = open(t, dir, Options{})
	wantDates(t, deliver(t, o, Events), dated{10, true}, dated{10, true}, dated{3611, false})
	wantDates(t, deliver(t, o, Samples), dated{10, true}, dated{3611, false}, dated{3613, false})
}

func TestRunsFromTheFutureMakeRoom(t *testing.T) {
	dir := t.TempDir()
	check(t, guessedRun(t, dir, 10).Close())
	check(t, guessedRun(t, dir, 90_000).Close())
	o := guessedRun(t, dir, 90_001)
	o.Correct(-89_001*time.Second, at(1001))
	check(t, o.Close())

	o = open(t, dir, Options{})
	if alive, doubtful := o.LastAlive(); !alive.Equal(at(1001)) || doubtful {
		t.Errorf("last alive at %v, doubtful %v", alive, doubtful)
	}
	wantDates(t, deliver(t, o, Samples), dated{10, true}, dated{1000, true}, dated{1000, false})
	// Each later run opens with an event at the end of the run before.
	wantDates(t, deliver(t, o, Events), dated{10, true}, dated{10, true}, dated{1000, true}, dated{1000, true}, dated{1000, false})
}
