package model

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/format/spelling"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// value is a place in the file. Its node is nil if the key was left out. After
// the first mistake every reader returns something harmless, so callers check
// for failure only before they index or allocate by what they read.
type value struct {
	p    *parser
	node *yaml.Node
	key  string
}

func (v value) given() bool { return v.node != nil }

func (v value) is(kind yaml.Kind) bool { return v.node != nil && v.node.Kind == kind }

func (v value) fail(format string, args ...any) {
	if v.p.err != nil {
		return
	}
	line := 1
	if v.node != nil {
		line = v.node.Line
	}
	where := v.key
	if v.p.component != "" && v.p.component != v.key {
		where = v.p.component + ": " + where
	}
	v.p.err = Errorf(line, "%s: %s", where, fmt.Sprintf(format, args...))
}

func (v value) text() string {
	if !v.is(yaml.Scalar) {
		v.fail("expected one word or number")
		return ""
	}
	return strings.TrimSpace(v.node.Text)
}

// word reads one of a fixed list.
func (v value) word(among ...string) string {
	word := fold(v.text())
	if !slices.Contains(among, word) {
		v.fail("%.60q is not known%s", v.text(), hint(word, among))
	}
	return word
}

func fold(word string) string { return strings.ReplaceAll(strings.ToLower(word), "-", "_") }

func hint(word string, among []string) string {
	if near := spelling.Nearest(word, among); near != "" {
		return fmt.Sprintf(" (did you mean %q?)", near)
	}
	if len(among) == 0 || len(among) > 25 {
		return ""
	}
	return " (expected one of " + strings.Join(among, ", ") + ")"
}

// list reads a list of least to most items.
func (v value) list(least, most int) []value {
	if !v.is(yaml.List) {
		v.fail("expected a list, written [a, b]")
		return nil
	}
	if n := len(v.node.Items); n < least || n > most {
		if least == most {
			v.fail("the list has %d items and needs %d", n, least)
		}
		v.fail("the list has %d items and needs %d to %d", n, least, most)
		return nil
	}
	items := make([]value, len(v.node.Items))
	for i, item := range v.node.Items {
		items[i] = value{v.p, item, v.key}
	}
	return items
}

// each reads a list of exactly n values.
func (v value) each(n int, read func(value) float64) []float64 {
	values := make([]float64, n)
	for i, item := range v.list(n, n) {
		values[i] = read(item)
	}
	return values
}

// named reads a map whose keys the user chose. Each value's key is its name.
func (v value) named() []value {
	if !v.is(yaml.Map) {
		v.fail(`expected keys and values, written "key: value"`)
		return nil
	}
	var entries []value
	lines := map[string]int{}
	for _, pair := range v.node.Pairs {
		key := value{v.p, pair.Key, v.key}
		name := key.text()
		if first, seen := lines[name]; seen {
			key.fail("key %q is repeated (first on line %d)", name, first)
		} else if name == "" {
			key.fail("a name cannot be empty")
		}
		lines[name] = pair.Key.Line
		entries = append(entries, value{v.p, pair.Value, name})
	}
	return entries
}

// section is a map with a fixed set of keys.
type section struct {
	value
	entries map[string]*yaml.Node
}

func (v value) section(known ...string) section {
	s := section{v, map[string]*yaml.Node{}}
	for i, entry := range v.named() {
		key, at := fold(entry.key), value{v.p, v.node.Pairs[i].Key, v.key}
		switch {
		case slices.Contains(known, key) && s.entries[key] != nil:
			at.fail("key %q is repeated", key)
		case slices.Contains(known, key):
			s.entries[key] = entry.node
		case entry.is(yaml.Null) && spelling.Nearest(key, known) == "":
			at.fail("unknown key %q; put a space after each colon and write decimals with a point", entry.key)
		default:
			at.fail("unknown key %q%s", entry.key, hint(key, known))
		}
	}
	return s
}

func (s section) get(key string) value { return value{s.p, s.entries[key], key} }

func (s section) need(key string) value {
	if s.entries[key] == nil {
		s.fail("key %q is missing", key)
	}
	return s.get(key)
}

// oneOf returns whichever of two keys is there.
func (s section) oneOf(a, b string) value {
	switch first, second := s.get(a), s.get(b); {
	case first.given() && second.given():
		second.fail("cannot be used together with %q", a)
	case second.given():
		return second
	case !first.given():
		s.fail("needs key %q or %q", a, b)
	}
	return s.get(a)
}

