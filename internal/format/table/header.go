package table

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// Column is a column that a reader can use.
type Column struct {
	Key string
	// Names are its folded headings, best first, with spaces between them.
	// A heading also matches without its brackets and words for units.
	Names string
}

// Spec describes a kind of table. A heading goes to the first column that
// claims it.
type Spec struct {
	Columns []Column
	// Needs lists what a header must have: one key of each inner list.
	Needs [][]string
	// Bare, if set, gives the keys in order for a file that has no header and
	// begins with r, or nil if r is not data.
	Bare func(r Row) []string
	// ID, if set, is the key of a column whose text alone makes a row data. A
	// file whose rows need hold no number sets it, or its first may pass for units.
	ID string
}

// maxHeading is the longest text, in bytes, that is tried as a heading.
const maxHeading = 120

type finder struct {
	Spec
	Options
	ranks []map[string]int // for each column, each name's place
	notes []Problem
}

func newFinder(spec Spec, opts Options) (*finder, error) {
	f := &finder{Spec: spec, Options: opts}
	var keys []string
	for _, c := range spec.Columns {
		ranks := map[string]int{}
		for i, name := range strings.Fields(c.Names) {
			ranks[name] = i
		}
		f.ranks, keys = append(f.ranks, ranks), append(keys, c.Key)
	}
	for key := range opts.Columns {
		if !slices.Contains(keys, key) {
			return nil, Problem{Cause: fmt.Sprintf("--column: %s is not one of %s", Quote(key), strings.Join(keys, ", "))}
		}
	}
	if !slices.Contains([]string{"", "point", "comma"}, opts.Decimal) {
		return nil, Problem{Cause: "--decimal must be point or comma"}
	}
	return f, nil
}

// spellings gives a heading whole, without its brackets, and without its
// qualifiers as well.
func spellings(heading string) [3]string {
	if len(heading) > maxHeading {
		return [3]string{}
	}
	short := heading
	if i := strings.IndexAny(heading, "([（"); i > 0 {
		short = heading[:i]
	}
	words := slices.DeleteFunc(Words(uncamel(short)), func(w string) bool {
		return HoursIn(w) > 0 || slices.Contains([]string{"in", "of", "utc", "gmt", "local", "hex", "dec", "decimal", "hexadecimal", "modbus",
			"yyyy", "yy", "dd", "hh", "mm", "ss"}, w)
	})
	return [3]string{Fold(heading), Fold(short), strings.Join(words, "")}
}

// uncamel puts a space into "DurationHours".
func uncamel(text string) string {
	var out []rune
	for _, r := range text {
		if unicode.IsUpper(r) && len(out) > 0 && unicode.IsLower(out[len(out)-1]) {
			out = append(out, ' ')
		}
		out = append(out, r)
	}
	return string(out)
}

// match gives each key's column if r is a header, and otherwise nil.
func (f *finder) match(r Row) map[string]int {
	// A header has next to no numbers. Telling so first keeps long files fast.
	if r.numbers()*4 > r.Filled() {
		return nil
	}
	if found, missing := f.claim(r); missing == "" {
		return found
	}
	return nil
}

// claim gives each key's column in r, and the first needed key that has none.
func (f *finder) claim(r Row) (found map[string]int, missing string) {
	names := make([][3]string, len(r.Cells))
	for i, c := range r.Cells {
		names[i] = spellings(c.Text)
	}
	found, taken := map[string]int{}, map[int]bool{}
	for _, key := range slices.Sorted(maps.Keys(f.Options.Columns)) {
		if i := r.Find(f.Options.Columns[key]); i >= 0 {
			found[key], taken[i] = i, true
		} else {
			missing = cmp.Or(missing, key)
		}
	}
	for c, column := range f.Spec.Columns {
		if _, chosen := found[column.Key]; !chosen {
			if i := bestHeading(names, f.ranks[c], taken); i >= 0 {
				found[column.Key], taken[i] = i, true
			}
		}
	}
	for _, keys := range f.Needs {
		if !slices.ContainsFunc(keys, func(key string) bool { _, ok := found[key]; return ok }) {
			missing = cmp.Or(missing, keys[0])
		}
	}
	return found, missing
}

