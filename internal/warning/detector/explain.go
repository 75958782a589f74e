package detector

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Label names a reading or a condition for people.
type Label struct {
	Name, Unit string
	Key        string // tells it apart even if it is renamed; empty if that is Name
}

// Labels names the columns of a detector, in their order.
type Labels struct{ Readings, Conditions []Label }

// IsTemperature reports whether a unit is that of a temperature, which has no zero to take a share from.
func IsTemperature(unit string) bool {
	return slices.Contains([]string{"degc", "°c", "ºc", "c", "degf", "°f", "f", "k"}, strings.ToLower(strings.ReplaceAll(unit, " ", "")))
}

// Explain says which reading is off, by how much, against what and since when.
func (l Labels) Explain(f Finding, zone *time.Location) string {
	label := l.Readings[f.Reading]
	size, side := label.amount(f.Amount), "above"
	if f.Amount < 0 {
		side = "below"
	}
	// Without a unit it may be a temperature.
	if !math.IsNaN(f.Share) && label.Unit != "" && !IsTemperature(label.Unit) {
		size = fmt.Sprintf("%s%% (%s)", rounded(100*f.Share), size)
	}
	layout := "2006-01-02 15:04 MST"
	if f.Since%time.Minute.Milliseconds() != 0 {
		layout = "2006-01-02 15:04:05 MST"
	}
	return fmt.Sprintf("%s is %s %s %s, drifting since %s", label.Name, size, side, l.Normal(), time.UnixMilli(f.Since).In(zone).Format(layout))
}

// Usual says how far the reading of a finding would have to stray for a warning.
func (l Labels) Usual(f Finding) string {
	return fmt.Sprintf("Over such a time it normally stays within %s", l.Readings[f.Reading].amount(f.Limit))
}

// Normal says what the readings are judged against, such as "normal for its load and air".
func (l Labels) Normal() string {
	if len(l.Conditions) == 0 {
		return "its normal level"
	}
	return "normal for its " + List(l.Conditions)
}

// Notices words the smallest change that a reading would be warned of, such as "4.5 °C" or "20%".
func (l Labels) Notices(reading int, s ReadingStatus) string {
	if s.Proportional {
		return rounded(100*s.Notices) + "%"
	}
	return l.Readings[reading].amount(s.Notices)
}

// List joins names as a sentence does.
func List(labels []Label) string {
	names := make([]string, len(labels))
	for i, l := range labels {
		names[i] = l.Name
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

func (l Label) amount(v float64) string { return strings.TrimSpace(rounded(v) + " " + l.Unit) }

// rounded gives a number's size to two digits.
func rounded(v float64) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(math.Abs(v), 'g', 2, 64), 64) // reads its own form
	return strconv.FormatFloat(v, 'f', -1, 64)
}
