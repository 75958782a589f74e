// Package outagelog reads a spreadsheet of past outages and gives its
// intervals and indices. Times are Unix milliseconds.
package outagelog

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Options are the user's choices. Messages call each by its flag.
type Options struct {
	table.Options
	Zone         *time.Location    // --timezone: of times without an offset; nil is UTC
	Dates        string            // --dates: "dmy", "mdy", "ymd" or empty to let the file settle it
	RepeatedHour string            // --repeated-hour: "first", "second" or empty
	Unit         string            // --unit: of durations that have none, such as "min"
	States       map[string]string // --state: the log's own words, each to a state
	// ZoneOf, if set, gives the zone of an asset's rows, or nil for Zone.
	ZoneOf func(substation, asset string) *time.Location
}

// Entry is one row of a log.
type Entry struct {
	Substation string // empty without such a column
	Asset      string
	indices.Span
	Open      Open // if it has no end, so that To equals From
	State     wire.AssetState
	Customers *int // nil if the row does not say
	Cause     string
	Sheet     string
	Row       int
}

// Log accounts for every row under a header: it is an entry, a problem or the
// subject of a note.
type Log struct {
	Entries      []Entry
	Problems     []table.Problem // rows that cannot be read; figures without them would be wrong
	Notes        []table.Problem // what was assumed or left out
	HasCustomers bool

	shared map[string]bool // the names that assets of several substations have
}

// headings joins each of the first words with each of the second, both ways round.
func headings(first, second string) string {
	var names []string
	for a := range strings.FieldsSeq(first) {
		for b := range strings.FieldsSeq(second) {
			names = append(names, a+b, b+a)
		}
	}
	return strings.Join(names, " ") + " "
}

func spec() table.Spec {
	const (
		starts = "start started begin began from outagestart eventstart interruptionstart trip tripped tripping failure failed fault off out down occurred beginn von inicio début"
		ends   = "end ended finish to until outageend eventend interruptionend restored restoration restore repaired cleared resolved on in up stop ende bis fin"
		assets = "asset equipment feeder unit pump transformer generator machine device circuit line component plant anlage substation station site"
		clock  = "datetime dateandtime timestamp time at"
	)
	return table.Spec{
		Needs: [][]string{{"asset"}, {"start", "start-date"}, {"end", "end-date", "duration"}},
		Columns: []table.Column{
			{Key: "asset", Names: "asset " + assetNames(assets) + " name"},
			{Key: "substation", Names: assetNames("substation station site plant umspannwerk zonesubstation primarysubstation gridsubstation distributionsubstation sourcesubstation powerstation pumpstation pumpingstation") + " ss"},
			{Key: "start", Names: headings(starts, clock) + starts + " datetime timestamp time"},
			{Key: "end", Names: headings(ends, clock) + ends},
			{Key: "start-date", Names: headings(starts+" outage event", "date") + "date datum day"},
			{Key: "end-date", Names: headings(ends, "date")},
			{Key: "duration", Names: "duration outageduration interruptionduration downtime length dauer hours minutes mins hrs outagehours outageminutes"},
			{Key: "state", Names: "state outagestate outagetype typeofoutage interruptiontype outagekind outagecategory outageclass eventtype type kind category class status"},
			{Key: "customers", Names: headings("customers consumers customer cust", "affected interrupted out off count no number") + "customers consumers ci kunden"},
		},
		Bare: func(r table.Row) []string {
			if len(r.Cells) < 3 {
				return nil
			}
			if s, err := table.ParseStamp(r.Cells[1]); err != nil || !s.Dated {
				return nil
			}
			return []string{"asset", "start", "end", "state", "customers"}[:min(5, len(r.Cells))]
		},
	}
}

func assetNames(kinds string) string {
	var names []string
	for kind := range strings.FieldsSeq(kinds) {
		names = append(names, kind, kind+"name", "nameof"+kind, kind+"id", kind+"no", kind+"number", kind+"tag")
	}
	return strings.Join(names, " ")
}

type reader struct {
	Options
	log         *Log
	states      map[string]wire.AssetState
	assets      map[string]string // the first spelling of each, by assetKey
	substations map[string]string // likewise
	said        map[string]bool
}

// Read reads a log from the bytes of a CSV or xlsx file. An error means that
// nothing can be read as things stand; a bad row only goes into Problems.
func Read(raw []byte, opts Options) (*Log, error) {
	opts.Zone = cmp.Or(opts.Zone, time.UTC)
	switch {
	case !slices.Contains([]string{"", "dmy", "mdy", "ymd"}, opts.Dates):
		return nil, errors.New("--dates must be dmy, mdy or ymd")
	case !slices.Contains([]string{"", "first", "second"}, opts.RepeatedHour):
		return nil, errors.New("--repeated-hour must be first or second")
	case opts.Unit != "" && table.HoursIn(opts.Unit) == 0:
		return nil, errors.New("--unit must be s, min, h or d")
	}
	states, err := stateWords(opts.States)
	if err != nil {
		return nil, err
	}
	file, err := table.Read(raw, spec(), opts.Options)
	if err != nil {
		return nil, err
	}
	rd := &reader{Options: opts, log: &Log{Notes: file.Notes}, states: states,
		assets: map[string]string{}, substations: map[string]string{}, said: map[string]bool{}}
	if err := rd.settleDates(file.Tables); err != nil {
		return nil, err
	}
	for _, t := range file.Tables {
		rd.readTable(t)
	}
	rd.log.tellApart()
	rd.log.endAtNext()
	return rd.log, nil
}

