package fit

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"
)

// WriteText writes the result for people.
func (res *Result) WriteText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%d failed and %d still running, in %.6g h\n\n", res.Failures, res.Censored, res.Exposure)
	fmt.Fprintf(w, "Distribution\tLog-likelihood\tAIC\tParameter\tEstimate\t%.4g%% interval\n", 100*res.Confidence)
	for _, f := range res.Fits {
		type parameter struct {
			key, unit string
			value     float64
		}
		parameters := []parameter{{"shape", "", f.Shape}, {"scale", " h", f.Scale}}
		switch f.Dist {
		case Exponential:
			parameters = []parameter{{"rate", "/h", f.Rate}, {"mean", " h", f.Mean}}
		case Lognormal:
			parameters = []parameter{{"median", " h", f.Median}, {"sigma", "", f.Sigma}}
		}
		lead := fmt.Sprintf("%s\t%.3f\t%.2f", f.Dist, f.LogLikelihood, f.AIC)
		for _, p := range parameters {
			estimate, ends := "-", f.Intervals[p.key]
			if p.value > 0 {
				estimate = fmt.Sprintf("%.5g%s", p.value, p.unit)
			}
			fmt.Fprintf(w, "%s\t%s\t%s\t%s to %s\n", lead, p.key, estimate, show(ends[0], "0"), show(ends[1], "no limit"))
			lead = "\t\t"
		}
	}
	fmt.Fprintln(w)
	for _, dist := range slices.Sorted(maps.Keys(res.NotFitted)) {
		fmt.Fprintf(w, "No %s: %s.\n", dist, res.NotFitted[dist])
	}
	for _, note := range res.Notes {
		fmt.Fprintln(w, note)
	}
	fmt.Fprintf(w, "For a model:\n  life: %s\n", res.Model)
	return w.Flush()
}

func show(end *float64, open string) string {
	if end == nil {
		return open
	}
	return fmt.Sprintf("%.4g", *end)
}
