package store

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Of two boxes with one id, the one that reported first is taken as the site.
// The second's readings are kept under other names and its states only in the
// event log, so that neither enters the site's figures.

// secondPrefix begins the names of the second box's points.
const secondPrefix = "second_box_"

// noteStates remembers how the sender says that its assets are.
func (w *writer) noteStates(b *box, records []wire.Record) {
	note := func(asset string, is wire.AssetState) {
		if _, known := b.states[asset]; known || len(b.states) < wire.MaxPoints {
			b.states[asset], b.stream = is, w.stream
		}
	}
	for i := range records {
		r := &records[i]
		if r.Start != nil && !r.Start.OK {
			note(r.Start.Asset, wire.ForcedOutage)
		}
		if r.State != nil {
			note(r.State.Asset, r.State.Is)
		}
		if r.Standing != nil {
			for _, s := range r.Standing.Assets {
				note(s.Asset, s.Is)
			}
		}
	}
}

// rankTwins settles which of two boxes is the second. Either keeps its place
// when the other starts again under a new name.
func (w *writer) rankTwins(me, other *box) {
	if me.second || other.second {
		return
	}
	begun := func(b *box) int64 {
		t := int64(math.MaxInt64) // one that began in this commit has no row yet
		w.query(`SELECT begun FROM streams WHERE site = $1 AND name = $2`, w.site.id, b.stream).one(&t)
		return t
	}
	first, second := me, other
	if begun(me) > begun(other) {
		first, second = other, me
	}
	second.second = true
	w.followBox(first)
}

// followBox puts the assets in the states that a box last gave them.
func (w *writer) followBox(b *box) {
	sender, now := w.stream, stamp{t: w.now, sent: w.now, mended: true}
	w.stream = b.stream
	for _, name := range slices.Sorted(maps.Keys(b.states)) {
		a := w.site.assets[name]
		if a == nil || a.Retired != 0 {
			continue
		}
		a.stream = b.stream // or the other box's word would count as the later one
		if a.State != b.states[name] {
			w.logMended(now, "asset %s is %s, and another box had it as %s", name, stateWords(b.states[name]), stateWords(a.State))
			w.enter(a, b.states[name], nil, now)
		}
	}
	w.stream = sender
}

// setApart rewrites the second box's records. Other senders than gateways may
// divide their reports among streams, so only what both have reported is theirs.
func (w *writer) setApart(b *box, records []wire.Record) {
	renamed := map[uint64]*wire.Layout{}
	for i := range records {
		r := &records[i]
		var said []string
		if r.Start != nil && (w.inOrder || b.shared[subject{kind: 's', name: r.Start.Asset}]) {
			said, r.Start = append(said, r.Start.Asset+map[bool]string{true: " started", false: " failed to start"}[r.Start.OK]), nil
		}
		if r.State != nil && (w.inOrder || b.shared[subject{kind: 's', name: r.State.Asset}]) {
			said, r.State = append(said, r.State.Asset+" is "+stateWords(r.State.Is)), nil
		}
		if len(said) > 0 && r.Notice == nil {
			r.Notice = &wire.Notice{Code: NoticeTwins, Text: "By the second box, which no figure counts, " + strings.Join(said, " and ")}
		}
		if r.Scan == nil || !w.inOrder && !b.shared[subject{kind: 'v', layout: r.Scan.Layout.ID}] {
			continue
		}
		own := r.Scan.Layout
		if renamed[own.ID] == nil {
			points := make([]string, len(own.Points))
			for p, name := range own.Points {
				points[p] = secondPrefix + strings.TrimPrefix(name, secondPrefix)
			}
			renamed[own.ID] = wire.NewLayout(points)
		}
		r.Scan = &wire.Scan{Layout: renamed[own.ID], Values: r.Scan.Values}
	}
}
