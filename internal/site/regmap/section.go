package regmap

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// section reads the rows under one header.
type section struct {
	*table.Table
	opts    Options
	res     *Result
	address addressReader
	scale   scaleReader
	offsets table.Numbers
	bytes   bool   // the count column is in bytes
	titled  string // the Modbus table that the latest title names
	said    map[string]bool
}

var spare = regexp.MustCompile(`^(reserved?|reserviert|res|rsvd|spare|unused|notused|pad|padding|保留|预留)(\d*|for.*)$`)

func newSection(t *table.Table, opts Options, res *Result) (*section, error) {
	s := &section{Table: t, opts: opts, res: res, said: map[string]bool{}}
	s.checkColumns()
	s.chooseAddress()
	s.titled = cmp.Or(tableInTitle(t.Heading("address")), tableInTitle(t.Title), tableInTitle(t.Sheet))
	s.offsets = t.Numbers("offset")
	s.bytes = strings.Contains(table.Fold(t.Heading("count")), "byte") || s.most(func(r table.Row) bool {
		kind, _, err := parseType(s.Text(r, "type"), 0)
		return err == nil && s.Text(r, "count") == strconv.Itoa(2*words(kind))
	})
	var used []string
	for _, c := range spec().Columns {
		if t.Has(c.Key) {
			used = append(used, c.Key+"="+table.Quote(t.Heading(c.Key)))
		}
	}
	s.say(t.Header, "columns: %s", strings.Join(used, " "))
	return s, s.settleScale()
}

// say makes a note, once however many rows give cause for it.
func (s *section) say(r table.Row, format string, args ...any) {
	if p := s.Problem(r, format, args...); !s.said[p.Cause] {
		s.said[p.Cause], s.res.Notes = true, append(s.res.Notes, p)
	}
}

func (s *section) some(holds func(table.Row) bool) bool { return slices.ContainsFunc(s.All, holds) }

func (s *section) most(holds func(table.Row) bool) bool {
	n := 0
	for _, r := range s.All {
		if holds(r) {
			n++
		}
	}
	return 2*n > len(s.All)
}

// checkColumns judges by their content the headings that vendors use in more
// than one sense.
func (s *section) checkColumns() {
	names := func(key string) func(table.Row) bool {
		return func(r table.Row) bool { _, err := parseTable(s.Text(r, key)); return err == nil }
	}
	if !s.Has("table") && s.most(names("type")) && !s.some(func(r table.Row) bool { _, _, err := parseType(s.Text(r, "type"), 0); return err == nil }) {
		s.Move("type", "table")
	}
	if s.opts.Columns["table"] == "" && !s.some(names("table")) {
		s.Drop("table")
	}
	// "Offset" is as often a register's place in its block, and then only grows.
	last := -1
	if s.opts.Columns["offset"] == "" && s.most(func(r table.Row) bool {
		n, err := strconv.ParseInt(s.Text(r, "offset"), 0, 32)
		grows := err == nil && int(n) > last && n > 0
		last = int(n)
		return grows
	}) {
		s.say(s.Header, "column %s looks like addresses and is not added to values; --column offset=HEADING adds it", table.Quote(s.Heading("offset")))
		s.Drop("offset")
	}
}

func (s *section) read(seen map[string]int) {
	for _, r := range s.Rows {
		p, err := s.point(r)
		if err == nil {
			key := fmt.Sprint(p.Name, " ", slug(p.group), " ", p.place(), p.Type, p.Scale)
			if first, again := seen[key]; again {
				err = fmt.Errorf("repeats row %d", first)
			} else {
				seen[key], s.res.Points = r.N, append(s.res.Points, p)
				continue
			}
		}
		cause := err.Error()
		if label := s.Text(r, "name"); label != "" && r.Filled() > 1 {
			cause = table.Quote(label) + ": " + cause
		}
		s.res.Unused = append(s.res.Unused, s.Problem(r, "%s", cause))
	}
}

func (s *section) point(r table.Row) (Point, error) {
	label := cmp.Or(s.Text(r, "name"), s.Text(r, "path"))
	switch {
	case r.Remark():
		s.titled = cmp.Or(tableInTitle(r.First()), s.titled)
		return Point{}, fmt.Errorf("%s is a title or a remark", table.Quote(r.First()))
	case spare.MatchString(table.Fold(label)) || spare.MatchString(table.Fold(s.Text(r, "type"))):
		return Point{}, errors.New("a reserved register")
	case s.Text(r, "address") == "":
		return Point{}, errors.New("no address")
	case slices.Contains([]string{"w", "wo", "write", "writeonly"}, table.Fold(s.Text(r, "access"))):
		return Point{}, errors.New("the register can only be written")
	case label == "" && s.Text(r, "type") == "":
		return Point{}, errors.New("neither a name nor a type")
	}
	if err := s.Overflow(r); err != nil {
		return Point{}, err
	}
	at, err := s.address.parse(s.Text(r, "address"))
	if err != nil {
		return Point{}, err
	}
	p := Point{Name: slug(label), Sheet: s.Sheet, Row: r.N, Scale: 1}
	group := s.Text(r, "group")
	p.group = group[strings.LastIndex(group, ".")+1:]
	for _, step := range []func(*Point, table.Row, location) error{s.place, s.kind, s.bit, s.value} {
		if err := step(&p, r, at); err != nil {
			return Point{}, err
		}
	}
	if p.Name == "" {
		p.Name = p.place()
	}
	if label != p.Name {
		p.Label = cut(printable(label), maxLabel)
	}
	for _, text := range []string{s.Text(r, "unit"), s.Text(r, "range"), s.Text(r, "description")} {
		if p.States == nil && p.Scale == 1 && p.Offset == 0 && p.Unit == "" { // otherwise a code is not the value
			p.States = statesIn(text)
		}
	}
	p.Description = describe(label, p.Description, s.Text(r, "description"))
	return p, nil
}

