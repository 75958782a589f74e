package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

func (b *bench) disk(ctx context.Context) error {
	b.say("storing %d days of %d drives, twice", b.month(), b.Drives)
	figures := []Figure{{What: "Whole file, drives that never stop"}, {What: "Whole file, drives that stop at night"}}
	if err := feed.Each(ctx, len(figures), len(figures), func(ctx context.Context, i int) error {
		size, values, err := b.fillDisk(ctx, i == 0)
		figures[i] = Figure{What: figures[i].What, Value: float64(size) / float64(values), Unit: "bytes/value", Count: values,
			Note: fmt.Sprintf("%s values of %d drives, each read back exactly", number(float64(values)), b.Drives)}
		return err
	}); err != nil {
		return err
	}
	b.add(figures[0].under(0.7).onlyIf(figures[0].Count >= 10_000_000))
	b.add(figures[1])
	return nil
}

// fingerprint tells whether two sets of readings are the same, bit for bit and
// in any order.
type fingerprint struct {
	n   int
	sum uint64
}

func (f *fingerprint) add(t int64, v float64) {
	x := (uint64(t)*0x9e3779b97f4a7c15 + 1) ^ math.Float64bits(v)
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	f.n, f.sum = f.n+1, f.sum+(x^x>>32)*0xd6e8feb86659fd93
}

// source is one drive of the disk row.
type source struct {
	*drive
	site     string
	recorder *feed.Recorder // nil if the drive never stops
	sent     [width]fingerprint
}

// hour gives the records from t on.
func (s *source) hour(t time.Time) (records []wire.Record) {
	if t.Equal(epoch()) {
		records = s.opening(t)
	}
	if s.recorder != nil {
		records = append(records, events(s.recorder, t.Add(time.Hour))...)
	}
	for i := range hourScans {
		r := wire.Record{Time: t.Add(time.Duration(i) * scanStep)}
		if s.recorder == nil {
			r.Scan = s.running()
		} else {
			r.Scan = s.scan(r.Time)
		}
		for p, v := range r.Scan.Values {
			s.sent[p].add(r.Time.UnixMilli(), v.V)
		}
		records = append(records, r)
	}
	return records
}

func (s *source) verify(ctx context.Context, a *offlineStore, end time.Time) error {
	for p, point := range s.layout.Points {
		var found fingerprint
		if err := a.Series(ctx, s.site, point, indices.Span{From: epoch().UnixMilli(), To: end.UnixMilli()}, func(r store.Reading) bool {
			found.add(r.T, r.V)
			return r.OK()
		}); err != nil {
			return err
		}
		if found != s.sent[p] {
			return fmt.Errorf("%s of %s did not read back as it was sent: %d readings of %d", point, s.site, found.n, s.sent[p].n)
		}
	}
	return nil
}

// fillDisk stores a month of one-minute batches, compacting each hour as a
// cloud does. The size is of the closed file, with its free pages.
func (b *bench) fillDisk(ctx context.Context, running bool) (size int64, values int, err error) {
	sources := make([]*source, b.Drives)
	for i := range sources {
		s := &source{site: fmt.Sprint("pump", i)}
		s.drive, err = newDrive(i, epoch())
		if err == nil && !running {
			s.recorder, err = feed.NewRecorder(s.config, s.pump, epoch())
		}
		sources[i] = s
		if err != nil {
			return 0, 0, err
		}
	}
	a, err := b.newOfflineStore(ctx)
	if err != nil {
		return 0, 0, err
	}
	defer os.RemoveAll(a.dir)
	end := epoch().AddDate(0, 0, b.month())
	for t := epoch(); t.Before(end) && err == nil; t = t.Add(time.Hour) {
		now := t.Add(time.Hour + time.Minute)
		for _, s := range sources {
			err = errors.Join(err, a.add(ctx, now, s.site, s.hour(t), minuteScans))
		}
		err = errors.Join(err, a.Compact(ctx, now, compactAge-time.Minute))
	}
	for _, s := range sources {
		if err == nil {
			err, values = s.verify(ctx, a, end), values+width*s.sent[0].n
		}
	}
	if err := errors.Join(err, a.Close()); err != nil {
		return 0, 0, err
	}
	info, err := os.Stat(filepath.Join(a.dir, store.FileName))
	if err != nil {
		return 0, 0, err
	}
	return info.Size(), values, nil
}
