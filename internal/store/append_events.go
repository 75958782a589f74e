package store

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// shown is the time to show for a record, which is its arrival if it could
// not be placed at all.
func (w *writer) shown(at stamp) int64 { return cmp.Or(at.t, w.now) }

func (w *writer) logAt(at stamp, e Event) {
	e.T, e.Doubtful, e.seq = w.shown(at), at.doubtful, at.seq
	if e.T != at.sent && e.Detail == "" {
		e.Detail = "The site gave the time as " + time.UnixMilli(at.sent).UTC().Format(time.RFC3339Nano)
	}
	w.log(e)
}

func (w *writer) log(e Event) {
	e.Site, e.stream = w.site.name, w.stream
	w.receipt.Events = append(w.receipt.Events, insertEvent(w.tx, w.site.id, w.now, e))
}

func (w *writer) alarm(a *wire.Alarm, at stamp) error {
	state, err := w.site.alarm(w.tx, a.Name)
	if err != nil {
		return err
	}
	e := Event{Type: EventAlarm, Name: a.Name, Priority: a.Priority, Text: cmp.Or(a.Text, a.Name)}
	if !a.Active {
		e.Type, e.Text = EventRestored, cmp.Or(a.Text, a.Name+" restored")
	}
	if w.follows(&state.source, &at) {
		if state.active != a.Active {
			state.Since = w.shown(at)
		}
		state.active, state.Priority, state.Text = a.Active, a.Priority, e.Text
		w.exec(`INSERT INTO alarms (site, name, active, priority, text, since, t, stream) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
			ON CONFLICT (site, name) DO UPDATE SET active = $3, priority = $4, text = $5, since = $6, t = $7, stream = $8`,
			w.site.id, a.Name, a.Active, string(a.Priority), e.Text, state.Since, state.t, state.stream)
		w.changed = true
		w.occur(a, e.Text, at)
	} else {
		w.occurred(a, e.Text, at, state.t)
	}
	w.logAt(at, e)
	return nil
}

func (w *writer) state(s *wire.State, at stamp) error {
	asset, err := w.site.asset(w.tx, s.Asset)
	if err != nil {
		return err
	}
	at = w.enter(asset, s.Is, nil, at)
	w.logAt(at, Event{Type: EventState, Name: s.Asset, Text: s.Asset + ": " + strings.ReplaceAll(string(s.Is), "_", " ")})
	return nil
}

func (w *writer) start(s *wire.Start, at stamp) error {
	asset, err := w.site.asset(w.tx, s.Asset)
	if err != nil {
		return err
	}
	text := s.Asset + " started"
	if s.OK {
		w.fact(asset, at.t, nil, new(1))
	} else {
		text = s.Asset + " failed to start"
		at = w.enter(asset, wire.ForcedOutage, new(0), at)
	}
	w.logAt(at, Event{Type: EventStart, Name: s.Asset, Text: text})
	return nil
}

// enter records that an asset entered a state, and returns the time taken.
func (w *writer) enter(a *assetState, state wire.AssetState, started *int, at stamp) stamp {
	if w.follows(&a.source, &at) {
		if a.State != state || a.Since == 0 {
			a.Since = w.since(a, state, w.shown(at))
			a.State = state
		}
		w.exec(`UPDATE assets SET state = $2, since = $3, t = $4, stream = $5 WHERE id = $1`, a.id, state.Code(), a.Since, a.t, a.stream)
		w.changed = true
	}
	w.fact(a, at.t, new(state.Code()), started)
	return at
}

// briefGap is the longest that an asset may be unknown, as through a restart
// of its gateway, and still be shown as having stayed in its state. The facts,
// and so the indices, keep the gap.
const briefGap = 5 * minute

// since is the time to show for a state that an asset changes to at t.
func (w *writer) since(a *assetState, state wire.AssetState, t int64) int64 {
	if state == wire.Unknown {
		w.exec(`UPDATE assets SET known_state = state, known_since = since WHERE id = $1`, a.id)
	} else if a.State == wire.Unknown && t-a.Since <= briefGap {
		w.query(`SELECT known_since FROM assets WHERE id = $1 AND known_state = $2 AND known_since <= $3`, a.id, state.Code(), t).one(&t)
	}
	return t
}

func (w *writer) fact(a *assetState, t int64, state, started *int) {
	w.outdate(digestFacts, a.id, t)
	w.exec(`INSERT INTO facts (asset, t, ordinal, state, started) VALUES ($1, $2, $3, $4, $5)`, a.id, t, w.nextOrdinal(), state, started)
}

func (w *writer) notice(n *wire.Notice, at stamp) {
	e := Event{Type: EventGateway, Name: n.Code, Text: cmp.Or(n.Text, n.Code)}
	if n.Code == "sms_command" || n.Code == "sms_refused" {
		e.Type = EventCommand
	}
	w.logAt(at, e)
	if !n.Fresh {
		return
	}
	// A wiped or replaced gateway cannot end what its predecessor began, nor
	// say when that one stopped watching. It raises again what still holds.
	for _, a := range w.site.assets {
		if a.State != wire.Unknown {
			w.enter(a, wire.Unknown, nil, stamp{t: max(a.t, min(at.t, w.site.newest))})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(w.site.alarms)) {
		if a := w.site.alarms[name]; a.active {
			w.fail(w.alarm(&wire.Alarm{Name: name, Priority: a.Priority, Text: name + " ended: the gateway was wiped or replaced"}, at))
		}
	}
}

func (w *writer) describe(d *wire.Description, at stamp) error {
	for _, a := range d.Assets {
		if _, err := w.site.asset(w.tx, a.Name); err != nil {
			return err
		}
	}
	w.site.describe(*d)
	w.site.described, w.changed = w.shown(at), true
	w.exec(`UPDATE sites SET description = $2, described = $3 WHERE id = $1`, w.site.id, w.toJSON(d), w.site.described)
	return nil
}

// health keeps the newest report, and logs a change in the modem's condition.
func (w *writer) health(h *wire.Health, at stamp) {
	var before string
	if w.site.health != nil {
		before = modemCondition(w.site.health.Modem)
	}
	if now := modemCondition(h.Modem); now != before && now != "" {
		w.logAt(at, Event{Type: EventGateway, Name: "modem", Text: now})
	}
	w.site.health, w.changed = &Health{Health: *h, T: time.UnixMilli(w.shown(at)).UTC()}, true
	w.exec(`UPDATE sites SET health = $2 WHERE id = $1`, w.site.id, w.toJSON(w.site.health))
}

func modemCondition(m *wire.ModemHealth) string {
	if m == nil {
		return ""
	}
	return strings.TrimSuffix("Modem: SIM "+cmp.Or(m.SIM, "unknown")+", network "+cmp.Or(m.Registration, "unknown")+"; "+m.Problem, "; ")
}
