package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxStreams bounds the high-water marks kept for one site; the longest
// unused go first. A gateway starts two streams at each boot and only ever
// resends from its oldest unfinished ones.
const maxStreams = 1000

// Delivery is a batch from a site.
type Delivery struct {
	Site  string
	Batch *wire.Batch
}

// Receipt is the outcome of a Delivery.
type Receipt struct {
	Acked  uint64        // the stream's high-water mark
	Stored []wire.Record // the records that were new
	Events []Event       // what they added to the event log
	Status *Status       // nil if unchanged
	Alarms *SiteAlarms   // nil if unchanged
	Stream string
}

// Append stores the new records of each batch, with their streams' high-water
// marks, in one synced transaction. Records stored before are passed over, as
// are those after a gap.
func (s *Store) Append(ctx context.Context, now time.Time, deliveries []Delivery) ([]Receipt, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update, routine := s.update, s.postgres() && !slices.ContainsFunc(deliveries, s.mayLog)
	if routine {
		update = s.updateSites
	}
	receipts := make([]Receipt, len(deliveries))
	err := update(ctx, func(t *tx) {
		if !t.postgres {
			// SQLite's driver starts a goroutine for each statement that can be
			// cancelled. These are all short, and the transaction still ends with ctx.
			t.ctx = context.WithoutCancel(t.ctx)
		}
		s.fence(t, deliveries)
		r := newRound()
		for i, d := range deliveries {
			site := s.sites[d.Site]
			if site == nil {
				site = loadSite(t, d.Site)
				s.sites[d.Site] = site
			}
			w := &writer{tx: t, round: r, site: site, stream: d.Batch.Stream, now: now.UnixMilli()}
			w.life = alarmTable{tx: t, site: site.id, siteName: site.name, now: w.now}
			w.batch(d.Batch)
			if s.unsure[d.Site] {
				w.receipt.Status, w.receipt.Alarms = site.status(), t.siteAlarms(site)
			}
			receipts[i] = w.receipt
			if routine && len(w.receipt.Events) > 0 {
				t.fail(fmt.Errorf("site %s has changed in the database meanwhile", d.Site))
			}
		}
		r.save(t)
	})
	for _, d := range deliveries {
		if site := s.sites[d.Site]; err != nil {
			delete(s.sites, d.Site)
			s.unsure[d.Site] = true
		} else if delete(s.unsure, d.Site); len(site.acked) > 16 {
			clear(site.acked)
		}
	}
	if err != nil {
		return nil, err
	}
	return receipts, nil
}

// mayLog is false for a delivery that cannot add to the event log, as far as
// memory tells: nothing but scans of known points, with no records lost before them.
func (s *Store) mayLog(d Delivery) bool {
	site := s.sites[d.Site]
	if site == nil || d.Batch.First > site.acked[d.Batch.Stream]+1 {
		return true
	}
	return slices.ContainsFunc(d.Batch.Records, func(r wire.Record) bool {
		return r.Scan == nil || site.layouts[r.Scan.Layout.ID] == nil || r != wire.Record{Seq: r.Seq, Time: r.Time, Doubtful: r.Doubtful, Scan: r.Scan}
	})
}

// writer stores one batch.
type writer struct {
	*tx
	round   *round
	site    *siteState
	stream  string
	now     int64
	life    alarmTable
	blocks  []*block
	changed bool // the site's Status
	receipt Receipt
}

func (w *writer) batch(b *wire.Batch) {
	before, known := w.site.acked[w.stream]
	if !known {
		w.query(`SELECT acked FROM streams WHERE site = $1 AND name = $2`, w.site.id, w.stream).one(&before)
	}
	acked, first := before, w.site.first
	skipTo := func(seq uint64) {
		if seq > acked+1 {
			w.log(Event{T: w.now, Type: EventGateway, Name: "records_lost", Text: fmt.Sprintf(
				"Records %d to %d of stream %s never arrived, and the site no longer has them", acked+1, seq-1, w.stream)})
			acked = seq - 1
		}
	}
	for i := range b.Records {
		r := &b.Records[i]
		skipTo(min(b.First, r.Seq))
		if r.Seq == acked+1 {
			acked++
			w.record(r)
			w.receipt.Stored = append(slices.Grow(w.receipt.Stored, len(b.Records)-i), *r)
		}
	}
	skipTo(b.First)
	w.saveBlocks()

	w.site.acked[w.stream], w.receipt.Acked = acked, acked
	if w.site.first != first {
		w.exec(`UPDATE sites SET first_record = $2 WHERE id = $1`, w.site.id, w.site.first)
	}
	w.receipt.Stream, w.receipt.Alarms = w.stream, w.life.changed()
	if w.changed {
		w.receipt.Status = w.site.status()
	}
	if acked != before {
		key := streamKey{w.site, w.stream}
		w.site.heard, w.round.moved[key] = w.now, w.round.moved[key] || before == 0
	}
}

func (w *writer) nextOrdinal() int64 {
	w.site.ordinal++
	return w.site.ordinal
}

// record stores each part of r, or sets r aside.
func (w *writer) record(r *wire.Record) {
	if r.Invalid != nil {
		at := r.Time.UnixMilli()
		if !Believable(at, w.now) {
			at = w.now
		}
		w.log(Event{T: at, Type: EventRejected, Detail: string(r.Invalid.Raw), seq: r.Seq,
			Text: fmt.Sprintf("Record %d of stream %s was set aside: %s", r.Seq, w.stream, r.Invalid.Reason)})
		return
	}
	at := w.place(r)
	if err := w.parts(r, at); err != nil {
		r.SetAside(err, r.JSON())
		w.record(r)
		return
	}
	if at.t >= earliest {
		if w.site.first == 0 || at.t < w.site.first {
			w.site.first = at.t
		}
		w.site.newest = max(w.site.newest, at.t)
	}
}

func (w *writer) parts(r *wire.Record, at stamp) error {
	if r.Notice != nil {
		w.notice(r.Notice, at)
	}
	if r.Config != nil {
		w.configReport(r.Config, at)
	}
	if r.Result != nil {
		w.commandResult(r.Result, at)
	}
	if r.Health != nil {
		w.health(r.Health, at)
	}
	if r.Other != nil {
		w.logAt(at, Event{Type: EventOther, Name: r.Other.Kind, Detail: string(r.Other.Body),
			Text: fmt.Sprintf("Record of kind %q, kept as it came", r.Other.Kind)})
	}
	var err error
	if r.Alarm != nil {
		err = w.alarm(r.Alarm, at)
	}
	if r.AlarmAck != nil {
		w.alarmAck(r.AlarmAck, at)
	}
	if r.Describe != nil && err == nil {
		err = w.describe(r.Describe, at)
	}
	if r.Start != nil && err == nil {
		err = w.start(r.Start, at)
	}
	if r.State != nil && err == nil {
		err = w.state(r.State, at)
	}
	if r.Scan != nil && err == nil {
		err = w.scan(r.Scan, r.Time.UnixMilli())
	}
	return err
}
