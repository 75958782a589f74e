package site

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/format/figure"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// field is one key of a section, which may be absent. Its methods read the
// value as some type; if it is absent or wrong they return the default, having
// reported what is wrong.
type field struct {
	s    *section
	key  string
	at   *yaml.Node // where messages point
	node *yaml.Node // nil if absent
}

func (f field) set() bool { return f.node != nil }

func (f field) fail(format string, args ...any) {
	f.s.problems.add(f.s.problem(f.at, f.key, format, args...))
}

func (f field) warn(format string, args ...any) {
	f.s.warnings.add(f.s.problem(f.at, f.key, format, args...))
}

// reject quotes the value as it was typed, so a variable shows by its name.
func (f field) reject(format string, args ...any) {
	f.fail("%.80q %s", f.node.Text, fmt.Sprintf(format, args...))
}

var variable = regexp.MustCompile(`\$\$\{|\$\{([A-Za-z_]\w*\})?`)

// expand fills in each ${VAR} of a scalar; "$${" stands for "${". Values are
// put in after the YAML is parsed and are not searched again, so they are only
// ever text. unset reports a variable that has no value.
func (f field) expand(unset func(string, ...any)) (string, bool) {
	switch {
	case !f.set():
		return "", false
	case f.node.Kind == yaml.Null:
		f.fail("has no value")
		return "", false
	case f.node.Kind != yaml.Scalar:
		f.fail("expected one value, not a list or a block of keys")
		return "", false
	case !strings.Contains(f.node.Text, "${"):
		return f.node.Text, true
	}
	ok := true
	text := variable.ReplaceAllStringFunc(f.node.Text, func(ref string) string {
		switch ref {
		case "$${":
			return "${"
		case "${":
			f.fail(`write a variable as ${NAME}, or "$${" for the characters themselves`)
			ok = false
			return ""
		}
		name := ref[2 : len(ref)-1]
		value, _ := f.s.Env(name)
		if value == "" {
			unset("environment variable %s is not set", name)
			ok = false
		}
		return value
	})
	return text, ok
}

// lack reports something that the file needs from the machine it runs on.
func (f field) lack(format string, args ...any) {
	p := f.s.problem(f.at, f.key, format, args...)
	p.unavailable = f.s.Detached
	if p.unavailable {
		f.s.unavailable++
		if f.s.unavailable > maxUnavailable {
			return
		}
	}
	f.s.problems.add(p)
}

func (f field) scalar() (string, bool) {
	if f.set() && f.node.Text == Redacted {
		f.fail("is %s, which only a password or a PIN may be; it must not share an anchor with one", Redacted)
		return "", false
	}
	text, ok := f.expand(f.lack)
	return strings.TrimSpace(text), ok
}

// text reads one line of at most limit bytes. Empty text gives the default.
func (f field) text(def string, limit int) string {
	if f.set() && f.node.Kind == yaml.Null {
		return def
	}
	text, ok := f.scalar()
	if !ok || text == "" {
		return def
	}
	if err := checkLine(text, limit); err != nil {
		f.fail("%v", err)
		return def
	}
	return text
}

func checkLine(text string, limit int) error {
	switch {
	case len(text) > limit:
		return fmt.Errorf("is longer than %d bytes", limit)
	case strings.ContainsFunc(text, unicode.IsControl), !utf8.ValidString(text):
		return errors.New("must be one line, without tabs or control characters")
	}
	return nil
}

// filled reads text that may not be empty.
func (f field) filled() (string, bool) {
	text, ok := f.scalar()
	if ok && text == "" {
		f.fail("has no value")
	}
	return text, ok && text != ""
}

// whole reads a whole number from lo to hi, neither of them negative.
func (f field) whole(def, lo, hi int) int {
	text, ok := f.scalar()
	if !ok {
		return def
	}
	n, err := parseUint(text)
	if err != nil || n < uint64(lo) || n > uint64(hi) {
		f.reject("is not a whole number from %d to %d", lo, hi)
		return def
	}
	return int(n)
}

// number reads a number no further than limit from zero.
func (f field) number(def, limit float64) float64 {
	text, ok := f.scalar()
	if !ok {
		return def
	}
	v, err := parseNumber(text)
	switch {
	case err != nil:
		f.reject("%v", err)
	case math.Abs(v) > limit:
		f.reject("is not between %g and %g", -limit, limit)
	default:
		return v
	}
	return def
}

