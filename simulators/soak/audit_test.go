package soak

import (
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// books has a run of 40 polls, a second apart and so with 2 trips, of which
// the first few were sent and acked. It returns what a cloud should hold.
func books(acked int) (d *Device, t *Tap, stored []Entry) {
	d, t = &Device{}, &Tap{streams: map[string]*tapped{}}
	run, layout := d.NewRun(), wire.NewLayout([]string{"d.count"})
	seq := map[string]uint64{}
	send := func(stream string, r wire.Record) {
		seq[stream]++
		r.Seq = seq[stream]
		t.see(wire.Encode(&wire.Batch{Stream: stream, Records: []wire.Record{r}}, nil))
		t.see(wire.Encode(&wire.Ack{Stream: stream, Seq: r.Seq}, nil))
	}
	for i := range 40 {
		at := time.Unix(int64(i), 0)
		count, tripped := d.serve(run, at, flipEvery)
		if i < acked {
			send("s", wire.Record{Time: at, Scan: &wire.Scan{Layout: layout, Values: []reading.Value{{V: float64(count)}}}})
		}
		stored = append(stored, Entry{Count: count, Time: at.UnixMilli()})
		if tripped && i%flipEvery == 0 {
			if i < acked {
				send("e", wire.Record{Time: at, Alarm: &wire.Alarm{Name: "trip", Active: true, Priority: wire.Low, Text: "up 0"}})
			}
			stored = append(stored, Entry{Text: "up 0", Time: at.UnixMilli()})
		}
	}
	return d, t, slices.DeleteFunc(stored, func(e Entry) bool { return e.Time >= int64(acked)*1000 })
}

func TestAuditFindsWhatIsPlanted(t *testing.T) {
	const alarm, last = 9, 41 // places among the entries
	without := func(i int) func([]Entry) []Entry { return func(e []Entry) []Entry { return slices.Delete(e, i, i+1) } }
	twice := func(i int) func([]Entry) []Entry { return func(e []Entry) []Entry { return append(e, e[i]) } }
	for name, c := range map[string]struct {
		acked         int
		run           Run
		plant         func([]Entry) []Entry
		lost, doubled bool
	}{
		"nothing":                    {acked: 40},
		"the last polls unsent":      {acked: 35},
		"the last acked scan":        {acked: 40, plant: without(last), lost: true},
		"an acked scan, though torn": {acked: 40, run: Run{ScansSpoilt: true}, plant: without(3), lost: true},
		"an alarm":                   {acked: 40, plant: without(alarm), lost: true},
		"a second scan":              {acked: 40, plant: twice(3), doubled: true},
		"a second alarm":             {acked: 40, plant: twice(alarm), doubled: true},
		"a wrong time":               {acked: 40, plant: func(e []Entry) []Entry { e[3].Time++; return e }, lost: true, doubled: true},
		"owed polls never sent":      {acked: 35, run: Run{Owed: 36}, lost: true},
		"old scans never sent":       {acked: 26, lost: true},
		"a trip never sent":          {acked: 20, run: Run{ScansSpoilt: true}, lost: true},
		"a kill on a full disk":      {acked: 20, run: Run{ScansSpoilt: true, AlarmsSpoilt: true}},
	} {
		d, tap, stored := books(c.acked)
		d.Note(func(r *Run, _ int) { c.run.polls = r.polls; *r = c.run })
		if c.plant != nil {
			stored = c.plant(stored)
		}
		var a Audit
		a.Site("se2", d, tap, stored)
		if len(a.Lost) > 0 != c.lost || len(a.Doubled) > 0 != c.doubled {
			t.Errorf("%s: lost %q, doubled %q", name, a.Lost, a.Doubled)
		}
	}
}

func TestAuditComparesThePresentWithTheDevice(t *testing.T) {
	d, _, _ := books(40) // which ends on a poll in service
	var a Audit
	a.Present("right", d, Shown{States: []string{"in_service"}})
	a.Present("alarm", d, Shown{Alarms: []string{"trip"}, States: []string{"in_service"}})
	a.Present("state", d, Shown{States: []string{"forced_outage"}})
	if len(a.Wrong) != 2 {
		t.Errorf("found %q", a.Wrong)
	}
}