// place sets the table and the wire address.
func (s *section) place(p *Point, r table.Row, at location) (err error) {
	if text := s.Text(r, "table"); !table.Blank(text) {
		p.Table, err = parseTable(text)
		if err != nil {
			return err
		}
	}
	implied := ""
	implied, p.Address, err = at.onWire(s.opts.Addresses)
	if err != nil {
		return err
	}
	if implied != "" {
		both := strings.Contains(s.Text(r, "table"), "3") && strings.Contains(s.Text(r, "table"), "4") && !bits(implied)
		if p.Table != "" && p.Table != implied && !both {
			return fmt.Errorf("address %s is in the %s table, but the row says %s", at.text, implied, table.Quote(s.Text(r, "table")))
		}
		p.Table = implied
		return nil
	}
	p.Table = cmp.Or(p.Table, s.opts.Table)
	if p.Table == "" {
		p.Table = cmp.Or(s.titled, holding)
		s.say(r, "rows that name no table or function code are taken as %s from here on; --table changes that", p.Table)
	}
	if p.Address/10000 == 4 && p.Table == holding || p.Address/10000 == 3 && p.Table == input {
		s.say(s.Header, "addresses such as 30001 or 40001 are sent as those numbers; if they mean a table's first register, give --addresses modicon")
	}
	return nil
}

// whole reads a whole number, which some programs save as 2.0.
func whole(text string) (int, error) { return strconv.Atoi(strings.TrimSuffix(text, ".0")) }

// registers is how many the row says that it takes; 0 if it does not say.
func (s *section) registers(r table.Row, at location) int {
	if end, err := s.address.parse(s.Text(r, "end")); err == nil && end.first >= at.first {
		return end.first - at.first + 1
	}
	if n, err := whole(s.Text(r, "count")); err == nil && n > 0 && at.count == 0 {
		if s.bytes {
			return (n + 1) / 2
		}
		return n
	}
	return at.count
}

// kind sets the type and the byte order.
func (s *section) kind(p *Point, r table.Row, at location) (err error) {
	text, count := s.Text(r, "type"), s.registers(r, at)
	if bits(p.Table) {
		if kind, _, _ := parseType(text, 0); kind != "bool" && !table.Blank(text) && (s.opts.Addresses == "modicon" && !s.Has("table") || words(kind) > 1) {
			return fmt.Errorf("address %s is a single bit (%s), but the type is %s; check --addresses", at.text, p.Table, table.Quote(text))
		}
		p.Type = "bool"
		if count > 1 && !s.bytes {
			return fmt.Errorf("the row spans %d bits; give each a row", count)
		}
		return nil
	}
	if table.Blank(text) {
		switch sign := table.Fold(s.Text(r, "signed")); {
		case slices.Contains([]string{"yes", "y", "true", "1", "s", "signed"}, sign):
			text = "signed"
		case slices.Contains([]string{"no", "n", "false", "0", "u", "unsigned"}, sign):
			text = "unsigned"
		case s.opts.Type != "":
			text = s.opts.Type
		case s.Has("type") || count > 1:
			return errors.New("no type; --type gives one to such rows")
		default:
			text = "uint16"
			s.say(s.Header, "there is no column of types, so registers are taken as uint16; --type changes that")
		}
	}
	p.Type, p.Order, err = parseType(text, count)
	if err != nil {
		return err
	}
	if misspelt(text) != "" {
		s.say(r, "type %s is read as %s", table.Quote(text), p.Type)
	}
	if order := s.Text(r, "order"); !table.Blank(order) {
		p.Order = parseOrder(table.Fold(order))
		if p.Order == "" {
			return fmt.Errorf("order %s is not ABCD, CDAB, BADC or DCBA", table.Quote(order))
		}
	}
	if count > 0 && count != words(p.Type) {
		return fmt.Errorf("the row spans %d registers, but %s takes %d", count, p.Type, words(p.Type))
	}
	if p.Address+words(p.Type) > 1<<16 {
		return fmt.Errorf("a %s here runs past the last address, 65535", p.Type)
	}
	return nil
}

func (s *section) bit(p *Point, r table.Row, at location) error {
	text := cmp.Or(at.bit, s.Text(r, "bit"))
	if table.Blank(text) || bits(p.Table) {
		return nil
	}
	n, err := whole(strings.TrimSpace(strings.TrimPrefix(strings.ToLower(text), "bit")))
	if err != nil || n < 0 || n >= 16*words(p.Type) || strings.HasPrefix(p.Type, "float") {
		return fmt.Errorf("bit %s is not one bit of a %s", table.Quote(text), p.Type)
	}
	p.Bit = &n
	return nil
}