func (s section) refuse(why string, keys ...string) {
	for _, key := range keys {
		if v := s.get(key); v.given() {
			v.fail("%s", why)
		}
	}
}

var quantityPattern = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(/?)\s*([a-zA-Z]*)$`)

var endsInUnit = regexp.MustCompile(`\d.*\pL\.?$`)

// quantity reads a number and its unit, which is 0 hours if there is none.
func (v value) quantity() (number, unit float64, per bool) {
	text := v.text()
	parts := quantityPattern.FindStringSubmatch(text)
	if parts == nil {
		if strings.Contains(text, ",") {
			v.fail("%.60q is not a number; write decimals with a point and no thousands separator", text)
		}
		v.fail("%.60q is not a number", text)
		return 1, 0, false
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	if size := math.Abs(number); err != nil || size > 1e100 || size != 0 && size < 1e-300 {
		v.fail("%.60s is out of range", text)
		return 1, 0, false
	}
	unit, per = duration.UnitHours(parts[3]), parts[2] != ""
	if unit == 0 && (per || parts[3] != "") {
		v.fail("%.60q has an unknown unit (the units are s, min, h, d and yr)", text)
	}
	return number, unit, per
}

func (v value) number() float64 {
	number, unit, _ := v.quantity()
	if unit != 0 {
		v.fail("%q must be a plain number, without a unit", v.text())
	}
	return number
}

// hours reads a duration; a plain number is in hours.
func (v value) hours() float64 {
	if text := v.text(); !strings.Contains(text, "/") && (strings.Contains(text, ":") || endsInUnit.MatchString(text)) {
		hours, err := duration.Hours(text)
		size := math.Abs(hours)
		if err != nil {
			v.fail("%v", err)
		} else if size > 1e104 || size != 0 && size < 1e-304 {
			v.fail("%.60s is out of range", text)
		}
		return hours
	}
	number, _, per := v.quantity()
	if per {
		v.fail("%q is a rate, and a time such as 3h is needed", v.text())
	}
	return number
}

func (v value) perHour() float64 {
	number, unit, per := v.quantity()
	if per && unit != 0 {
		number /= unit
	} else if unit != 0 {
		v.fail("%q is a time, and a rate such as 0.5/yr is needed", v.text())
	}
	return number
}

// positive and notNegative check a number that was read from v.
func (v value) positive(x float64) float64 {
	if x <= 0 {
		v.fail("must be above 0, not %s", v.text())
		return 1
	}
	return x
}

func (v value) notNegative(x float64) float64 {
	if x < 0 {
		v.fail("must be 0 or more, not %s", v.text())
	}
	return max(x, 0)
}

func (v value) factor() float64   { return v.positive(v.number()) }
func (v value) duration() float64 { return v.positive(v.hours()) }

func (v value) probability() float64 {
	p := v.number()
	if p < 0 || p > 1 {
		v.fail("must be a probability from 0 to 1, not %s", v.text())
	}
	return min(max(p, 0), 1)
}

// Complement is 1 - p, where p was read from text. It subtracts before
// rounding, so that 0.999999999999 leaves 1e-12 to the last digit.
func Complement(text string, p float64) float64 {
	if p < 0.5 {
		return 1 - p
	}
	exact, ok := new(big.Rat).SetString(text)
	if !ok {
		return 1 - p
	}
	rest, _ := exact.Sub(big.NewRat(1, 1), exact).Float64()
	return max(rest, 0)
}

func (v value) whole(least, most int) int {
	x := v.number()
	if x != math.Trunc(x) || x < float64(least) || x > float64(most) {
		v.fail("must be a whole number from %d to %d, not %s", least, most, v.text())
		return least
	}
	return int(x)
}

func (v value) level() Level {
	x := v.notNegative(v.number())
	if x > maxOutput || x > 0 && LevelOf(x) == 0 {
		v.fail("an output must be 0 or from 1e-9 to 1e9, not %s", v.text())
		return One
	}
	return LevelOf(x)
}

func (v value) positiveLevel() Level {
	v.positive(v.number())
	return v.level()
}

func (v value) flag() bool {
	return slices.Contains([]string{"true", "yes", "on"}, v.word("true", "false", "yes", "no", "on", "off"))
}

// addsUpToOne checks a total of probabilities, which the caller then divides by.
func (v value) addsUpToOne(total float64) float64 {
	if math.Abs(total-1) > 1e-9 {
		v.fail("the probabilities add up to %.12g, not 1", total)
		return 1
	}
	return total
}
