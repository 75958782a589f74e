// Package lifedata reads a spreadsheet of lives, for package fit.
package lifedata

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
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
	Lives    []fit.Life
	Problems []table.Problem // rows that cannot be read; a fit without them would be wrong
	Notes    []table.Problem
}

func spec() table.Spec {
	return table.Spec{
		Needs: [][]string{{"time", "end"}},
		Columns: []table.Column{
			{Key: "time", Names: "time timetofailure ttf failuretime lifetime life age operatinghours runninghours runhours runtime operatingtime " +
				"hourstofailure daystofailure tofailure timetoevent stateendtime duration hours hrs days years t zeit"},
			{Key: "failed", Names: "failed failure hasfailed isfailed fail event observed status state outcome fs fors statefors failuresuspension ausfall"},
			{Key: "censored", Names: "censored iscensored rightcensored suspended suspension running stillrunning survived"},
			{Key: "count", Names: "count quantity qty frequency freq numberofunits numberinstate"},
			{Key: "entry", Names: "entry entryage entrytime ageatentry startage"},
			{Key: "inspected", Names: "lastinspected lastinspection lastinspectedat lastinspectiontime previousinspection lastchecked lastcheck lastok lastgood lastseenrunning lastseenworking"},
			{Key: "start", Names: "start starttime intervalstart from lower lowerbound left begin"},
			{Key: "end", Names: "end endtime intervalend to until upper upperbound right stop foundfailed"},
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
	times, entries, inspections, counts table.Numbers
	unit                                float64 // hours
	intervals                           bool    // no column says which units failed; a row without an end has not
}

// settleColumns turns "start" and "end" into the columns that they stand for, and
// reports whether they alone say which units failed.
func settleColumns(t *table.Table) (intervals bool, err error) {
	outcome := t.Has("failed") || t.Has("censored")
	switch {
	case t.Has("time"):
		t.Drop("start")
		t.Drop("end")
		return false, nil
	case !t.Has("start"):
	case t.Has("inspected"):
		t.Drop("start")
	case outcome && !t.Has("entry"):
		return false, t.Problem(t.Header, "column %s could be the age at the last inspection or when watching began; say which with --column inspected=HEADING or --column entry=HEADING",
			table.Quote(t.Heading("start")))
	default:
		t.Move("start", "inspected")
	}
	t.Move("end", "time")
	return t.Has("inspected") && !outcome, nil
}

func (d *Data) readTable(t *table.Table, opts Options) error {
	intervals, err := settleColumns(t)
	if err != nil {
		return err
	}
	if !t.Has("failed") && !t.Has("censored") && !opts.AllFailed && !intervals {
		if unread := t.Unread(); len(unread) > 0 {
			return t.Problem(t.Header, "no column says which units failed; name one with --column failed=HEADING or --column censored=HEADING, or give --all-failed")
		}
		d.Notes = append(d.Notes, t.Problem(t.Header, "no column says which units failed, so all are taken to have failed"))
	}
	rr := rowReader{t, t.Numbers("time"), t.Numbers("entry"), t.Numbers("inspected"), t.Numbers("count"),
		cmp.Or(table.HoursIn(opts.Unit), t.TimeUnit("time"), 1), intervals}
	if unread := t.Unread(); len(unread) > 0 {
		d.Notes = append(d.Notes, t.Problem(t.Header, "not used: %.300q; if a column holds the age at the inspection before a failure, give --column inspected=HEADING", unread))
	}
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
			if rr.Has("count") && rr.Cell(r, "count").Text == "" {
				d.Notes = append(d.Notes, t.Problem(r, "its count is empty, so 1 was taken"))
			}
		}
	}
	return nil
}

// remark tells a footer, which has several words, from a row that lost a value.
func (rr rowReader) remark(r table.Row) bool {
	_, err := failed(r.First(), false)
	return r.Remark() && err != nil && (len(table.Words(r.First())) != 1 || strings.HasPrefix(r.First(), "# "))
}

func (rr rowReader) life(r table.Row) (l fit.Life, err error) {
	if err := rr.Overflow(r); err != nil {
		return l, err
	}
	l = fit.Life{Failed: true, Count: 1}
	inspected, err := rr.inspection(r)
	if err != nil {
		return l, err
	}
	if c := rr.Cell(r, "time"); rr.intervals && inspected != nil && endless(c.Text) {
		l.Time, l.Failed = *inspected, false
	} else {
		l.Time, err = rr.times.Hours(c, rr.unit)
	}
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
	if l.Failed && inspected != nil {
		l.Unseen = l.Time - *inspected
	} else if l.Failed && rr.intervals {
		l.Unseen = l.Time - l.Entry
	}
	return l, l.Check()
}

// inspection is nil if the row gives none.
func (rr rowReader) inspection(r table.Row) (*float64, error) {
	c := rr.Cell(r, "inspected")
	if table.Blank(c.Text) {
		return nil, nil
	}
	age, err := rr.inspections.Hours(c, cmp.Or(rr.TimeUnit("inspected"), rr.unit))
	if err != nil {
		return nil, fmt.Errorf("column %s must hold the unit's age at that time, or be removed: %w", table.Quote(rr.Heading("inspected")), err)
	}
	return &age, nil
}

func endless(text string) bool {
	return table.Blank(text) || slices.Contains([]string{"inf", "infinity", "∞", "*"}, strings.ToLower(text))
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
