package sms

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// eventLine ends in hundredths of a second.
func eventLine(what string, at time.Time, zone *time.Location) string {
	return fmt.Sprintf("%s on %s:%02d.", what, at.In(zone).Format("2006/01/02, 15:04:05"), at.Nanosecond()/1e7)
}

// stationLine follows an event that a station stamped, whose milliseconds tell
// it from its neighbours.
func stationLine(at time.Time, zone *time.Location) string {
	return fmt.Sprintf(" Station clock %s:%03d.", at.In(zone).Format(time.TimeOnly), at.Nanosecond()/1e6)
}

// afterLine is empty for a negative duration, which only a wrong clock gives.
func afterLine(d time.Duration) string {
	if d < 0 {
		return ""
	}
	return fmt.Sprintf(" After %d hrs %d minutes.", d/time.Hour, d%time.Hour/time.Minute)
}

// fitting counts the leading items that fit in room characters. The first always does.
func fitting(items []string, room int) int {
	for i, item := range items {
		room -= utf8.RuneCountInString(item) + 2
		if room < 0 && i > 0 {
			return i
		}
	}
	return len(items)
}

func listOf(items []string, room int) string {
	shown := fitting(items, room)
	list := strings.Join(items[:shown], "; ")
	if shown < len(items) {
		list += fmt.Sprintf("; and %d more", len(items)-shown)
	}
	return list
}

// statusText puts the urgent alarms and the assets in an outage first, in case not all fit.
func statusText(name string, st Status, h Health) string {
	var alarms, assets []string
	for _, a := range slices.SortedStableFunc(slices.Values(st.Alarms), func(a, b wire.Alarm) int {
		return b.Priority.Rank() - a.Priority.Rank()
	}) {
		if a.Text == "" || strings.EqualFold(a.Text, a.Name) {
			alarms = append(alarms, a.Name)
		} else {
			alarms = append(alarms, fmt.Sprintf("%s (%s)", a.Text, a.Name))
		}
	}
	for _, a := range slices.SortedStableFunc(slices.Values(st.Assets), func(a, b wire.State) int {
		return count(b.Is.Outage()) - count(a.Is.Outage())
	}) {
		assets = append(assets, a.Asset+" "+string(a.Is))
	}
	text := name + ": No alarms."
	if len(alarms) > 0 {
		text = fmt.Sprintf("%s: Alarms (%d): %s.", name, len(alarms), listOf(alarms, 350))
	}
	if len(assets) > 0 {
		text += " Assets: " + listOf(assets, 150) + "."
	}
	signal := "unknown"
	if h.Signal != 0 {
		signal = fmt.Sprintf("%d dBm", h.Signal)
	}
	return fmt.Sprintf("%s Link %s. Signal %s.", text, cmp.Or(st.Link, "none"), signal)
}
