package store

import (
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store/chunk"
)

// Ref names a point or an asset.
type Ref struct{ Site, Name string }

// Series visits the readings of a point within span, oldest first, until visit
// returns false. It fails with ErrUnavailable if InfluxDB is the store and
// does not answer.
func (s *Store) Series(ctx context.Context, site, point string, span indices.Span, visit func(Reading) bool) error {
	return s.readSpans(ctx, Ref{site, point}, []indices.Span{span}, visit)
}

// readSpans is Series for spans that are in order and do not overlap. It goes
// by pages, and holds no snapshot while it waits for InfluxDB or for visit.
func (s *Store) readSpans(ctx context.Context, ref Ref, spans []indices.Span, visit func(Reading) bool) error {
	for len(spans) > 0 {
		p := &page{}
		// SQL is read first: whatever has left it by then is in InfluxDB.
		if err := s.viewPoint(ctx, ref, func(r *pointReader) { spans = p.load(r, spans) }); err != nil {
			return err
		}
		wanted, err := s.readPage(ctx, ref, p, visit)
		if err == nil && p.damaged {
			err = s.setAsideDamage(ctx, ref)
		}
		if err != nil || !wanted {
			return err
		}
	}
	return nil
}

func (s *Store) readPage(ctx context.Context, ref Ref, p *page, visit func(Reading) bool) (wanted bool, err error) {
	wanted = true
	// upTo visits what SQL holds up to a time, and reports whether it holds that time.
	upTo := func(end int64) (held bool) {
		for wanted && p.fill() && p.run.Times[p.next] <= end {
			r := Reading{p.run.Times[p.next], p.run.Values[p.next]}
			p.next++
			held, wanted = r.T == end, visit(r)
		}
		return held
	}
	if p.inInflux {
		if s.archive == nil {
			return false, fmt.Errorf("the readings are in InfluxDB, which is %w to this program", ErrUnavailable)
		}
		held := p.spans[0].From - 1
		_, kept := cutSpans(p.spans, p.expiredBefore) // InfluxDB cannot always delete them
		err = s.archive.Read(ctx, ref, kept, func(r Reading) bool {
			if upTo(r.T) {
				held = r.T
			}
			if wanted && r.T != held {
				wanted = visit(r)
			}
			return wanted
		})
	}
	if err == nil {
		upTo(p.spans[len(p.spans)-1].To)
	}
	return wanted, err
}

// page is what SQL holds of one point in some spans.
type page struct {
	cursor
	inInflux      bool
	expiredBefore int64
	next          int // in the cursor's run
}

// load takes as much of the spans as fits a page, and returns the rest.
func (p *page) load(r *pointReader, spans []indices.Span) (rest []indices.Span) {
	p.inInflux = r.influx().mode == InfluxStore
	if p.inInflux {
		p.expiredBefore = r.retention().firstDays(time.Now()).readings * day
	}
	var segments []chunk.Segment
	segments, p.spans, rest = r.segments(spans)
	if recent := r.recent(indices.Span{From: p.spans[0].From, To: p.spans[len(p.spans)-1].To}); recent.Len() > 0 {
		recent.Sort()
		segments = append(segments, chunk.Pending(r.point, recent))
	}
	p.groups = chunk.Overlaps(segments)
	return rest
}

// fill reports whether there is a next reading.
func (p *page) fill() bool {
	if p.next < p.run.Len() {
		return true
	}
	p.next = 0
	return p.advance()
}

// cutSpans divides spans at a time.
func cutSpans(spans []indices.Span, at int64) (before, after []indices.Span) {
	for _, s := range spans {
		if s.From < at {
			before = append(before, indices.Span{From: s.From, To: min(s.To, at)})
		}
		if s.To > at {
			after = append(after, indices.Span{From: max(s.From, at), To: s.To})
		}
	}
	return before, after
}

// HasReadingSince reports whether a point has a stored reading from a time on.
// Of those that are not compacted, only the ones before end count. It never
// asks InfluxDB.
func (s *Store) HasReadingSince(ctx context.Context, ref Ref, since, end int64) (found bool, err error) {
	err = s.view(ctx, func(t *tx) {
		var site, point, last int64
		if !t.query(`SELECT s.id, p.id, p.last_t FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, ref.Site, ref.Name).one(&site, &point, &last) {
			return
		}
		found = last >= since || (&pointReader{tx: t, site: site, point: point}).recent(indices.Span{From: since, To: end}).Len() > 0
	})
	return found, err
}

func (t *tx) findPoint(ref Ref) (site, point int64) {
	if !t.query(`SELECT s.id, p.id FROM sites s JOIN points p ON p.site = s.id WHERE s.name = $1 AND p.name = $2`, ref.Site, ref.Name).one(&site, &point) {
		t.fail(fmt.Errorf("point %.200q of site %s %w", ref.Name, ref.Site, ErrNotFound))
	}
	return site, point
}