// numbers counts the cells that begin with a digit.
func (r Row) numbers() (n int) {
	for _, c := range r.Cells {
		if c.Text != "" && c.Text[0] >= '0' && c.Text[0] <= '9' {
			n++
		}
	}
	return n
}

// units reports whether a row holds nothing but units, such as "h" and "[V]".
func (r Row) units() bool {
	return !slices.ContainsFunc(r.Cells, func(c Cell) bool {
		return !Blank(c.Text) && HoursIn(c.Text) == 0 && !strings.ContainsAny(c.Text[:1], "([")
	})
}

// unitWords are what a row of units may say of a column, besides a unit of time.
const unitWords = "unit units date time datetime timestamp utc yyyy yy dd hh mm ss count number text v kv a ka w kw mw wh kwh mwh hz c bar rpm"

// describesColumns reports whether a row under a header is no data, since it
// has no number, and gives a unit or a format for at least one column.
func (r Row) describesColumns() bool {
	units, hasUnit := strings.Fields(unitWords), false
	for _, c := range r.Cells {
		bracketed := inBrackets(c.Text)
		if len(c.Text) > maxHeading || !bracketed && strings.ContainsAny(strings.ReplaceAll(c.Text, "m3", ""), "0123456789") {
			return false
		}
		words := Words(c.Text)
		hasUnit = hasUnit || bracketed || len(words) > 0 && !Blank(c.Text) &&
			!slices.ContainsFunc(words, func(w string) bool { return HoursIn(w) == 0 && !slices.Contains(units, w) })
	}
	return hasUnit && r.Filled() > 1
}

func inBrackets(text string) bool {
	return strings.HasPrefix(text, "(") || strings.HasPrefix(text, "[")
}

// givesUnits reports whether the row under a table's header gives its units.
func (f *finder) givesUnits(t *Table, r Row) bool {
	if id := t.Text(r, f.ID); !Blank(id) && !inBrackets(id) {
		return false
	}
	return r.describesColumns() && f.match(r) == nil
}

func bestHeading(names [][3]string, ranks map[string]int, taken map[int]bool) int {
	best, bestRank := -1, 0
	for i, forms := range names {
		for form, name := range forms {
			if rank, ok := ranks[name]; ok && !taken[i] && (best < 0 || rank*3+form < bestRank) {
				best, bestRank = i, rank*3+form
			}
		}
	}
	return best
}

// Find gives the column that a user means by a heading or a capital letter.
func (r Row) Find(want string) int {
	folded := Fold(want)
	if i := slices.IndexFunc(r.Cells, func(c Cell) bool {
		return c.Text == want || folded != "" && len(c.Text) <= maxHeading && Fold(c.Text) == folded
	}); i >= 0 {
		return i
	}
	if column, _ := reference(want); len(want) == 1 && column >= 0 && r.At(column).Text != "" {
		return column
	}
	return -1
}

// stack joins a header of two rows, such as "Start" over "Date" and "Time".
func stack(upper, lower Row) Row {
	joined, over := Row{N: lower.N}, ""
	for i := range max(len(upper.Cells), len(lower.Cells)) {
		under := lower.At(i).Text
		if upper.At(i).Text != "" || under == "" {
			over = upper.At(i).Text
		}
		if under == over || Blank(under) {
			under = ""
		}
		joined.Cells = append(joined.Cells, Cell{Text: trim(over + " " + under)})
	}
	return joined
}

// header tells whether rows begins with a header, and how many rows it takes.
func (f *finder) header(rows []Row) (header Row, columns map[string]int, height int) {
	columns = f.match(rows[0])
	if len(rows) > 1 && rows[1].N == rows[0].N+1 && rows[0].Filled() > 1 &&
		!slices.ContainsFunc(rows[1].Cells, func(c Cell) bool { return strings.ContainsAny(c.Text, "0123456789") }) {
		joined := stack(rows[0], rows[1])
		if both := f.match(joined); len(both) > max(len(columns), len(f.match(rows[1]))) ||
			both != nil && len(both) == len(columns) && rows[1].units() {
			return joined, both, 2
		}
	}
	return rows[0], columns, 1
}
