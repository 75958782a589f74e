package bench

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// Report is what --json prints.
type Report struct {
	Cores   int      `json:"cores"`
	Figures []Figure `json:"figures"`
}

// Figure is one line of the report.
type Figure struct {
	Row     string  `json:"row"`
	What    string  `json:"what"`
	Value   float64 `json:"value"`
	Unit    string  `json:"unit"`            // empty if nothing was measured
	Count   int     `json:"count,omitempty"` // of the values, sites, alarms or polls behind it
	Target  string  `json:"target,omitempty"`
	Verdict string  `json:"verdict,omitempty"` // met or missed; empty without a target, or for a smaller run than it is set for
	Note    string  `json:"note,omitempty"`
}

func (f Figure) under(limit float64) Figure   { return f.judge("under", limit, f.Value < limit) }
func (f Figure) atMost(limit float64) Figure  { return f.judge("at most", limit, f.Value <= limit) }
func (f Figure) atLeast(limit float64) Figure { return f.judge("at least", limit, f.Value >= limit) }

func (f Figure) judge(relation string, limit float64, met bool) Figure {
	f.Target, f.Verdict = fmt.Sprintf("%s %.4g", relation, limit), "missed"
	if met {
		f.Verdict = "met"
	}
	return f
}

// onlyIf withholds the verdict from a run that is too small to earn one.
func (f Figure) onlyIf(fullSize bool) Figure {
	if !fullSize {
		f.Verdict = ""
	}
	return f
}

func (b *bench) add(f Figure) {
	f.Row = b.row
	b.figures = append(b.figures, f)
}

func (b *bench) print(out io.Writer) error {
	if b.JSON {
		e := json.NewEncoder(out)
		e.SetIndent("", "  ")
		return e.Encode(Report{Cores: runtime.NumCPU(), Figures: b.figures})
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Row\tOn %d cores, with simulated sites\tResult\tTarget\t\tNote\n", runtime.NumCPU())
	for _, f := range b.figures {
		result := ""
		if f.Unit != "" {
			result = number(f.Value) + " " + f.Unit
		}
		if f.Target != "" && f.Verdict == "" {
			f.Verdict = "too small to judge"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", f.Row, f.What, result, f.Target, f.Verdict, strings.Join(strings.Fields(f.Note), " "))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	for line := range strings.Lines(text.String()) {
		if _, err := fmt.Fprintln(out, strings.TrimRight(line, " \n")); err != nil {
			return err
		}
	}
	return nil
}

// number has three significant digits, or all of a whole part that has more.
func number(v float64) string {
	if v < 100 {
		return strconv.FormatFloat(v, 'g', 3, 64)
	}
	digits := strconv.FormatFloat(v, 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// quantile is the least sample that a share q of them do not exceed.
func quantile(samples []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(samples))
	return sorted[max(0, int(math.Ceil(q*float64(len(sorted))))-1)]
}

// spread is the figure of several runs: their median, with their range.
func spread(what, unit string, samples []float64) Figure {
	f := Figure{What: what, Value: quantile(samples, 0.5), Unit: unit, Note: "one run"}
	if len(samples) > 1 {
		f.Note = fmt.Sprintf("%s to %s in %d runs", number(slices.Min(samples)), number(slices.Max(samples)), len(samples))
	}
	return f
}
