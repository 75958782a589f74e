package store

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// shown is the time to show for a record, which is its arrival if it could
// not be placed at all.
func (w *writer) shown(at stamp) int64 { return cmp.Or(at.t, w.now) }

func (w *writer) logAt(at stamp, e Event) {
	e.T, e.Doubtful, e.seq = w.shown(at), at.doubtful, at.seq
	if at.mended && e.Type != EventGateway {
		e.Detail = MendedDetail
	}
	if e.T != at.sent && e.Detail == "" && at.sent != (time.Time{}).UnixMilli() {
		e.Detail = "The site gave the time as " + time.UnixMilli(at.sent).UTC().Format(time.RFC3339Nano)
	}
	w.log(e)
}

func (w *writer) log(e Event) {
	e.Site, e.stream = w.site.name, w.stream
	w.receipt.Events = append(w.receipt.Events, insertEvent(w.tx, w.site.id, w.now, e))
}

// alarm takes the site's word that an alarm is raised or restored.
func (w *writer) alarm(a *wire.Alarm, at stamp) {
	w.box().note(a)
	if !a.Active && w.heldByTwin(a.Name) {
		w.logAt(at, Event{Type: EventGateway, Name: NoticeTwins, Text: "One box has restored " + a.Name + ", which still stands at the other"})
		return
	}
	w.setAlarm(a, at)
}

func (w *writer) setAlarm(a *wire.Alarm, at stamp) {
	if w.site.alarms[a.Name] == nil && !w.site.roomForAlarm(w.tx) {
		if !a.Active {
			return
		}
		w.endLeastAlarm(at)
	}
	state := w.site.alarm(a.Name)
	e := Event{Type: EventAlarm, Name: a.Name, Priority: a.Priority, Text: cmp.Or(a.Text, a.Name)}
	if !a.Active {
		e.Type, e.Text = EventRestored, cmp.Or(a.Text, a.Name+" restored")
	}
	given := at.t
	relation := w.relate(state.source, &at, state.active != a.Active)
	if relation == past && a.Active && !state.active && !w.overtaken(state.source, at) && !w.clearedLater(a.Name) {
		relation, at.doubtful = misdated, true // a raise that nothing ends is never only history
	}
	if relation == past {
		w.occurred(a, e.Text, at, state.t)
		w.logAt(at, w.stampedBy(a.Clock, at, e))
		return
	}
	at.t = max(given, min(at.t, w.now)) // it need not wait for a predecessor that is dated ahead
	state.source = source{t: at.t, stream: w.stream}
	if relation == misdated || w.early(at.t) && !w.replay {
		at.t, at.doubtful = w.now, true
	}
	if state.active != a.Active {
		state.Since = w.shown(at)
	}
	state.active, state.Priority, state.Text = a.Active, a.Priority, e.Text
	w.exec(`INSERT INTO alarms (site, name, active, priority, text, since, t, stream) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
		ON CONFLICT (site, name) DO UPDATE SET active = $3, priority = $4, text = $5, since = $6, t = $7, stream = $8`,
		w.site.id, a.Name, a.Active, string(a.Priority), e.Text, state.Since, state.t, state.stream)
	w.changed = true
	w.occur(a, e.Text, at)
	w.logAt(at, w.stampedBy(a.Clock, at, e))
}

// endLeastAlarm makes way for a new alarm at a site that has all it may have
// active, by ending the oldest of the lowest priority.
func (w *writer) endLeastAlarm(at stamp) {
	least := slices.MinFunc(slices.Collect(maps.Values(w.site.alarms)), func(a, b *alarmState) int {
		return cmp.Or(cmp.Compare(a.Priority.Rank(), b.Priority.Rank()), cmp.Compare(a.Since, b.Since), cmp.Compare(a.Name, b.Name))
	})
	text := fmt.Sprintf("%s makes way for a newer alarm: a site may have %d active", least.Name, wire.MaxPoints)
	w.occur(&wire.Alarm{Name: least.Name, Priority: least.Priority}, text, at)
	w.logAt(at, Event{Type: EventRestored, Name: least.Name, Priority: least.Priority, Text: text})
	w.site.forgetAlarm(w.tx, least.Name)
}

func (w *writer) state(s *wire.State, at stamp) error {
	asset, err := w.site.asset(w.tx, s.Asset)
	if err != nil {
		return err
	}
	at = w.enter(asset, s.Is, nil, at)
	w.logAt(at, Event{Type: EventState, Name: s.Asset, Text: s.Asset + ": " + stateWords(s.Is)})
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
	if a.Retired != 0 && at.t >= a.Retired {
		return at
	}
	if w.inOrder && state == wire.Unknown && a.stream != w.stream && at.t >= earliest {
		at.t = max(at.t, w.site.newest) // a folder that was put back does not know how long the site was watched
	}
	relation, early := w.relate(a.source, &at, a.State != state), w.early(at.t)
	if relation != past {
		since, hiddenBy := w.shown(at), int64(0)
		if relation == misdated || early || at.t < a.outdated {
			hiddenBy = max(a.t, a.outdated, at.t)
		}
		if relation == misdated || early && !w.replay {
			since, at.doubtful = w.now, true
		}
		if a.State != state || a.Since == 0 {
			a.Since = w.since(a, state, since)
			a.State = state
		}
		a.source = source{t: at.t, stream: w.stream}
		w.exec(`UPDATE assets SET state = $2, since = $3, t = $4, stream = $5 WHERE id = $1`, a.id, state.Code(), a.Since, a.t, a.stream)
		w.setOutdated(a, hiddenBy)
		w.changed = true
	}
	if a.historyEnd != 0 && early && at.t >= a.historyEnd && at.t-a.historyEnd <= maxGapInHistory {
		w.reopenHistory(a)
	}
	w.fact(a, at.t, new(state.Code()), started)
	if early {
		w.endHistory(a, at.t)
	}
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
	if a.Retired != 0 && t >= a.Retired {
		return
	}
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
	// say when that one stopped watching. It raises again what still holds, or
	// says which alarms stand once it has judged them.
	for _, a := range w.site.assets {
		if a.State != wire.Unknown {
			w.enter(a, wire.Unknown, nil, stamp{t: max(a.t, min(at.t, w.site.newest))})
		}
	}
	if n.States {
		return
	}
	for _, a := range w.site.activeAlarms() {
		w.alarm(&wire.Alarm{Name: a.Name, Priority: a.Priority, Text: a.Name + " ended: the gateway was wiped or replaced"}, at)
	}
}

func (w *writer) describe(d *wire.Description, at stamp) error {
	w.endEra(d, w.shown(at))
	w.site.describe(w.tx, *d)
	var err error
	for _, a := range d.Assets {
		_, failed := w.site.asset(w.tx, a.Name)
		err = cmp.Or(err, failed)
	}
	w.site.described, w.changed = w.shown(at), true
	w.exec(`UPDATE sites SET description = $2, described = $3 WHERE id = $1`, w.site.id, w.toJSON(d), w.site.described)
	return err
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
	w.site.health, w.changed = &present.Health{Health: *h, T: time.UnixMilli(w.shown(at)).UTC()}, true
	w.exec(`UPDATE sites SET health = $2 WHERE id = $1`, w.site.id, w.toJSON(w.site.health))
}

func modemCondition(m *wire.ModemHealth) string {
	if m == nil {
		return ""
	}
	return strings.TrimSuffix("Modem: SIM "+cmp.Or(m.SIM, "unknown")+", network "+cmp.Or(m.Registration, "unknown")+"; "+m.Problem, "; ")
}
