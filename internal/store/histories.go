package store

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// factsPerDigest keeps a digest within a page of the database.
	factsPerDigest = 700
	// looseFacts is how many settled facts an asset may have outside digests.
	looseFacts = 8
)

// fact is a row of facts, with -1 for NULL.
type fact struct {
	t              int64
	state, started int
}

func assetMissing(a Ref) error {
	return fmt.Errorf("asset %.200q of site %s %w", a.Name, a.Site, ErrNotFound)
}

// Histories visits, in order, the history of each asset with its imports and
// corrections applied. It is complete over span, and begins with the last
// known state before.
func (s *Store) Histories(ctx context.Context, assets []Ref, span indices.Span, visit func(indices.History)) error {
	return s.ScanHistories(ctx, assets, span, func(h indices.History) {
		h.Changes, h.Starts = slices.Clone(h.Changes), slices.Clone(h.Starts)
		visit(h)
	})
}

// ScanHistories is Histories for a visit that keeps no part of its argument,
// whose memory is used again for the next.
func (s *Store) ScanHistories(ctx context.Context, assets []Ref, span indices.Span, visit func(indices.History)) error {
	return s.view(ctx, func(t *tx) {
		var room historyRoom
		for _, a := range assets {
			h := t.history(a, span, asCorrected, &room)
			if t.err != nil {
				return
			}
			visit(h)
		}
	})
}

// MeasuredHours is for how much of span telemetry gives an asset's state.
func (s *Store) MeasuredHours(ctx context.Context, a Ref, span indices.Span) (hours float64, err error) {
	err = s.view(ctx, func(t *tx) {
		for _, in := range t.history(a, span, asMeasured, &historyRoom{}).Timeline(span) {
			if in.State != wire.Unknown {
				hours += in.Hours()
			}
		}
	})
	return hours, err
}

// Corrected gives, for each of the assets whose state at `now` a correction or
// planned work changes, that state and the one last reported. An asset that
// does not exist has none.
func (s *Store) Corrected(ctx context.Context, assets []Ref, now int64) (map[Ref]indices.Note, error) {
	notes, moment := map[Ref]indices.Note{}, indices.Span{From: now, To: now + 1}
	return notes, s.view(ctx, func(t *tx) {
		for _, a := range assets {
			if !t.query(`SELECT 1 FROM sites s JOIN assets a ON a.site = s.id JOIN corrections c ON c.asset = a.id
				WHERE s.name = $1 AND a.name = $2 AND c.withdrawn = 0 AND c.state <> '' AND c.from_t <= $3
				AND (c.to_t > $3 OR c.kind = $4 AND a.state <> $5) LIMIT 1`, a.Site, a.Name, now, indices.Explained, wire.InService.Code()).one(new(int)) {
				continue
			}
			if n := t.history(a, moment, untilNow, &historyRoom{}).Annotated(moment)[0]; n.State != n.Recorded {
				notes[a] = n
			}
		}
	})
}

// layers says what a history is made of.
type layers int

const (
	asMeasured  layers = iota
	asCorrected        // with logs and corrections
	untilNow           // and the last report stands to the end of the span
)

// historyRoom is the memory in which a history is put together.
type historyRoom struct {
	facts     []fact
	history   indices.History
	corrector indices.Corrector
}

func (t *tx) history(a Ref, span indices.Span, layers layers, room *historyRoom) indices.History {
	var (
		known    indices.Span
		id       int64
		overlaid bool
	)
	read := span
	if !t.query(`SELECT a.id, s.first_record, (SELECT COALESCE(MAX(newest_record), 0) FROM streams WHERE site = s.id),
		COALESCE((SELECT t FROM facts WHERE asset = a.id AND t < $3 AND state > 0 ORDER BY t DESC LIMIT 1), $3),
		EXISTS (SELECT 1 FROM corrections WHERE asset = a.id AND withdrawn = 0) OR EXISTS (SELECT 1 FROM logged WHERE asset = a.id)
		FROM sites s JOIN assets a ON a.site = s.id WHERE s.name = $1 AND a.name = $2`, a.Site, a.Name, span.From).
		one(&id, &known.From, &known.To, &read.From, &overlaid) {
		t.fail(assetMissing(a))
	}
	if layers == untilNow {
		known.To = max(known.To, span.To)
	}
	var corrections []indices.Correction
	overlaid = overlaid && layers != asMeasured
	if overlaid {
		corrections = t.standingCorrections(id)
		read = t.reach(id, span, corrections)
	}
	facts := room.facts[:0]
	loose := t.digests(digestFacts, id, read.From, read.To, func(start int64, content []byte) (ok bool) {
		facts, ok = unpackFacts(facts, start, content)
		return ok
	})
	if loose < read.To {
		facts = t.appendFacts(facts, id, indices.Span{From: loose, To: read.To})
	}
	room.facts = facts
	h := &room.history
	*h = indices.History{Known: known, Changes: h.Changes[:0], Starts: h.Starts[:0]}
	for _, f := range facts {
		if f.state >= 0 && read.Contains(f.t) {
			h.Changes = append(h.Changes, indices.Change{T: f.t, State: stateOf(f.state)})
		}
		if f.started >= 0 && span.Contains(f.t) {
			h.Starts = append(h.Starts, indices.Start{T: f.t, OK: f.started == 1})
		}
	}
	if overlaid {
		room.corrector.Apply(h, t.logged(id), corrections)
	}
	return h.Near(span)
}