func (f field) flag(def bool) bool {
	text, ok := f.scalar()
	if !ok {
		return def
	}
	switch fold(text) {
	case "true", "yes", "on", "1":
		return true
	case "false", "no", "off", "0":
		return false
	}
	f.reject("is not true or false")
	return def
}

// choose reads one of a fixed list of words, in any letter case.
func choose[T ~string](f field, def T, words ...T) T {
	text, ok := f.scalar()
	if !ok {
		return def
	}
	var names []string
	for _, w := range words {
		if fold(text) == fold(string(w)) {
			return w
		}
		names = append(names, string(w))
	}
	f.reject("is not one of %s", strings.Join(names, ", "))
	return def
}

const day = 24 * time.Hour

func (f field) duration(def, lo, hi time.Duration) time.Duration {
	text, ok := f.scalar()
	if !ok {
		return def
	}
	d, err := duration.Parse(text)
	switch {
	case err != nil || d < 0:
		f.reject("%s", duration.Reason(err))
	case d < lo || d > hi:
		short := strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace
		f.reject("is not between %s and %s", short(lo.String()), short(hi.String()))
	default:
		return d
	}
	return def
}

var sizeUnits = map[string]float64{
	"b": 1, "kb": 1 << 10, "kib": 1 << 10, "mb": 1 << 20, "mib": 1 << 20, "gb": 1 << 30, "gib": 1 << 30,
}

var sizeTerm = regexp.MustCompile(`^([\d.,][\d.,' ]*)([a-z]+) *`)

// sumSizes adds up terms such as "1GB 512MB", in bytes.
func sumSizes(text string) (total float64, ok bool) {
	for text = figure.Plain(text); text != ""; {
		term := sizeTerm.FindStringSubmatch(text)
		if term == nil || sizeUnits[term[2]] == 0 {
			return 0, false
		}
		n, err := parseNumber(term[1])
		if err != nil {
			return 0, false
		}
		total, ok, text = total+n*sizeUnits[term[2]], true, text[len(term[0]):]
	}
	return math.Round(total), ok
}

func (f field) size(def, lo, hi int64) int64 {
	text, ok := f.scalar()
	if !ok {
		return def
	}
	n, ok := sumSizes(text)
	if !ok || n < float64(lo) || n > float64(hi) {
		f.reject("is not a size with a unit from %dKB to %dGB, such as 256MB", lo>>10, hi>>30)
		return def
	}
	return int64(n)
}

// list reads up to limit items. A lone scalar is a list of one.
func (f field) list(limit int) []field {
	switch {
	case !f.set() || f.node.Kind == yaml.Null:
		return nil
	case f.node.Kind == yaml.Scalar:
		return []field{f}
	case f.node.Kind == yaml.Map:
		f.fail(`expected a list, each item starting with "- "`)
		return nil
	case len(f.node.Items) > limit:
		f.fail("has more than %d items", limit)
		return nil
	}
	items := make([]field, len(f.node.Items))
	for i, n := range f.node.Items {
		items[i] = field{s: f.s, key: f.key, at: n, node: n}
	}
	return items
}

// section opens the value as a block of keys; nil if it is absent or empty.
func (f field) section(where string) *section {
	if !f.set() || f.node.Kind == yaml.Null {
		return nil
	}
	s := f.s.open(f.node, where)
	if f.s.entry.Kind != "" {
		s.entry, s.block = f.s.entry, joinGiven(".", f.s.block, f.key)
	}
	return s
}

// sections opens each item of a list as a block of keys.
func (f field) sections(where string, limit int) []*section {
	var all []*section
	for _, item := range f.list(limit) {
		if s := item.section(where); s != nil {
			s.entry = Entry{} // only the whole message says which item this is
			all = append(all, s)
		}
	}
	return all
}

// entries is sections for items that have a form of their own, in which a
// problem is shown at its key.
func (f field) entries(kind string, limit int) []*section {
	all := f.sections(kind, limit)
	for _, s := range all {
		s.entry, s.block = Entry{Kind: kind}, ""
	}
	return all
}

// claim reports a name that something else of its kind already has, in any
// letter case.
func (f field) claim(kind, name string) {
	key := [2]string{kind, strings.ToLower(name)}
	first, taken := f.s.taken[key]
	switch {
	case !taken:
		f.s.taken[key] = f.at
	case first.File == f.at.File:
		f.reject("is already used on line %d", first.Line)
	default:
		f.reject("is already used at %s:%d", first.File, first.Line)
	}
}
