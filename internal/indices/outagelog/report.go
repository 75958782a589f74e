package outagelog

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/supply"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// until is the entry's span, an open one lasting to end.
func (e Entry) until(end int64) indices.Span {
	if e.Open != Closed {
		return indices.Span{From: e.From, To: max(e.From, end)}
	}
	return e.Span
}

// Histories merges each asset's entries over span: unlisted time is in service
// and overlaps count once. History.Timeline gives the intervals. The result
// does not depend on the order of the rows or on repeats.
func (l *Log) Histories(span indices.Span) map[string]indices.History {
	type edge struct {
		t          int64
		rank, step int
	}
	edges := map[string][]edge{}
	for _, e := range l.Entries {
		s, rank := e.until(span.To), slices.Index(precedence[:], e.State)
		edges[l.Name(e)] = append(edges[l.Name(e)], edge{s.From, rank, 1}, edge{s.To, rank, -1})
	}
	histories := make(map[string]indices.History, len(edges))
	for asset, list := range edges {
		slices.SortFunc(list, func(a, b edge) int { return cmp.Compare(a.t, b.t) })
		// In service just before the first entry, so that one which begins with
		// the range is seen to begin.
		known := indices.Span{From: min(span.From, list[0].t) - 1, To: span.To}
		changes := []indices.Change{{T: known.From, State: wire.InService}}
		var open [len(precedence)]int
		open[len(open)-1] = 1
		for i, e := range list {
			open[e.rank] += e.step
			if i+1 < len(list) && list[i+1].t == e.t || e.t >= span.To {
				continue
			}
			if state := precedence[slices.IndexFunc(open[:], func(n int) bool { return n > 0 })]; state != changes[len(changes)-1].State {
				changes = append(changes, indices.Change{T: e.t, State: state})
			}
		}
		histories[asset] = indices.History{Known: known, Changes: changes}
	}
	return histories
}

// Report is a log's figures over a range.
type Report struct {
	Assets map[string]indices.Figures `json:"assets"`
	Fleet  indices.Figures            `json:"fleet"`
	Supply *supply.Figures            `json:"supply,omitempty"`
	// Outside counts the entries that lie wholly outside the range.
	Outside int `json:"rows_outside_range"`
}

// Report gives the figures of every asset that the log names.
func (l *Log) Report(span indices.Span) Report {
	report := Report{Assets: map[string]indices.Figures{}}
	var fleet indices.Tally
	histories := l.Histories(span)
	for _, asset := range slices.Sorted(maps.Keys(histories)) {
		var own indices.Tally
		own.Add(histories[asset], span)
		fleet.Add(histories[asset], span)
		report.Assets[asset] = own.Figures()
	}
	report.Fleet = fleet.Figures()
	for _, e := range l.Entries {
		if s := e.until(span.To); s.From >= span.To || s.To <= span.From && s.From < span.From {
			report.Outside++
		}
	}
	return report
}

// SupplyOptions say how to count interruptions.
type SupplyOptions struct {
	Served    int64
	Sustained time.Duration
	// MajorEventsIn, if set, asks for the major event days of that zone.
	MajorEventsIn *time.Location
}

// Supply gives the customers' figures. Every outage interrupts its row's
// customers, whether planned or not. A row that gives none interrupts nobody,
// which a note says.
func (l *Log) Supply(span indices.Span, o SupplyOptions) (_ *supply.Figures, notes []table.Problem, _ error) {
	if !l.HasCustomers && len(l.Entries) > 0 {
		return nil, nil, table.Problem{Cause: "--customers needs a column that says how many each outage cut off; name it with --column customers=HEADING"}
	}
	var cuts []supply.Interruption
	for _, e := range l.Entries {
		switch {
		case !e.State.Outage():
		case e.Customers == nil && notes == nil:
			notes = append(notes, e.problem("an outage with no number of customers, here or below, interrupts none"))
		case e.Customers == nil:
		case int64(*e.Customers) > o.Served:
			return nil, nil, e.problem("%d customers are more than the %d served (--customers)", *e.Customers, o.Served)
		default:
			cuts = append(cuts, supply.Interruption{Asset: l.Name(e), Span: e.until(span.To), Customers: int64(*e.Customers)})
		}
	}
	f := supply.Sum(cuts, span, o.Served, o.Sustained).Figures()
	if o.MajorEventsIn != nil {
		days := supply.Days{}
		supply.Each(cuts, func(during indices.Span, customers int64) {
			if during.To-during.From > o.Sustained.Milliseconds() {
				days.Add(indices.DateAt(during.From, o.MajorEventsIn), during, customers, span.Contains(during.From))
			}
		})
		f.MajorEvents = days.MajorEvents(float64(o.Served))
	}
	return &f, notes, nil
}

