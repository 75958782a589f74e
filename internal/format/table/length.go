package table

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
)

// HoursIn is the length of a unit of time, such as "min"; 0 for any other
// word. A year is 8760 h and a month a twelfth of it.
func HoursIn(unit string) float64 {
	if hours := duration.UnitHours(unit); hours >= 1.0/3600 { // in a heading, "us" and "ms" are likelier other words
		return hours
	}
	return 0
}

// TimeUnit is the length in hours of the unit that a column's heading names,
// as "Duration (min)" does; 0 if it names none, or more than one like "h:mm".
func (t *Table) TimeUnit(key string) (hours float64) {
	for _, word := range Words(uncamel(t.Label(key))) {
		if h := HoursIn(word); h > 0 && hours > 0 && h != hours {
			return 0
		} else if h > 0 {
			hours = h
		}
	}
	return hours
}

// Hours reads a length of time: "3d", "1 h 30 min", "1:30" (hours and minutes,
// unless the heading says otherwise) or a plain number of units, each unit
// hours long. If unit is 0, a plain number is refused.
func (n Numbers) Hours(c Cell, unit float64) (float64, error) {
	if _, ok := parseNumber(c.Text, '.'); ok || !strings.ContainsFunc(c.Text, unicode.IsLetter) && !strings.Contains(c.Text, ":") {
		v, err := n.Float(c)
		if err == nil && unit == 0 {
			err = fmt.Errorf("%s has no unit; put one in the heading, or give --unit min, h or d", Quote(c.Text))
		}
		return v * unit, err
	}
	if v, ok := parseNumber(c.Text, ','); ok && unit > 0 { // 1,5E+03
		return v * unit, nil
	}
	if strings.Contains(c.Text, ":") {
		return n.clockHours(c, unit)
	}
	return n.sumTerms(c.Text)
}

func notLength(text string) error {
	return fmt.Errorf("%s is not a length of time such as 90, 1:30, 45min or 3d", Quote(text))
}

var clockFormat = regexp.MustCompile(`\pL+(?: ?: ?\pL+)+`)

// clockParts reads a format such as "mm:ss" or "d:hh:mm" in a heading.
func clockParts(heading string) (parts []float64) {
	for word := range strings.SplitSeq(clockFormat.FindString(strings.ToLower(heading)), ":") {
		word = trim(word)
		if len(word) > 1 && strings.Trim(word, word[:1]) == "" {
			word = word[:1]
		}
		hours := HoursIn(word)
		if hours == 0 || len(parts) > 0 && hours >= parts[len(parts)-1] {
			return nil
		}
		parts = append(parts, hours)
	}
	return parts
}

func (n Numbers) clockHours(c Cell, unit float64) (hours float64, err error) {
	parts, sizes := strings.Split(c.Text, ":"), []float64{1, 1.0 / 60, 1.0 / 3600}
	fromMinutes := len(n.clock) == 2 && n.clock[0] < 1
	switch {
	case len(parts) == len(n.clock):
		sizes = n.clock
	case fromMinutes && c.hoursAndMinutes && len(parts) == 3: // a spreadsheet takes a typed 04:30 for hours
		parts, sizes = parts[:2], n.clock
	case fromMinutes && len(parts) == 3 && strings.Trim(parts[0], "0") != "" && parts[2] == "00":
		return 0, fmt.Errorf("%s could be hours, or the heading's minutes as a spreadsheet saves them; write it with a unit, as in 25min", Quote(c.Text))
	case len(parts) == 2 && unit > 0 && unit < 1:
		return 0, fmt.Errorf("%s could be hours or minutes; write it as h:mm:ss", Quote(c.Text))
	case len(parts) > 3:
		return 0, notLength(c.Text)
	}
	for i, part := range parts {
		v, err := strconv.ParseFloat(strings.Replace(part, ",", ".", 1), 64)
		allowed := "0123456789"
		if i == len(parts)-1 {
			allowed += ".,"
		}
		if err != nil || strings.Trim(part, allowed) != "" || v > 1e9 || i > 0 && v*sizes[i] >= sizes[i-1]*(1-1e-9) {
			return 0, notLength(c.Text)
		}
		hours += v * sizes[i]
	}
	return hours, nil
}

func (n Numbers) sumTerms(text string) (hours float64, err error) {
	for rest := text; rest != ""; {
		at := strings.IndexFunc(rest, func(r rune) bool { return unicode.IsLetter(r) && r != 'e' && r != 'E' })
		if at <= 0 {
			return 0, notLength(text)
		}
		after := strings.TrimLeftFunc(rest[at:], unicode.IsLetter)
		unit := HoursIn(rest[at : len(rest)-len(after)])
		if unit == 0 {
			return 0, notLength(text)
		}
		v, err := n.Float(Cell{Text: trim(rest[:at])})
		if err != nil {
			return 0, err
		}
		if v < 0 {
			return 0, notLength(text)
		}
		hours, rest = hours+v*unit, strings.TrimLeft(after, " ,.")
	}
	return hours, nil
}
