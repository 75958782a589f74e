package store

import "github.com/forewarn-ews/forewarn/internal/wire"

// age is how long ago a record was made. One whose time cannot be right is
// taken as new, so that no alarm is passed over for its clock.
func (w *writer) age(at stamp) int64 {
	if !Believable(at.sent, w.now) {
		return 0
	}
	return w.now - at.t
}

func (w *writer) raised(a *wire.Alarm, text string, at stamp) Occurrence {
	return Occurrence{Source: SourceGateway, Name: a.Name, Priority: a.Priority, Text: text, Raised: Moment(w.shown(at))}
}

// occur applies a record that gives an alarm's present state.
func (w *writer) occur(a *wire.Alarm, text string, at stamp) {
	if a.Active {
		o := w.raised(a, text, at)
		o.late = w.age(at) > LateAfter
		w.life.raise(o)
	} else if o, ok := w.life.active(SourceGateway, a.Name); ok {
		w.life.clear(o, w.shown(at), w.age(at), text)
	}
}

// occurred applies a record older than the alarm's present state, which dates
// from `known`. Such a raise is over by then, or by the next raise, unless its
// own clear follows and says when.
func (w *writer) occurred(a *wire.Alarm, text string, at stamp, known int64) {
	t := w.shown(at)
	if o, ok := w.currentAt(a.Name, t); ok && (o.Active() || int64(o.Cleared) > t) {
		if !a.Active && !o.Active() {
			w.exec(`UPDATE occurrences SET cleared = $2, cleared_text = $3 WHERE id = $1`, o.ID, t, text)
		}
		return
	}
	if !a.Active {
		return
	}
	o := w.raised(a, text, at)
	o.Cleared, o.late = Moment(max(known, t)), w.age(at) > longCleared
	w.query(`SELECT raised FROM occurrences WHERE site = $1 AND source = $2 AND name = $3 AND raised > $4 ORDER BY raised LIMIT 1`,
		w.site.id, SourceGateway, a.Name, t).one(&o.Cleared)
	w.life.change(w.life.insert(o), int64(o.Cleared), AlarmCleared, "", "")
}

// currentAt finds the last raise of a gateway's alarm up to t.
func (w *writer) currentAt(name string, t int64) (Occurrence, bool) {
	found := w.occurrences(`WHERE site = $1 AND source = $2 AND name = $3 AND raised <= $4 ORDER BY raised DESC, id DESC LIMIT 1`, w.site.id, SourceGateway, name, t)
	if len(found) == 0 {
		return Occurrence{}, false
	}
	return found[0], true
}

// alarmAck acknowledges the raise that its sender knew of, however late it comes.
func (w *writer) alarmAck(a *wire.AlarmAck, at stamp) {
	t := w.shown(at)
	o, ok := w.currentAt(a.Alarm, t)
	if !ok && at.doubtful {
		o, ok = w.life.active(SourceGateway, a.Alarm)
	}
	if ok {
		w.life.acknowledge(o, max(t, int64(o.Raised)), a.By, "by SMS")
	}
	w.logAt(at, Event{Type: EventAction, Name: a.Alarm, Text: acknowledgement(a.By, a.Alarm, "by SMS")})
}
