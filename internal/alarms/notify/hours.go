package notify

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Hours are a shift on the clocks of a zone. It starts on each of Days at From
// and lasts until the next To, so equal times give 24 hours.
type Hours struct {
	Zone string   `json:"zone"`
	Days []string `json:"days"` // mon to sun
	From string   `json:"from"` // such as 06:00
	To   string   `json:"to"`
}

func dayName(d time.Weekday) string { return strings.ToLower(d.String()[:3]) }

func checkDay(name string) error {
	for d := range time.Weekday(7) {
		if dayName(d) == name {
			return nil
		}
	}
	return fmt.Errorf("%.40q is none of mon, tue, wed, thu, fri, sat and sun", name)
}

func checkZone(name string) error {
	if _, err := time.LoadLocation(name); err != nil || name == "" || name == "Local" {
		return fmt.Errorf("%.60q is not a time zone such as Asia/Kolkata", name)
	}
	return nil
}

// minuteOf reads a time of day as minutes from midnight.
func minuteOf(clock string) (int, error) {
	t, err := time.Parse("15:04", clock)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a time from 00:00 to 23:59", clock)
	}
	return t.Hour()*60 + t.Minute(), nil
}

func (h *Hours) check() error {
	if len(h.Days) == 0 {
		return errors.New("choose at least one day")
	}
	for _, day := range h.Days {
		if err := checkDay(day); err != nil {
			return err
		}
	}
	for _, clock := range []string{h.From, h.To} {
		if _, err := minuteOf(clock); err != nil {
			return err
		}
	}
	return checkZone(h.Zone)
}

// opens is the first time from t on that lies within the hours. t is in their zone.
func (h *Hours) opens(t time.Time) time.Time {
	from, _ := minuteOf(h.From)
	to, _ := minuteOf(h.To)
	starts := func(d time.Weekday) bool { return slices.Contains(h.Days, dayName(d)) }
	open := func(t time.Time) bool {
		m, day := t.Hour()*60+t.Minute(), t.Weekday()
		if from < to {
			return starts(day) && from <= m && m < to
		}
		return starts(day) && m >= from || starts((day+6)%7) && m < to
	}
	if open(t) {
		return t
	}
	// A change of the clocks can move a start or skip a whole shift, so this
	// looks around each start, for over two weeks.
	const leeway = 2 * time.Hour
	for days := 0; ; days++ {
		start := time.Date(t.Year(), t.Month(), t.Day()+days, 0, from, 0, 0, t.Location())
		for at := start.Add(-leeway); at.Before(start.Add(leeway)); at = at.Add(time.Minute) {
			if at.After(t) && open(at) || days > 15 {
				return at
			}
		}
	}
}
