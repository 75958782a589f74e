package store

import (
	"context"
	"errors"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// A load is written once it has this many readings, states and events, or
// this many rows to update afterwards.
const (
	loadValues = 20_000
	loadRows   = 500
)

// Parcel is what is accepted or set aside as one: a row of scans, a point's
// day, a state or an event.
type Parcel struct {
	Site   string // empty for the cloud's own events
	Runs   []Run
	Fact   *Fact
	Event  *Event
	Rank   int64  // of a fact or event among its asset's or site's in the same millisecond
	Reason string // set by the writer to why InfluxDB rejected it, if it did

	site int64
}

// Run is readings of one point.
type Run struct {
	Point  string
	Times  []int64
	Values []reading.Value
}

// Fact is a change of state, an attempt to start, or both.
type Fact struct {
	Asset   string
	T       int64
	State   wire.AssetState // empty for a start that succeeded
	Started *bool
}

func (p *Parcel) size() (n int) {
	for _, run := range p.Runs {
		n += len(run.Times)
	}
	return max(n, 1)
}

func (p *Parcel) add(point string, from series) {
	run := Run{Point: point}
	for i, v := range from.Values {
		if v.Quality != reading.Absent {
			run.Times, run.Values = append(run.Times, from.Times[i]), append(run.Values, v)
		}
	}
	p.Runs = append(p.Runs, run)
}

// load is one write to InfluxDB, with what to record once it has succeeded.
type load struct {
	influx  influxUse
	parcels []*Parcel
	values  int
	records []func(*tx)
}

func (l *load) full() bool { return l.values >= loadValues || len(l.records) >= loadRows }

func (l *load) add(p *Parcel) { l.parcels, l.values = append(l.parcels, p), l.values+p.size() }

// setAside counts the rejected among parcels, and reports whether there were any.
func (t *tx) setAside(parcels ...*Parcel) (found bool) {
	for _, p := range parcels {
		if p.Reason != "" {
			found = true
			t.exec(`INSERT INTO set_aside (site, lines, t, reason) VALUES ($1, $2, $3, $4) ON CONFLICT (site) DO UPDATE
				SET lines = set_aside.lines + excluded.lines, t = excluded.t, reason = excluded.reason`,
				p.site, p.size(), time.Now().UnixMilli(), wire.CleanText(p.Reason))
		}
	}
	return found
}

// Shipper moves what InfluxDB lacks to it. The database is the queue: nothing
// is marked as written before Write has returned, and what is written again
// after a crash has the same times, so it lands on itself.
type Shipper struct {
	Store *Store
	Mine  func(site string) bool // "" stands for the event log
	// Write stores the parcels, or gives a Reason to each that is rejected for good.
	Write func(context.Context, []*Parcel) error
}

// Ship writes a load of each site's waiting scans, of states and of events,
// and then one of history, so that a backlog never holds up what is new. It
// reports whether more is waiting.
func (sh Shipper) Ship(ctx context.Context) (more bool, err error) {
	const state = `SELECT id, name FROM sites s LEFT JOIN shipping w ON w.site = s.id WHERE `
	waiting, err := sh.Store.siteList(ctx, sh.Mine, state+`(SELECT mode FROM influx) <> 'off'
		AND (SELECT MAX(ordinal) FROM scans WHERE site = s.id) > COALESCE(w.ordinal, 0) ORDER BY id`)
	if err != nil {
		return false, err
	}
	behind, err := sh.Store.siteList(ctx, sh.Mine, state+`COALESCE(w.point, 0) >= 0 ORDER BY id`)
	eachSite := func(sites *[]siteKey, add func(*load, *tx, siteKey) bool) func(*load, *tx) {
		return func(l *load, t *tx) {
			for ; len(*sites) > 0 && !l.full(); *sites = (*sites)[1:] {
				more = add(l, t, (*sites)[0]) || more
			}
		}
	}
	for len(waiting) > 0 && err == nil {
		err = sh.send(ctx, eachSite(&waiting, (*load).scans))
	}
	for _, fill := range []func(*load, *tx){
		func(l *load, t *tx) { more = l.facts(t, sh.Mine) || more },
		func(l *load, t *tx) { more = sh.Mine("") && l.events(t) || more },
		eachSite(&behind, (*load).history),
	} {
		if err == nil {
			err = sh.send(ctx, fill)
		}
	}
	return (more || len(behind) > 0) && err == nil, err
}

func (sh Shipper) send(ctx context.Context, fill func(*load, *tx)) error {
	l := &load{}
	if err := sh.Store.view(ctx, func(t *tx) {
		l.influx = t.influx()
		if l.influx.mode == InfluxOff {
			t.fail(errors.New("another process of this cloud was started without --influx, which ended the copy"))
		}
		fill(l, t)
	}); err != nil || len(l.records) == 0 {
		return err
	}
	if err := sh.Write(ctx, l.parcels); err != nil {
		return err
	}
	err := sh.Store.updateSites(ctx, func(t *tx) {
		if t.influx() != l.influx {
			t.fail(errStale)
		}
		for _, record := range l.records {
			record(t)
		}
	})
	if errors.Is(err, errStale) {
		return nil // what is still waiting goes in the next round
	}
	return err
}
