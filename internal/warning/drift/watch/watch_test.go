package watch

import (
	"bytes"
	"context"
	"log/slog"
	"math"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var opening = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC).UnixMilli()

// fan is a site with one watch, on a real store. It is also the track record.
type fan struct {
	testing.TB
	*Service
	db       *store.Store
	relation drift.Relation
	every    int64
	seq      uint64
	recorded map[int64]int64 // when each warning ended, by when it was raised
}

func newFan(t testing.TB, every int64, from wire.Moment) *fan {
	db, err := store.OpenAt(t.Context(), t.TempDir(), "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	f := &fan{TB: t, db: db, every: every, recorded: map[int64]int64{}}
	f.Service = &Service{c: Config{Store: db, Record: f, Log: slog.New(slog.DiscardHandler)}}
	if _, err := db.AddSite(t.Context(), "mill"); err != nil {
		t.Fatal(err)
	}
	f.relation = drift.Relation{ID: 1, Direction: detector.Both, LearnSeconds: 10 * 86400, From: from}
	f.append(opening, wire.Record{Time: time.UnixMilli(opening), State: &wire.State{Asset: "f1", Is: wire.InService}})
	return f
}

func (f *fan) Replayed(_ context.Context, _ store.Ref, _, _ string, raised, cleared int64) error {
	f.recorded[raised] = cleared
	return nil
}

func (f *fan) append(now int64, records ...wire.Record) {
	for i := range records {
		f.seq++
		records[i].Seq = f.seq
	}
	if _, err := f.db.Append(f.Context(), time.UnixMilli(now), []store.Delivery{{Site: "mill", Batch: &wire.Batch{Stream: "a", Records: records}}}); err != nil {
		f.Fatal(err)
	}
}

var layout = wire.NewLayout([]string{"amps", "hz", "air"})

// run stores the scans from one time since the opening to another, with the current times factor.
func (f *fan) run(from, to int64, factor float64) {
	var records []wire.Record
	for t := from; t < to; t += f.every {
		h := float64(t) / hour
		hz := math.Round(4000+1000*math.Sin(h)) / 100
		amps := math.Round(100*factor*(3+hz*hz/200)*(1+0.005*math.Sin(h*h))) / 100
		records = append(records, wire.Record{Time: time.UnixMilli(opening + t),
			Scan: &wire.Scan{Layout: layout, Values: []reading.Value{reading.Of(amps), reading.Of(hz), reading.Of(math.Round(20 + 5*math.Sin(h/3.8)))}}})
	}
	f.append(opening+to, records...)
}

// look brings the watch up to a time since the opening.
func (f *fan) look(late, now int64, conditions ...string) *watch {
	w := &watch{Source: Source{Asset: store.Ref{Site: "mill", Name: "f1"}, Readings: []wire.PointInfo{{Name: "amps"}}}, relation: f.relation, zone: time.UTC}
	for _, name := range conditions {
		w.Conditions = append(w.Conditions, wire.PointInfo{Name: name})
	}
	if err := f.advance(f.Context(), w, late, opening+now); err != nil {
		f.Fatal(err)
	}
	return w
}

func TestAWatchStartsInThePastAndPutsOldWarningsOnRecord(t *testing.T) {
	for from, want := range map[wire.Moment]int{0: 0, wire.Moment(opening): 1} {
		f := newFan(t, hour, from)
		f.run(0, 20*day, 1)
		f.run(20*day, 22*day, 1.2)
		f.run(22*day, 30*day, 1)
		f.run(80*day, 100*day, 1) // after a gap longer than one read
		w := f.look(notLate, 100*day, "hz")
		if len(f.recorded) != want || len(w.track.Past) != want || w.track.Status().State != detector.Normal || w.track.Through() != opening+100*day-hour {
			t.Errorf("from %d: %v on record, %+v", from, f.recorded, w.track.Status())
		}
	}
}

func TestLateReadingsGiveWhatTimelyOnesWould(t *testing.T) {
	timely, late := newFan(t, hour, wire.Moment(opening)), newFan(t, hour, wire.Moment(opening))
	timely.run(0, 15*day, 1)
	timely.look(notLate, 15*day, "hz")
	for _, f := range []*fan{timely, late} {
		f.run(15*day, 16*day, 1.2)
		f.look(notLate, 16*day, "hz")
	}
	late.run(0, 15*day, 1)
	a, b := timely.look(notLate, 16*day, "hz"), late.look(opening, 16*day, "hz")
	if a.redone || !b.redone || b.track.Raised == 0 || !bytes.Equal(a.track.Save(), b.track.Save()) {
		t.Errorf("timely %+v, late %+v", a.track.Status(), b.track.Status())
	}
}

func TestLateReadingsDoNotHaveAnOldWarningLearntAsNormal(t *testing.T) {
	f := newFan(t, 2*hour, 0)
	f.run(0, 20*day, 1)
	f.look(notLate, 20*day, "hz")
	f.run(20*day, 210*day, 1.2)
	f.look(notLate, 210*day, "hz")
	if w := f.look(opening+209*day, 210*day, "hz"); w.redone || w.track.Status().State != detector.Drifting {
		t.Errorf("%+v", w.track.Status())
	}
}

func TestAWatchOnOtherPointsIsLearntAgain(t *testing.T) {
	f := newFan(t, hour, 0)
	f.run(0, 15*day, 1)
	byHz, byAir := f.look(notLate, 15*day, "hz").track.Status(), f.look(notLate, 15*day, "air").track.Status()
	if byAir.State == detector.Learning || byAir.Readings[0].Notices < 5*byHz.Readings[0].Notices {
		t.Errorf("by speed %+v, by air %+v", byHz, byAir)
	}
}

// BenchmarkHour is what one asset's watch costs in an hour: loading it, reading three
// points at a scan every 10 s, judging, and saving it.
func BenchmarkHour(b *testing.B) {
	f := newFan(b, hour/6, 0)
	now := int64(30 * day)
	f.run(0, now, 1)
	f.look(notLate, now, "hz", "air")
	f.every = 10_000
	for b.Loop() {
		b.StopTimer()
		f.run(now, now+hour, 1)
		now += hour
		b.StartTimer()
		f.look(notLate, now, "hz", "air")
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)*10_000/3600, "cores/10000-assets")
}
