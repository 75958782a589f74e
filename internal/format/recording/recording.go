// Package recording reads the readings that SCADA systems, historians and data
// loggers export: a row for each time (wide), or a row for each value (long).
package recording

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// Bounds on one file. An xlsx file also has those of package table.
const (
	MaxFile   = table.MaxStream // bytes
	MaxValues = 100_000_000
	MaxSeries = 5000
)

// Options are the user's choices. Messages call each by its flag. The keys of
// Columns are time, date, name and value.
type Options struct {
	table.Options
	Zone  *time.Location // --timezone: of times that name none; nil for UTC
	Dates string         // --dates: "dmy", "mdy", "ymd", or empty to let the file settle it
	// MostValues, if not 0, is a lower bound than MaxValues.
	MostValues int
	// Progress, if set, is told now and then what share of the rows has been read.
	Progress func(share float64)
}

// Series is the readings of one column or tag, oldest first. A time may repeat.
type Series struct {
	Name   string // as written, without a unit in brackets
	Unit   string
	Times  []int64   // Unix milliseconds; the series of a wide file share them
	Values []float64 // NaN where a reading is missing or bad
}

// Recording is what was found in one file.
type Recording struct {
	Series []Series // at least one, each with at least one value
	Notes  []table.Problem
}

// Read takes CSV with any separator, or xlsx, either of them perhaps packed with
// gzip. Its errors are of type table.Problem.
func Read(raw []byte, opts Options) (*Recording, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	opts.MostValues = cmp.Or(opts.MostValues, MaxValues)
	streams, notes, err := table.Open(raw, opts.Options)
	if err != nil {
		return nil, err
	}
	r := &Recording{Notes: notes}
	var refusal error
	for _, stream := range streams {
		l, err := findLayout(stream, opts)
		if err != nil {
			refusal = cmp.Or(refusal, err)
			if len(stream.Head) > 0 {
				r.Notes = append(r.Notes, table.Problem{Sheet: stream.Sheet, Cause: "not read, since it has no table of times and readings"})
			}
			continue
		}
		series, notes, err := readRows(stream, l, opts)
		if err != nil {
			return nil, err
		}
		r.Notes = append(r.Notes, notes...)
		if err := r.join(series, stream.Sheet); err != nil {
			return nil, err
		}
	}
	if len(r.Series) == 0 {
		return nil, cmp.Or[error](refusal, table.Problem{Cause: "the file has no readings"})
	}
	return r, nil
}

func (o Options) check() error {
	if !slices.Contains([]string{"", "dmy", "mdy", "ymd"}, o.Dates) {
		return table.Problem{Cause: "--dates must be dmy, mdy or ymd"}
	}
	for key := range o.Columns {
		if !slices.Contains([]string{"time", "date", "name", "value"}, key) {
			return table.Problem{Cause: fmt.Sprintf("--column: %s is not one of time, date, name, value", table.Quote(key))}
		}
	}
	return nil
}

// join adds the series of one sheet. Sheets may hold other readings, or the same
// ones at other times, as when there is one for each month.
func (r *Recording) join(series []Series, sheet string) error {
	for _, s := range series {
		i := slices.IndexFunc(r.Series, func(o Series) bool { return o.Name == s.Name })
		if i < 0 {
			r.Series = append(r.Series, s)
			continue
		}
		first, second := r.Series[i], s
		if second.Times[0] < first.Times[0] {
			first, second = second, first
		}
		if second.Times[0] < first.Times[len(first.Times)-1] {
			return table.Problem{Sheet: sheet, Cause: fmt.Sprintf("another sheet has %s for the same times; choose one with --sheet", table.Quote(s.Name))}
		}
		r.Series[i].Times, r.Series[i].Values = slices.Concat(first.Times, second.Times), slices.Concat(first.Values, second.Values)
	}
	return nil
}

// Find gives the index of the series that a user means, whatever its letter case
// and spacing, and with or without its unit.
func (r *Recording) Find(name string) (int, error) {
	for _, matches := range []func(Series) bool{
		func(s Series) bool { return s.Name == name },
		func(s Series) bool { return table.Fold(s.Name) == table.Fold(name) && table.Fold(name) != "" },
		func(s Series) bool { return table.Fold(s.Name+s.Unit) == table.Fold(name) && table.Fold(name) != "" },
	} {
		if i := slices.IndexFunc(r.Series, matches); i >= 0 {
			return i, nil
		}
	}
	var names []string
	for _, s := range r.Series[:min(len(r.Series), 40)] {
		names = append(names, table.Quote(s.Name))
	}
	return 0, fmt.Errorf("there is no reading %s, only %s", table.Quote(name), strings.Join(names, ", "))
}

// Span gives the times of the first and the last row.
func (r *Recording) Span() (first, last int64) {
	first, last = math.MaxInt64, math.MinInt64
	for _, s := range r.Series {
		first, last = min(first, s.Times[0]), max(last, s.Times[len(s.Times)-1])
	}
	return first, last
}

var bracketedUnit = regexp.MustCompile(`^(.*\S)\s*(?:\(([^()]{1,12})\)|\[([^\[\]]{1,12})\])$`)

// cutUnit takes "Oil (°C)" apart. A number in brackets is part of the name.
func cutUnit(heading string) (name, unit string) {
	m := bracketedUnit.FindStringSubmatch(heading)
	if m == nil || strings.Trim(m[2]+m[3], "0123456789") == "" {
		return heading, ""
	}
	return m[1], m[2] + m[3]
}
