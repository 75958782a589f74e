package trial

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

// Headline answers in a sentence or two whether the detector would have warned.
func (r *Result) Headline() string {
	if r.Judged == nil {
		return "The recording ends before learning does, so nothing was judged. Give a shorter time to learn."
	}
	judged := Length(time.Duration(r.Years * year * float64(time.Millisecond)))
	if r.Marks == nil {
		return fmt.Sprintf("%s in %s of readings, standing for %.1f%% of that time.", counted(r.WarningCount, "warning"), judged, r.TimeWarned)
	}
	falsely := fmt.Sprintf("%s in %s of readings, which is %.1f a year.", counted(r.FalseWarnings, "false warning"), judged, r.FalsePerYear)
	if r.Counted == 0 {
		return "The log has no failure in the time that was judged. " + falsely
	}
	return fmt.Sprintf("Warned of %d of %s. Chance would have caught %.1f (p = %.2f). %s", r.Warned, counted(r.Counted, "failure"), r.Chance, r.P, falsely)
}

// Method says how warnings are marked against failures; empty without a log.
func (r *Result) Method() string {
	if r.Marks == nil {
		return ""
	}
	return fmt.Sprintf("A failure counts as warned of if a warning began %s to %s before it. Chance is what the same warnings catch when they are "+
		"moved round the calendar, and p the share of such moves that do as well: above 0.05, luck may explain the result.", hours(r.LeastLead), hours(r.MostLead))
}

func hours(h float64) string { return Length(time.Duration(h * float64(time.Hour))) }

func counted(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// stamp shows seconds only where a step is shorter than a minute.
func (r *Result) stamp(t time.Time) string {
	if r.Step < 60 {
		return t.In(r.zone).Format(time.DateTime)
	}
	return t.In(r.zone).Format("2006-01-02 15:04")
}

// Extent says what was read.
func (r *Result) Extent() string {
	return fmt.Sprintf("%s from %s to %s, times in %s.", counted(r.Rows, "row"), r.stamp(r.From), r.stamp(r.To), r.zone)
}

// Lasted says how long a warning stood, and what came of it.
func (w Warning) Lasted() string {
	text := "It still stood at the end."
	if w.Ended != nil {
		text = "It stood for " + Length(w.Ended.Sub(w.Raised)) + "."
	}
	if w.Accepted {
		text += " That level was then taken as normal."
	}
	if len(w.Readings) > 1 {
		text += " Also off: " + strings.Join(w.Readings[1:], ", ") + "."
	}
	return text
}

// Words says what an outcome means.
func (o Outcome) Words() string {
	return map[Outcome]string{Warned: "Warned of a failure", Late: "Near a failure, but late or a repeat", False: "False"}[o]
}

// Verdict says whether a failure was warned of.
func (f MarkedFailure) Verdict() string {
	switch {
	case f.Learning:
		return "while learning"
	case f.Lead == nil:
		return "missed"
	}
	return "warned " + hours(*f.Lead) + " ahead"
}

// What is a failure's part and text.
func (f Failure) What() string {
	if f.Part != "" && f.Text != "" {
		return f.Part + ": " + f.Text
	}
	return f.Part + f.Text
}

// WriteText writes the result for a terminal.
func (r *Result) WriteText(out io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n%s %s\n", r.Headline(), r.Extent(), r.Settings)
	if len(r.Conditions) > 0 {
		fmt.Fprintf(&b, "Given: %s.\n", strings.Join(r.Conditions, ", "))
	}
	b.WriteString("\nThe smallest lasting change that it would notice, at the end:\n")
	width := 0
	for _, reading := range r.Readings {
		width = max(width, len([]rune(reading.Name)))
	}
	for _, reading := range r.Readings {
		fmt.Fprintf(&b, "  %-*s  %s\n", width, reading.Name, reading.Sensitivity())
	}
	if len(r.Warnings) > 0 {
		b.WriteString("\nWarnings:\n")
	}
	for _, w := range r.Warnings {
		fmt.Fprintf(&b, "  %s  %s.\n      %s. %s", r.stamp(w.Raised), w.Text, w.Usual, w.Lasted())
		if w.Outcome != "" {
			fmt.Fprintf(&b, " %s.", w.Outcome.Words())
		}
		b.WriteString("\n")
	}
	if r.WarningCount > len(r.Warnings) {
		fmt.Fprintf(&b, "  and %d more\n", r.WarningCount-len(r.Warnings))
	}
	if r.Marks != nil {
		b.WriteString("\nFailures:\n")
		for _, f := range r.Failures {
			fmt.Fprintf(&b, "  %s  %-22s  %s\n", r.stamp(f.Time), f.Verdict(), f.What())
		}
		if r.Outside > 0 {
			fmt.Fprintf(&b, "  and %d outside the recording\n", r.Outside)
		}
		fmt.Fprintf(&b, "\n%s\n", r.Method())
	}
	_, err := io.WriteString(out, b.String())
	return err
}

// Sensitivity is Notices, with a word on a reading that is not being judged.
func (r Reading) Sensitivity() string {
	switch r.State {
	case detector.Learning:
		return "none: it was still learning"
	case detector.Stuck:
		return r.Notices + ", but a sensor was stuck"
	case detector.Missing:
		return r.Notices + ", but it or a condition had no value"
	}
	return r.Notices
}
