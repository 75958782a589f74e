package soak

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	offlineEvery = 10 * time.Second
	offlineFlip  = 180 // polls: a trip an hour
	day          = 24 * time.Hour
)

// WeekOffline fills a data folder as a gateway would that had polled d without
// a link for the week before end: 17 values every 10 s, and a start each day.
func WeekOffline(ctx context.Context, data string, d *Device, end time.Time, random *rand.Rand) error {
	points := []string{"d.count", "d.trip"}
	for len(points) < 17 {
		points = append(points, fmt.Sprint("d.reading", len(points)))
	}
	layout := wire.NewLayout(points)
	for from := end.Add(-7 * day); from.Before(end); from = from.Add(day) {
		box, err := outbox.Open(data, outbox.Options{Cap: 256 << 20, Log: slog.New(slog.DiscardHandler)})
		if err != nil {
			return err
		}
		if err := errors.Join(offlineDay(ctx, box, d, layout, from, random), box.Close()); err != nil {
			return err
		}
		d.Note(func(r *Run, polls int) { r.Owed = polls })
	}
	return nil
}

func offlineDay(ctx context.Context, box *outbox.Outbox, d *Device, layout *wire.Layout, from time.Time, random *rand.Rand) (err error) {
	run, active := d.NewRun(), false
	for i := 0; i < int(day/offlineEvery) && err == nil; i++ {
		at := from.Add(time.Duration(i) * offlineEvery)
		count, tripped := d.serve(run, at, offlineFlip)
		values := []reading.Value{{V: float64(count)}, {}}
		if tripped {
			values[1].V = 1
		}
		for p := len(values); p < len(layout.Points); p++ {
			values = append(values, reading.Of(float64(1500*p+random.IntN(61))/100))
		}
		box.AddSample(wire.Record{Time: at, Scan: &wire.Scan{Layout: layout, Values: values}})
		if tripped != active {
			active = tripped
			alarm := &wire.Alarm{Name: "trip", Active: active, Priority: wire.Medium, Text: alarmText(run, active)}
			err = box.AddEvents([]wire.Record{{Time: at, Alarm: alarm}}, nil)
		}
		if i%2000 == 1999 && err == nil {
			err = box.Flush(ctx) // or the scans would outrun the disk
		}
	}
	return err
}
