package store

import (
	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// age is how long ago a record was made. One whose time cannot be right is
// taken as new, so that no alarm is passed over for its clock.
func (w *writer) age(at stamp) int64 {
	if !Believable(at.sent, w.now) {
		return 0
	}
	return w.now - at.t
}

func (w *writer) report(a *wire.Alarm, text string, at stamp) alarm.Report {
	return alarm.Report{Name: a.Name, Active: a.Active, Priority: a.Priority, Text: text, At: Moment(w.shown(at)), Age: w.age(at)}
}

// occur applies a record that gives an alarm's present state.
func (w *writer) occur(a *wire.Alarm, text string, at stamp) {
	w.life.machine().Apply(w.report(a, text, at))
}

// occurred applies a record older than the alarm's present state, which dates from `known`.
func (w *writer) occurred(a *wire.Alarm, text string, at stamp, known int64) {
	w.life.machine().ApplyPast(w.report(a, text, at), Moment(known))
}

func (w *writer) alarmAck(a *wire.AlarmAck, at stamp) {
	w.life.machine().AcknowledgeBySMS(a.Alarm, a.By, Moment(w.shown(at)), at.doubtful, w.inOrder)
	w.logAt(at, Event{Type: EventAction, Name: a.Alarm, Text: alarm.Acknowledgement(a.By, a.Alarm, alarm.BySMS)})
}
