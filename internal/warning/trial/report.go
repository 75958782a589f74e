package trial

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

//go:embed report.html
var reportPage string

// A drawing is this many units wide and high, and is stretched to its box.
const across, down = 1000, 100

// drawing is a chart laid out for the report. Places are in per cent, but for the paths'.
type drawing struct {
	Title                   string
	Actual, Expected, Score string // SVG paths
	Warnings                []stretch
	Failures                []tick
	Values, Times           []tick
}

type stretch struct{ From, Width float64 }

type tick struct {
	At   float64
	Text string
}

// WriteReport writes one HTML page that needs no other file and runs no script.
// The Result must have been run with Charts.
func (r *Result) WriteReport(out io.Writer, title string) error {
	page, err := template.New("report").Funcs(template.FuncMap{"stamp": r.stamp, "draw": r.draw, "join": strings.Join}).Parse(reportPage)
	if err != nil {
		return err
	}
	return page.Execute(out, struct {
		*Result
		Title string
	}{r, title})
}

func (r *Result) draw(c Chart) drawing {
	d := drawing{Title: c.Reading}
	if c.Unit != "" {
		d.Title += " (" + c.Unit + ")"
	}
	x := func(t time.Time) float64 { return round(100 * t.Sub(c.From).Seconds() / c.To.Sub(c.From).Seconds()) }
	low, high := valueRange(c.Points)
	y := func(v float64) float64 { return round(100 * (high - v) / (high - low)) }
	line := func(height func(Point) (float64, bool)) string {
		var path strings.Builder
		var last time.Time
		for _, p := range c.Points {
			h, ok := height(p)
			if !ok {
				continue
			}
			place := fmt.Sprintf("%.1f %.1f", x(p.T)*across/100, min(max(h, 0), 100)*down/100)
			if p.T.Sub(last).Seconds() > 2.5*c.Every {
				path.WriteString("M" + place) // a lone point still shows, as a line of no length
			}
			path.WriteString("L" + place)
			last = p.T
		}
		return path.String()
	}
	d.Actual = line(func(p Point) (float64, bool) { return y(float64(p.Actual)), true })
	d.Expected = line(func(p Point) (float64, bool) {
		if p.Expected == nil {
			return 0, false
		}
		return y(float64(*p.Expected)), true
	})
	// The limit lies a third of the way down.
	d.Score = line(func(p Point) (float64, bool) { return 100 - float64(p.Score)*200/3, p.Expected != nil })

	half := time.Duration(c.Every / 2 * float64(time.Second))
	for i, p := range c.Points {
		if p.Warning && (i == 0 || !c.Points[i-1].Warning) {
			d.Warnings = append(d.Warnings, stretch{From: x(p.T.Add(-half))})
		}
		if p.Warning {
			s := &d.Warnings[len(d.Warnings)-1]
			s.Width = round(min(x(p.T.Add(half)), 100) - s.From)
		}
	}
	if r.Marks != nil {
		for _, f := range r.Failures {
			if at := x(f.Time); at >= 0 && at <= 100 {
				d.Failures = append(d.Failures, tick{at, r.stamp(f.Time) + " " + f.What()})
			}
		}
	}
	step := roundStep((high - low) / 4)
	for n := math.Ceil(low / step); n*step <= high && len(d.Values) < 10; n++ {
		d.Values = append(d.Values, tick{y(n * step), strconv.FormatFloat(n*step+0, 'g', 6, 64)})
	}
	for t, text := range timeTicks(c.From.In(r.zone), c.To) {
		if at := x(t); at > 2 && at < 96 {
			d.Times = append(d.Times, tick{at, text})
		}
	}
	return d
}

func round(percent float64) float64 { return math.Round(100*percent) / 100 }

// valueRange leaves out the few values that a broken sensor may have given.
func valueRange(points []Point) (low, high float64) {
	values := []float64{}
	for _, p := range points {
		values = append(values, float64(p.Actual))
		if p.Expected != nil {
			values = append(values, float64(*p.Expected))
		}
	}
	if len(values) == 0 {
		return 0, 1
	}
	slices.Sort(values)
	n := len(values) - 1
	usual := values[n-n/50] - values[n/50]
	low, high = max(values[0], values[n/50]-usual), min(values[n], values[n-n/50]+usual)
	margin := max((high-low)/20, math.Abs(high)/1000, 1e-9)
	return low - margin, high + margin
}

// roundStep is the first of 1, 2, 5, 10 and so on that is at least step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= step {
			return multiple * power
		}
	}
	return 10 * power
}

// timeTicks gives up to five round times, in the zone of from.
func timeTicks(from, to time.Time) func(yield func(time.Time, string) bool) {
	const day = 24 * time.Hour
	gap := to.Sub(from) / 5
	t := time.Date(from.Year(), from.Month(), from.Day(), 0, 0, 0, 0, from.Location())
	layout, next := "2 Jan", func(t time.Time) time.Time { return t.AddDate(0, 0, int(gap/day)+1) }
	switch {
	case gap > 20*day:
		months := int(gap/(30*day)) + 1
		if months > 3 {
			months = (months + 5) / 6 * 6
		}
		t = time.Date(from.Year(), 1, 1, 0, 0, 0, 0, from.Location())
		layout, next = "Jan 2006", func(t time.Time) time.Time { return t.AddDate(0, months, 0) }
	case gap < 12*time.Hour:
		steps := []time.Duration{time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 30 * time.Minute, time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour}
		i, _ := slices.BinarySearch(steps, gap)
		layout, next = "15:04", func(t time.Time) time.Time { return t.Add(steps[i]) }
	}
	return func(yield func(time.Time, string) bool) {
		for ; t.Before(to); t = next(t) {
			if !t.Before(from) && !yield(t, t.Format(layout)) {
				return
			}
		}
	}
}