// reach is the time whose facts settle the corrected history in span. A
// correction can carry as far as an outage does, but not past a moment at which
// the asset was seen running, unless that was itself reclassified.
func (t *tx) reach(asset int64, span indices.Span, corrections []indices.Correction) (read indices.Span) {
	t.query(`SELECT COALESCE((SELECT t FROM facts WHERE asset = $1 AND t < $2 AND state = $4 ORDER BY t DESC LIMIT 1), 0),
		COALESCE((SELECT t + 1 FROM facts WHERE asset = $1 AND t >= $3 AND state = $4 ORDER BY t LIMIT 1), $5)`,
		asset, span.From, span.To, wire.InService.Code(), int64(math.MaxInt64)).one(&read.From, &read.To)
	for _, c := range corrections {
		if c.Kind == indices.Reclassified && c.State != "" && (c.Contains(read.From) || c.Contains(read.To-1)) {
			return indices.Span{From: 0, To: math.MaxInt64}
		}
	}
	return read
}

func (t *tx) appendFacts(facts []fact, asset int64, span indices.Span) []fact {
	var f fact
	for range t.query(`SELECT t, COALESCE(state, -1), COALESCE(started, -1) FROM facts WHERE asset = $1 AND t >= $2 AND t < $3
		ORDER BY t, ordinal`, asset, span.From, span.To).rows(&f.t, &f.state, &f.started) {
		facts = append(facts, f)
	}
	return facts
}

// packFacts writes each fact as a varint of the milliseconds since the one
// before, and a byte with state+1 in its upper six bits and started+1 below.
func packFacts(from int64, facts []fact) digest {
	d := digest{from: from, data: []byte{digestFormat}}
	for _, f := range facts {
		d.data = append(binary.AppendUvarint(d.data, uint64(f.t-from)), byte((f.state+1)<<2|(f.started+1)))
		from = f.t
	}
	d.to, d.depends = from+1, from+1
	return d
}

func unpackFacts(facts []fact, at int64, content []byte) (_ []fact, ok bool) {
	for len(content) > 0 {
		delta, n := binary.Uvarint(content)
		if n <= 0 || n == len(content) {
			return facts, false
		}
		at += int64(delta)
		facts = append(facts, fact{at, int(content[n]>>2) - 1, int(content[n]&3) - 1})
		content = content[n+1:]
	}
	return facts, true
}

// DigestFacts packs the facts that have settled by now. It changes no answer,
// only how long it takes.
func (s *Store) DigestFacts(ctx context.Context, now int64) error {
	settled := now - settledAfter
	var behind []int64
	if err := s.view(ctx, func(t *tx) {
		var id int64
		for range t.query(`SELECT id FROM assets a WHERE (SELECT t FROM facts WHERE asset = a.id AND t < $2
			AND t >= COALESCE((SELECT to_t FROM digests WHERE kind = $1 AND owner = a.id ORDER BY from_t DESC LIMIT 1), 0)
			ORDER BY t LIMIT 1 OFFSET $3) IS NOT NULL`, digestFacts, settled, looseFacts).rows(&id) {
			behind = append(behind, id)
		}
	}); err != nil {
		return err
	}
	return s.buildDigests(ctx, digestFacts, behind, settled, func(t *tx, asset int64) (digests []digest) {
		from := t.lastDigest(digestFacts, asset).from // the last is seldom full
		for facts := t.appendFacts(nil, asset, indices.Span{From: from, To: settled}); len(facts) > 0; {
			n := min(factsPerDigest, len(facts))
			for n < len(facts) && facts[n].t == facts[n-1].t {
				n++
			}
			d := packFacts(from, facts[:n])
			digests, from, facts = append(digests, d), d.to, facts[n:]
		}
		return digests
	})
}
