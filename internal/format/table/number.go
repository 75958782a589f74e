package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Numbers reads the numbers of one column.
type Numbers struct {
	mark byte // the decimal mark; 0 if nothing settles it
	// pointIsUsual is true where a lone 1.234 is read with a decimal point:
	// anywhere but in a file with semicolons or with decimal commas.
	pointIsUsual bool
	// clock is the length in hours of each part of a value such as 04:30, if
	// the heading spells them out as "mm:ss" does.
	clock []float64
}

// Numbers looks through a column for its decimal mark, so that one 1,5 settles
// what 1,234 means in another row.
func (t *Table) Numbers(key string) Numbers {
	n := t.decimalMark(key)
	n.clock = clockParts(t.Label(key))
	return n
}

func (t *Table) decimalMark(key string) Numbers {
	if t.decimal != "" {
		return Numbers{mark: map[string]byte{"point": '.', "comma": ','}[t.decimal]}
	}
	var point, comma bool
	for _, r := range t.All {
		if c := t.Cell(r, key); !c.Number && strings.ContainsAny(c.Text, ".,") {
			digits := strings.TrimRightFunc(c.Text, func(r rune) bool { return !unicode.IsDigit(r) })
			_, asPoint := parseNumber(digits, '.')
			_, asComma := parseNumber(digits, ',')
			point, comma = point || asPoint && !asComma, comma || asComma && !asPoint
		}
	}
	switch {
	case point && !comma:
		return Numbers{mark: '.'}
	case comma && !point:
		return Numbers{mark: ','}
	}
	return Numbers{pointIsUsual: t.separator != ';' && !comma}
}

// Float reads a finite number, with or without thousands separators.
func (n Numbers) Float(c Cell) (float64, error) {
	if v, ok := n.simple(c.Text); ok {
		return v, nil
	}
	asPoint, point := parseNumber(c.Text, '.')
	asComma, comma := parseNumber(c.Text, ',')
	switch {
	case !point && !comma:
		return 0, fmt.Errorf("%s is not a number", Quote(c.Text))
	case !point:
		return asComma, nil
	case !comma, asPoint == asComma, c.Number, n.mark == '.', n.pointIsUsual && strings.Contains(c.Text, "."):
		return asPoint, nil
	case n.mark == ',':
		return asComma, nil
	}
	return 0, fmt.Errorf("%s could be %v or %v; say which with --decimal point or --decimal comma", Quote(c.Text), asPoint, asComma)
}

// simple reads a sign and up to 15 digits with the column's decimal mark, which
// is nearly every cell of a long file. One division then rounds correctly.
func (n Numbers) simple(text string) (float64, bool) {
	mark := n.mark
	if n.pointIsUsual {
		mark = '.'
	}
	body, negative := strings.CutPrefix(text, "-")
	digits, whole, marked, divisor := 0, 0.0, false, 1.0
	for i := range len(body) {
		switch c := body[i]; {
		case c >= '0' && c <= '9':
			digits, whole = digits+1, 10*whole+float64(c-'0')
			if marked {
				divisor *= 10
			}
		case c == mark && !marked:
			marked = true
		default:
			return 0, false
		}
	}
	if negative {
		whole = -whole
	}
	return whole / divisor, digits > 0 && digits <= 15
}

// maxCount is above any count of customers or units.
const maxCount = 1e12

// Count reads a whole number from 0, so 1,234 and 1.234 are both in thousands
// unless the column has shown its decimal mark.
func (n Numbers) Count(c Cell) (int64, error) {
	v, err := n.Float(c)
	if n.mark == 0 && !c.Number {
		asPoint, _ := parseNumber(c.Text, '.')
		asComma, _ := parseNumber(c.Text, ',')
		if larger := max(asPoint, asComma); larger > 0 {
			v, err = larger, nil
		}
	}
	if err != nil || v < 0 || v > maxCount || v != math.Trunc(v) {
		return 0, fmt.Errorf("%s is not a whole number from 0 up", Quote(c.Text))
	}
	return int64(v), nil
}

// parseNumber reads text given its decimal mark. The other mark, spaces and
// apostrophes may part groups of three digits, or of two as in 12,34,567.
func parseNumber(text string, mark byte) (float64, bool) {
	text, sign := strings.TrimPrefix(text, "+"), 1.0
	if rest := strings.TrimPrefix(strings.TrimPrefix(text, "-"), "−"); rest != text {
		text, sign = rest, -1
	}
	whole, fraction, marked := strings.Cut(text, string(mark))
	groups := strings.Split(strings.Map(func(r rune) rune {
		if strings.ContainsRune(".,'’ \u00A0\u202F\u2009", r) {
			return ' '
		}
		return r
	}, whole), " ")
	if last := len(groups) - 1; last > 0 {
		if len(groups[0]) == 0 || len(groups[0]) > 3 || groups[0][0] == '0' || len(groups[last]) != 3 ||
			slices.ContainsFunc(groups[1:], func(g string) bool { return len(g) < 2 || len(g) > 3 || strings.Trim(g, "0123456789") != "" }) {
			return 0, false
		}
	}
	text = strings.Join(groups, "")
	if marked {
		text += "." + fraction
	}
	if strings.ContainsFunc(text, func(r rune) bool { return !strings.ContainsRune("0123456789.eE+-", r) }) || strings.IndexAny(text, "+-") == 0 {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, false
	}
	return sign * v, true
}
