package wire

import (
	"errors"
	"fmt"
	"time"
)

// ControlMissed tells a gateway of alarms that its Standing listed and the
// cloud had as restored, so that the staff may last have been told the same.
// The body is a list of their names. It is sent once, and not answered.
const ControlMissed = "missed"

// Standing states the present as of its place in the stream: every alarm that
// stands, and the state of each asset. The cloud mends any difference.
type Standing struct {
	Alarms []StandingAlarm `json:"alarms,omitempty"`
	// Undecided names alarms that the site cannot judge yet, for want of a
	// reading or because a delay is running. They stay as the cloud has them.
	Undecided []string `json:"undecided,omitempty"`
	Assets    []State  `json:"assets,omitempty"`
	// AfterLoss means that records may be missing before this one, so that an
	// alarm may have been restored and raised again unseen.
	AfterLoss bool `json:"after_loss,omitempty"`
}

// StandingAlarm is an alarm that has been raised and not restored.
type StandingAlarm struct {
	Name     string    `json:"name"`
	Priority Priority  `json:"priority,omitempty"`
	Text     string    `json:"text,omitempty"`
	Since    time.Time `json:"since,omitzero"`
}

// Alarm is a as the record that raised it.
func (a StandingAlarm) Alarm() *Alarm {
	return &Alarm{Name: a.Name, Active: true, Priority: a.Priority, Text: a.Text}
}

// StandingOf sums up the alarms and states in records, the later over the earlier.
func StandingOf(records []Record) *Standing {
	alarms, assets := map[string]int{}, map[string]int{} // the last record of each
	for i, r := range records {
		if r.Alarm != nil {
			alarms[r.Alarm.Name] = i
		}
		if r.State != nil {
			assets[r.State.Asset] = i
		}
	}
	s := &Standing{}
	for i, r := range records {
		if a := r.Alarm; a != nil && a.Active && alarms[a.Name] == i {
			s.Alarms = append(s.Alarms, StandingAlarm{Name: a.Name, Priority: a.Priority, Text: a.Text, Since: r.Time})
		}
		if r.State != nil && assets[r.State.Asset] == i {
			s.Assets = append(s.Assets, *r.State)
		}
	}
	return s
}

func (s *Standing) check() error {
	if len(s.Alarms) > MaxPoints || len(s.Assets) > MaxPoints {
		return fmt.Errorf("a statement of what stands holds up to %d alarms and as many assets", MaxPoints)
	}
	var errs []error
	for i := range s.Alarms {
		a := &s.Alarms[i]
		a.Text, a.Priority = CleanText(a.Text), a.Priority.known()
		errs = append(errs, checkName("alarm", a.Name))
	}
	for _, a := range s.Assets {
		errs = append(errs, a.check())
	}
	return errors.Join(errs...)
}
