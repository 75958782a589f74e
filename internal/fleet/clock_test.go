package fleet

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestAClockSetFarBackDoesNotFreezeTheValues(t *testing.T) {
	now := time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC)
	past, f := now.AddDate(-15, 0, 0), New(nil)
	f.Add("s")
	scan := func(at time.Time, doubtful bool, v float64) []wire.Record {
		now = now.Add(time.Second)
		return []wire.Record{{Time: at, Doubtful: doubtful, Scan: &wire.Scan{Layout: wire.NewLayout([]string{"v"}), Values: []reading.Value{{V: v}}}}}
	}
	shows := func(what string, want float64) {
		t.Helper()
		if r, _ := f.Latest("s", "v"); r.V != want || now.Sub(time.UnixMilli(r.T)) > time.Minute {
			t.Errorf("%s: %+v, want %g just now", what, r, want)
		}
	}
	stored := func(records []wire.Record) { f.Stored("s", "a", store.Receipt{Stored: records}, now) }
	stored(scan(now, false, 1))
	stored(scan(past, false, 2))
	shows("history that is filled in", 1)
	stored(scan(past, true, 3))
	shows("after the clock was set", 3)
	f.Present("s", &wire.Present{Stream: "a", Backlog: 1, Records: scan(past.Add(time.Hour), true, 5)}, 0, now)
	stored(scan(past.Add(time.Minute), true, 4))
	shows("with a backlog", 5)
	stored(scan(now.Add(time.Second), false, 6))
	shows("with the right time again", 6)
}
