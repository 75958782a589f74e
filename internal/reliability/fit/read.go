package fit

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// Options are the user's choices. Messages call each by its flag.
type Options struct {
	table.Options
	Unit      string // --unit: of times that have none, such as "d"; empty for the heading's, or hours
	AllFailed bool   // --all-failed: no column tells failed from running, since all failed
}

// Data accounts for every row under a header: it is a life, a problem or the
// subject of a note.
type Data struct {
	Lives    []Life
	Problems []table.Problem // rows that cannot be read; a fit without them would be wrong
	Notes    []table.Problem
}

func spec() table.Spec {
	return table.Spec{
		Needs: [][]string{{"time"}},
		Columns: []table.Column{
			{Key: "time", Names: "time timetofailure ttf failuretime lifetime life age operatinghours runninghours runhours runtime operatingtime " +
				"hourstofailure daystofailure tofailure timetoevent duration hours hrs days years t zeit"},
			{Key: "failed", Names: "failed failure hasfailed isfailed fail event observed status state outcome fs fors failuresuspension ausfall"},
			{Key: "censored", Names: "censored iscensored rightcensored suspended suspension running stillrunning survived"},
			{Key: "count", Names: "count quantity qty frequency freq numberofunits numberinstate"},
			{Key: "entry", Names: "entry entryage entrytime ageatentry startage"},
		},
		Bare: func(r table.Row) []string {
			if _, err := (table.Numbers{}).Hours(table.Cell{Text: r.Cells[0].Text, Number: true}, 1); err != nil || len(r.Cells) > 2 || r.Cells[0].Text == "" {
				return nil
			}
			return []string{"time", "failed"}[:len(r.Cells)]
		},
	}
}

// Read reads lives from the bytes of a CSV or xlsx file. An error means that
// nothing can be read as things stand; a bad row only goes into Problems.
func Read(raw []byte, opts Options) (*Data, error) {
	if opts.Unit != "" && table.HoursIn(opts.Unit) == 0 {
		return nil, errors.New("--unit must be s, min, h, d or yr")
	}
	file, err := table.Read(raw, spec(), opts.Options)
	if err != nil {
		return nil, err
	}
	data := &Data{Notes: file.Notes}
	for _, t := range file.Tables {
		if first := file.Tables[0].Sheet; t.Sheet != first {
			return nil, table.Problem{Cause: fmt.Sprintf("sheets %q and %q both hold times, perhaps of different equipment; choose one with --sheet", first, t.Sheet)}
		}
		if err := data.readTable(t, opts); err != nil {
			return nil, err
		}
	}
	return data, nil
}

type rowReader struct {
	*table.Table
	times, entries, counts table.Numbers
	unit                   float64 // hours
}

func (d *Data) readTable(t *table.Table, opts Options) error {
	if !t.Has("failed") && !t.Has("censored") && !opts.AllFailed {
		if unread := t.Unread(); len(unread) > 0 {
			return t.Problem(t.Header, "no column says which units failed; name one with --column failed=HEADING or --column censored=HEADING, or give --all-failed")
		}
		d.Notes = append(d.Notes, t.Problem(t.Header, "no column says which units failed, so all are taken to have failed"))
	}
	rr := rowReader{t, t.Numbers("time"), t.Numbers("entry"), t.Numbers("count"), cmp.Or(table.HoursIn(opts.Unit), t.TimeUnit("time"), 1)}
	if rr.unit != 1 {
		d.Notes = append(d.Notes, t.Problem(t.Header, "times are multiplied by %.6g to give hours", rr.unit))
	}
	for _, r := range t.Rows {
		life, err := rr.life(r)
		switch {
		case r.Total() && (err != nil || len(table.Words(r.First())) == 1), err != nil && rr.remark(r):
			d.Notes = append(d.Notes, t.Problem(r, "ignored %s as a total or a remark", table.Quote(r.First())))
		case err != nil:
			d.Problems = append(d.Problems, t.Problem(r, "%v", err))
		case life.Count == 0:
			d.Notes = append(d.Notes, t.Problem(r, "ignored, since its count is 0"))
		default:
			d.Lives = append(d.Lives, life)
		}
	}
	return nil
}

// remark tells a footer, which has several words, from a row that lost a value.
func (rr rowReader) remark(r table.Row) bool {
	_, err := failed(r.First(), false)
	return r.Remark() && err != nil && (len(table.Words(r.First())) != 1 || strings.HasPrefix(r.First(), "# "))
}

func (rr rowReader) life(r table.Row) (l Life, err error) {
	if err := rr.Overflow(r); err != nil {
		return l, err
	}
	l = Life{Failed: true, Count: 1}
	l.Time, err = rr.times.Hours(rr.Cell(r, "time"), rr.unit)
	if err != nil {
		return l, fmt.Errorf("time: %w", err)
	}
	if rr.Has("censored") {
		l.Failed, err = failed(rr.Text(r, "censored"), true)
	}
	if rr.Has("failed") && err == nil {
		other := l.Failed
		l.Failed, err = failed(rr.Text(r, "failed"), false)
		if err == nil && rr.Has("censored") && l.Failed != other {
			err = fmt.Errorf("columns %s and %s disagree", table.Quote(rr.Heading("failed")), table.Quote(rr.Heading("censored")))
		}
	}
	if err != nil {
		return l, err
	}
	if c := rr.Cell(r, "entry"); !table.Blank(c.Text) {
		l.Entry, err = rr.entries.Hours(c, cmp.Or(rr.TimeUnit("entry"), rr.unit))
		if err != nil {
			return l, fmt.Errorf("entry: %w", err)
		}
	}
	if c := rr.Cell(r, "count"); c.Text != "" {
		l.Count, err = rr.counts.Count(c)
		if err != nil {
			return l, fmt.Errorf("count: %w", err)
		}
	}
	return l, l.check()
}

// failed reads a cell of the column "failed" or, if inverted, "censored". A
// lone T is refused, since beside it F would mean false and not failed.
func failed(text string, inverted bool) (bool, error) {
	switch strings.ToLower(text) {
	case "1", "1.0", "1,0", "1.00", "1,00", "yes", "y", "true", "ja", "wahr", "vrai":
		return !inverted, nil
	case "0", "0.0", "0,0", "0.00", "0,00", "no", "n", "false", "nein", "falsch", "faux":
		return inverted, nil
	case "f", "failed", "failure", "fail":
		return true, nil
	case "s", "c", "suspended", "suspension", "censored", "running", "still running", "survived", "working", "ok":
		return false, nil
	}
	return false, fmt.Errorf("%s does not say whether the unit failed; use 1 or 0, yes or no, F or S", table.Quote(text))
}