func show(v *float64, decimals int) string {
	if v == nil {
		return "-"
	}
	return strconv.FormatFloat(*v, 'f', decimals, 64)
}

// WriteText writes the report as a table for people.
func (r Report) WriteText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "Asset\tAF %\tUF %\tSF %\tFOR %\tFOF %\tPOF %\tForced h\tMaint. h\tPlanned h\tCoverage %")
	line := func(name string, f indices.Figures) {
		if strings.ContainsFunc(name, unicode.IsControl) {
			name = strconv.Quote(name)
		}
		fmt.Fprint(w, name)
		for _, v := range []*float64{f.AF, f.UF, f.SF, f.FOR, f.FOF, f.POF,
			new(f.Hours[wire.ForcedOutage]), new(f.Hours[wire.MaintenanceOutage]), new(f.Hours[wire.PlannedOutage]), f.Coverage} {
			fmt.Fprint(w, "\t", show(v, 2))
		}
		fmt.Fprintln(w)
	}
	for _, asset := range slices.Sorted(maps.Keys(r.Assets)) {
		line(asset, r.Assets[asset])
	}
	line(fmt.Sprintf("Fleet of %d", len(r.Assets)), r.Fleet)
	if s := r.Supply; s != nil {
		fmt.Fprintf(w, "\nSupply to %d customers over the range\n", s.Customers)
		fmt.Fprintf(w, "SAIFI\t%s\tinterruptions per customer\n", show(s.SAIFI, 4))
		fmt.Fprintf(w, "SAIDI\t%s\tminutes per customer\n", show(s.SAIDI, 2))
		fmt.Fprintf(w, "CAIDI\t%s\tminutes per interruption\n", show(s.CAIDI, 2))
		fmt.Fprintf(w, "ASAI\t%s\tof the time with supply\n", show(s.ASAI, 6))
		fmt.Fprintf(w, "MAIFI\t%s\tmomentary interruptions per customer\n", show(s.MAIFI, 4))
		if s.MajorEvents != nil {
			writeMajorEvents(w, s.MajorEvents)
		}
	}
	return w.Flush()
}

func writeMajorEvents(w io.Writer, m *supply.MajorEvents) {
	fmt.Fprintf(w, "\nMajor event days (2.5 beta): %d\n", len(m.Days))
	for _, t := range m.Thresholds {
		switch {
		case t.SAIDI == nil:
			fmt.Fprintf(w, "%d has no threshold: only %d days had interruptions\n", t.Year, t.Days)
		case t.OwnYear:
			fmt.Fprintf(w, "%d: SAIDI above %.2f, from %d days, its own among them\n", t.Year, *t.SAIDI, t.Days)
		default:
			fmt.Fprintf(w, "%d: SAIDI above %.2f, from %d days of the five years before\n", t.Year, *t.SAIDI, t.Days)
		}
	}
	for _, day := range m.Days {
		fmt.Fprintf(w, "%s\tSAIDI %.2f\n", day.Date, day.SAIDI)
	}
	fmt.Fprintf(w, "Without them: SAIFI %s, SAIDI %s, CAIDI %s\n", show(m.SAIFI, 4), show(m.SAIDI, 2), show(m.CAIDI, 2))
}