// say makes a note, once however many rows give cause for it.
func (rd *reader) say(t *table.Table, r table.Row, format string, args ...any) {
	if p := t.Problem(r, format, args...); !rd.said[p.Cause] {
		rd.said[p.Cause] = true
		rd.log.Notes = append(rd.log.Notes, p)
	}
}

// rowReader reads the rows of one table.
type rowReader struct {
	*reader
	t                    *table.Table
	durations, customers table.Numbers
	zone                 *time.Location  // of the row in hand
	inUTC                map[string]bool // by key: the columns whose label says so
}

func (rd *reader) readTable(t *table.Table) {
	rr := rowReader{rd, t, t.Numbers("duration"), t.Numbers("customers"), rd.Zone, map[string]bool{}}
	for _, key := range stampKeys {
		rr.inUTC[key] = slices.Contains(table.Words(t.Label(key)), "utc") && !offsetInLabel.MatchString(t.Label(key))
	}
	rd.log.HasCustomers = rd.log.HasCustomers || t.Has("customers")
	var unread []string
	for _, heading := range t.Unread() {
		unread = append(unread, table.Quote(heading))
	}
	if len(unread) > 0 && !t.Has("state") {
		rd.say(t, t.Header, "every row is taken as a forced outage; if one of %s holds states, give --column state=HEADING", strings.Join(unread, ", "))
	}
	causes := causeColumn(t)
	for _, r := range t.Rows {
		e, err := rr.entry(r)
		e.Cause = causeIn(r, causes)
		switch {
		case err == nil:
			rd.log.Entries = append(rd.log.Entries, e)
		case rr.aside(r):
			rd.log.Notes = append(rd.log.Notes, t.Problem(r, "ignored %s as a total or a remark", table.Quote(r.First())))
		default:
			rd.log.Problems = append(rd.log.Problems, t.Problem(r, "%v", err))
		}
	}
}

// aside reports whether a row that is no entry was never meant to be one.
func (rr rowReader) aside(r table.Row) bool {
	if _, known := rr.assets[assetKey(r.First())]; known {
		return false
	}
	for _, key := range stampKeys {
		if s, err := table.ParseStamp(rr.t.Cell(r, key)); err == nil && s.Dated && !s.Serial {
			return false
		}
	}
	return r.Remark() || r.Total()
}

func assetKey(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), " ")) }

func (rr rowReader) entry(r table.Row) (e Entry, err error) {
	t := rr.t
	if err := t.Overflow(r); err != nil {
		return e, err
	}
	e = Entry{Asset: strings.Join(strings.Fields(t.Text(r, "asset")), " "), State: wire.ForcedOutage, Sheet: t.Sheet, Row: r.N}
	if e.Asset == "" {
		return e, errors.New("no asset is named")
	}
	if name := strings.Join(strings.Fields(t.Text(r, "substation")), " "); !table.Blank(name) {
		e.Substation = cmp.Or(rr.substations[assetKey(name)], name)
		rr.substations[assetKey(name)] = e.Substation
	}
	if rr.ZoneOf != nil {
		rr.zone = cmp.Or(rr.ZoneOf(e.Substation, e.Asset), rr.zone)
	}
	e.Span, e.Open, err = rr.span(r)
	if err != nil {
		return e, err
	}
	if text := t.Text(r, "state"); strings.Trim(text, "-–—") != "" {
		e.State = rr.states[stateKey(text)]
		if e.State == "" {
			return e, fmt.Errorf("state %s is not known; say what it means with --state %s, or another of %s",
				table.Quote(text), table.Quote(text+"=forced_outage"), stateList())
		}
	}
	if c := t.Cell(r, "customers"); !table.Blank(c.Text) {
		n, err := rr.customers.Count(c)
		if err != nil {
			return e, fmt.Errorf("customers: %w", err)
		}
		e.Customers = new(int(n))
	}
	if first, known := rr.assets[assetKey(e.Asset)]; !known {
		rr.assets[assetKey(e.Asset)] = e.Asset
	} else if first != e.Asset {
		rr.say(t, r, "asset %s is taken to be %s", table.Quote(e.Asset), table.Quote(first))
		e.Asset = first
	}
	return e, nil
}
