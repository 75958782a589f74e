package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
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
	// InOrder means that the sender is a gateway, which sends its streams in the
	// order that they began and never fills in history.
	InOrder bool
	// Standing, if set, is what stands once the batch is stored.
	Standing *wire.Standing
}

// Receipt is the outcome of a Delivery.
type Receipt struct {
	Acked  uint64          // the stream's high-water mark
	Stored []wire.Record   // the records that were new
	Events []Event         // what they added to the event log
	Status *present.Site   // nil if unchanged; like Alarms, as of the whole commit
	Alarms *alarm.Standing // nil if unchanged
	Stream string
	// Current means that the readings are the site's newest, whatever their dates.
	Current bool
	// Missed names alarms that the site has had standing since before they were last restored.
	Missed []string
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
		r := newRound(&s.quotas)
		var changes []siteChange
		for i, d := range deliveries {
			site := s.sites[d.Site]
			if site == nil {
				site = loadSite(t, d.Site)
				s.sites[d.Site] = site
			}
			w := &writer{tx: t, round: r, site: site, stream: d.Batch.Stream, inOrder: d.InOrder, now: now.UnixMilli()}
			w.life = alarmTable{tx: t, site: site.id, siteName: site.name, now: w.now}
			w.overQuota = s.quotas.full(site.id)
			w.batch(d.Batch, d.Standing)
			receipts[i] = w.receipt
			if w.changed || w.life.version != 0 || s.unsure[d.Site] {
				changes = append(changes, siteChange{w, &receipts[i], s.unsure[d.Site]})
			}
			for _, e := range w.receipt.Events {
				s.quotas.count(site.id, 2*len(e.Text)+len(e.Detail))
			}
			if routine && len(w.receipt.Events) > 0 {
				t.fail(fmt.Errorf("site %s has changed in the database meanwhile", d.Site))
			}
		}
		r.save(t)
		reportChanges(changes)
	})
	for _, d := range deliveries {
		site := s.sites[d.Site]
		if err != nil {
			delete(s.sites, d.Site)
			s.unsure[d.Site] = true
		} else {
			delete(s.unsure, d.Site)
			if len(site.acked) > 16 {
				clear(site.acked)
				clear(site.paces)
			}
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
	if site == nil || d.Batch.First > site.acked[d.Batch.Stream]+1 || d.Standing != nil ||
		site.twins != 0 || len(d.Batch.Records) > 0 && site.lastBox != boxName(d.Batch.Stream, d.InOrder) || len(site.boxes) > 1 && site.turned(d) {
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

	overQuota      bool // see CheckQuotas
	inOrder        bool
	rest           []wire.Record     // what follows the record in hand
	behind, replay bool              // see notePace
	lastClear      map[string]uint64 // see clearedLater
}

func (w *writer) batch(b *wire.Batch, standing *wire.Standing) {
	before, known := w.site.acked[w.stream]
	if !known {
		w.query(`SELECT acked FROM streams WHERE site = $1 AND name = $2`, w.site.id, w.stream).one(&before)
	}
	acked, first, watched := before, w.site.first, w.site.watched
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
			if len(w.receipt.Stored) == 0 {
				w.watchForTwins(b.Records[i:], before > 0)
				w.receipt.Current = w.current(r, before > 0)
			}
			acked, w.rest = acked+1, b.Records[i+1:]
			w.notePace(b.Records[i:])
			w.record(r)
			w.receipt.Stored = append(slices.Grow(w.receipt.Stored, len(b.Records)-i), *r)
		}
	}
	skipTo(b.First)
	if standing != nil {
		w.standing(standing, stamp{t: w.now, sent: w.now})
	}
	w.saveBlocks()

	w.site.acked[w.stream], w.receipt.Acked = acked, acked
	if w.site.first != first || w.site.watched != watched {
		w.exec(`UPDATE sites SET first_record = $2, watched = $3 WHERE id = $1`, w.site.id, w.site.first, w.site.watched)
	}
	w.receipt.Stream = w.stream
	if acked != before {
		key := streamKey{w.site, w.stream}
		w.site.heard, w.round.moved[key] = w.now, w.round.moved[key] || before == 0
	}
}

func (w *writer) nextOrdinal() int64 {
	w.site.ordinal++
	return w.site.ordinal
}

// record stores each part of r, and sets aside those that cannot be.
func (w *writer) record(r *wire.Record) {
	if r.Invalid == nil || *r != (wire.Record{Seq: r.Seq, Time: r.Time, Doubtful: r.Doubtful, Invalid: r.Invalid}) {
		at, whole := w.place(r), *r
		w.advance(at.t)
		err := w.parts(r, at)
		if at.t >= earliest && at.t > w.site.newest {
			w.site.newest, w.site.newestStream = at.t, w.stream
		}
		if err != nil && r.Invalid == nil {
			r.Invalid = &wire.Invalid{Reason: err.Error(), Raw: whole.JSON()}
		}
	}
	if r.Invalid == nil || w.overQuota {
		return
	}
	at, how := r.Time.UnixMilli(), "set aside"
	if !Believable(at, w.now) {
		at = w.now
	}
	if r.Alarm != nil || r.State != nil || r.Start != nil || r.Scan != nil {
		how = "set aside in part"
	}
	w.log(Event{T: at, Type: EventRejected, Detail: string(r.Invalid.Raw), seq: r.Seq,
		Text: fmt.Sprintf("Record %d of stream %s was %s: %s", r.Seq, w.stream, how, r.Invalid.Reason)})
}

// unlessStored takes a part out of its record if storing it failed.
func unlessStored[T any](part **T, err error) error {
	if err != nil {
		*part = nil
	}
	return err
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
	if r.Change != nil {
		w.change(r.Change, at)
	}
	if r.Health != nil {
		w.health(r.Health, at)
	}
	if r.Other != nil && !w.overQuota {
		w.logAt(at, Event{Type: EventOther, Name: r.Other.Kind, Detail: string(r.Other.Body),
			Text: fmt.Sprintf("Record of kind %q, kept as it came", r.Other.Kind)})
	}
	var errs []error
	if r.Alarm != nil {
		w.alarm(r.Alarm, at)
	}
	if r.AlarmAck != nil {
		w.alarmAck(r.AlarmAck, at)
	}
	if r.Describe != nil {
		errs = append(errs, w.describe(r.Describe, at))
	}
	if r.Start != nil {
		errs = append(errs, unlessStored(&r.Start, w.start(r.Start, at)))
	}
	if r.State != nil {
		errs = append(errs, unlessStored(&r.State, w.state(r.State, at)))
	}
	if r.Standing != nil {
		w.standing(r.Standing, at)
	}
	if r.Scan == nil {
		return errors.Join(errs...)
	}
	err := w.scan(r.Scan, r.Time.UnixMilli())
	if err != nil { // the points that the site already has are still stored
		r.Scan = w.site.storable(r.Scan)
		w.fail(w.scan(r.Scan, r.Time.UnixMilli()))
	}
	return errors.Join(append(errs, err)...)
}
