package trial

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

// MaxFailures bounds a log.
const MaxFailures = 10_000

// Failure is a row of an operator's log.
type Failure struct {
	Time time.Time `json:"time"`
	Part string    `json:"part"`
	Text string    `json:"text"`
}

// LogOptions say how to read a log of failures. Messages call each by its flag.
type LogOptions struct {
	Zone  *time.Location // nil for UTC
	Dates string
	// Asset (--asset) chooses among the machines that a log names. Without it, the
	// one whose name is in Hint, such as the recording's file name, is taken.
	Asset, Hint string
	Parts       []string // --part: empty for all
}

var logSpec = table.Spec{
	Columns: []table.Column{
		{Key: "start", Names: "start starttime startdatetime failedat failuretime timestamp datetime began begin from when time"},
		{Key: "date", Names: "startdate failuredate date day"},
		{Key: "asset", Names: "asset series machine turbine turbineid assetid equipment pump device site"},
		{Key: "part", Names: "part component subsystem"},
		{Key: "text", Names: "text description remarks remark cause comment comments notes note failure fault event reason"},
	},
	Needs: [][]string{{"start", "date"}},
	Bare: func(r table.Row) []string {
		if s, err := table.ParseStamp(r.At(0)); err != nil || !s.Dated {
			return nil
		}
		return []string{"start", "text"}
	},
}

// loggedFailure is a row before the order of its date is known.
type loggedFailure struct {
	Failure
	stamp table.Stamp
	asset string
	place table.Problem
}

// ReadFailures reads a log, CSV or xlsx, with a time in each row and perhaps an
// asset, a part and a text. It gives no nil list. Its errors are of type table.Problem.
func ReadFailures(raw []byte, opts LogOptions) ([]Failure, []table.Problem, error) {
	file, err := table.Read(raw, logSpec, table.Options{})
	if err != nil {
		return nil, nil, err
	}
	rows, dates, err := logRows(file)
	if err != nil {
		return nil, nil, err
	}
	notes, order := file.Notes, opts.Dates
	if order == "" {
		var shown []table.Problem
		order, shown, err = dates.Settle()
		if err != nil {
			return nil, nil, err
		}
		notes = append(notes, shown...)
	}
	chosen, err := chooseRows(rows, opts)
	if err != nil {
		return nil, nil, err
	}
	if len(chosen) < len(rows) && len(chosen) > 0 {
		notes = append(notes, table.Problem{Cause: fmt.Sprintf("%d of its %d failures are taken: %s", len(chosen), len(rows), strings.TrimSpace(chosen[0].asset+" "+strings.Join(opts.Parts, ", ")))})
	}
	failures := []Failure{}
	for _, r := range chosen {
		day, exists := r.stamp.Day(order)
		if !exists {
			r.place.Cause = table.Quote(r.stamp.Text) + " is no day from 1900 to 2200"
			return nil, nil, r.place
		}
		// An hour's doubt as the clocks change does not matter to a lead of days.
		r.Time = moment(table.DayStart(day.Add(r.stamp.Clock), cmp.Or(r.stamp.Zone, opts.Zone, time.UTC)))
		if !slices.Contains(failures, r.Failure) {
			failures = append(failures, r.Failure)
		}
	}
	return failures, notes, nil
}

func logRows(file *table.File) (rows []loggedFailure, dates *table.DateOrder, err error) {
	dates = &table.DateOrder{}
	for _, t := range file.Tables {
		dates.SeeLabel(t.Label("start") + " " + t.Label("date"))
		for _, r := range t.Rows {
			cell := t.Cell(r, "start")
			stamp, err := table.ParseStamp(cell)
			if err != nil || !stamp.Dated {
				stamp, err = table.ParseStamp(table.Cell{Text: strings.TrimSpace(t.Text(r, "date") + " " + cell.Text)})
			}
			switch {
			case err != nil && (r.Remark() || r.Total()):
				continue
			case err != nil:
				return nil, nil, t.Problem(r, "%v", err)
			case !stamp.Dated:
				return nil, nil, t.Problem(r, "%s has no date", table.Quote(stamp.Text))
			case len(rows) == MaxFailures:
				return nil, nil, t.Problem(r, "the log has more than the limit of %d failures", MaxFailures)
			}
			dates.See(stamp, t.Sheet, r.N)
			rows = append(rows, loggedFailure{Failure{Part: t.Text(r, "part"), Text: t.Text(r, "text")}, stamp, t.Text(r, "asset"), t.Problem(r, "")})
		}
	}
	return rows, dates, nil
}

func chooseRows(rows []loggedFailure, opts LogOptions) ([]loggedFailure, error) {
	assets := distinct(rows, func(r loggedFailure) string { return r.asset })
	asset := opts.Asset
	if asset == "" && len(assets) > 1 {
		hint := " " + strings.Join(table.Words(opts.Hint), " ") + " "
		hinted := slices.DeleteFunc(slices.Clone(assets), func(a string) bool { return !strings.Contains(hint, " "+strings.Join(table.Words(a), " ")+" ") })
		if len(hinted) != 1 {
			return nil, table.Problem{Cause: "the log is of several machines; say which was recorded with --asset: " + quoted(assets)}
		}
		asset = hinted[0]
	}
	if asset != "" && len(assets) > 0 && !among(asset, assets) {
		return nil, table.Problem{Cause: fmt.Sprintf("--asset: the log has no %s, only %s", table.Quote(asset), quoted(assets))}
	}
	parts := distinct(rows, func(r loggedFailure) string { return r.Part })
	for _, part := range opts.Parts {
		if !among(part, parts) {
			return nil, table.Problem{Cause: fmt.Sprintf("--part: the log has no %s, only %s", table.Quote(part), cmp.Or(quoted(parts), "rows that name none"))}
		}
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r loggedFailure) bool {
		return asset != "" && r.asset != "" && !among(asset, []string{r.asset}) || len(opts.Parts) > 0 && !among(r.Part, opts.Parts)
	}), nil
}

func distinct(rows []loggedFailure, field func(loggedFailure) string) (values []string) {
	seen := map[string]bool{"": true}
	for _, r := range rows {
		if folded := table.Fold(field(r)); !seen[folded] {
			seen[folded], values = true, append(values, field(r))
		}
	}
	return values
}

func among(name string, names []string) bool {
	return slices.ContainsFunc(names, func(n string) bool { return table.Fold(n) == table.Fold(name) })
}

func quoted(names []string) string {
	var all []string
	for _, name := range names[:min(len(names), 20)] {
		all = append(all, table.Quote(name))
	}
	return strings.Join(all, ", ")
}
