package trial

import (
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

const (
	// A reading's chart has this many points over the whole recording.
	overviewPoints = 730
	// A warning's chart shows this many steps before it and after it. Only the first
	// maxCloseUps warnings have one.
	stepsBefore, stepsAfter = 480, 168
	maxCloseUps             = 40
)

// Chart is a reading's actual and expected values over a time.
type Chart struct {
	Reading string    `json:"reading"`
	Unit    string    `json:"unit"`
	From    time.Time `json:"from"`
	To      time.Time `json:"to"`
	Every   float64   `json:"every_seconds" doc:"The time that a point stands for"`
	Points  []Point   `json:"points"`
}

// Point is the means over a short time. A time with no reading has no point.
type Point struct {
	T        time.Time `json:"t"`
	Actual   float32   `json:"actual"`
	Expected *float32  `json:"expected" doc:"Null while learning"`
	Score    float32   `json:"score" doc:"The highest; a warning is raised above 1"`
	Warning  bool      `json:"warning,omitempty"`
}

// mark is one reading in one frame.
type mark struct {
	start                   int64
	actual, expected, score float64
	warning                 bool
}

// plot averages marks into the points of a chart.
type plot struct {
	chart   *Chart
	reading int
	width   int64 // of a point

	index       int64 // of the open point
	all, judged struct{ count, actual, expected float64 }
	score       float64
	warning     bool
}

func newPlot(reading int, label detector.Label, from, to, width int64) *plot {
	chart := &Chart{Reading: label.Name, Unit: label.Unit, From: moment(from), To: moment(to), Every: float64(width) / 1000, Points: []Point{}}
	return &plot{chart: chart, reading: reading, width: width}
}

func (p *plot) add(m mark) {
	if math.IsNaN(m.actual) || m.start < p.chart.From.UnixMilli() || m.start >= p.chart.To.UnixMilli() {
		return
	}
	if index := m.start / p.width; index != p.index {
		p.close()
		p.index = index
	}
	p.all.count++
	p.all.actual += m.actual
	if !math.IsNaN(m.expected) {
		p.judged.count++
		p.judged.actual += m.actual
		p.judged.expected += m.expected
	}
	p.score, p.warning = max(p.score, m.score), p.warning || m.warning
}

func (p *plot) close() {
	if p.all.count > 0 {
		point := Point{T: moment(p.index*p.width + p.width/2), Actual: float32(p.all.actual / p.all.count), Score: float32(p.score), Warning: p.warning}
		if n := p.judged.count; n > 0 {
			point.Actual, point.Expected = float32(p.judged.actual/n), new(float32(p.judged.expected/n))
		}
		p.chart.Points = append(p.chart.Points, point)
	}
	*p = plot{chart: p.chart, reading: p.reading, width: p.width}
}

// charts draws each reading over the whole recording, and the time round each warning.
type charts struct {
	labels    []detector.Label
	step, end int64
	recent    [][]mark // of each reading, at least the last stepsBefore
	overviews []*plot
	closeUps  []*plot
}

func newCharts(labels []detector.Label, from, to, step int64) *charts {
	c := &charts{labels: labels, step: step, end: to, recent: make([][]mark, len(labels))}
	steps := (to-from)/step/overviewPoints + 1
	if steps > 12 {
		steps = (steps + 12) / 24 * 24 // whole days at an hour a step, so that day and night make no pattern
	}
	for i, label := range labels {
		c.overviews = append(c.overviews, newPlot(i, label, from, to, steps*step))
	}
	return c
}

func (c *charts) see(f *detector.Frame) {
	for i, j := range f.Readings {
		m := mark{f.Start, j.Actual, j.Expected, j.Score, j.Warning}
		if len(c.recent[i]) == 2*stepsBefore {
			c.recent[i] = append(c.recent[i][:0], c.recent[i][stepsBefore:]...)
		}
		c.recent[i] = append(c.recent[i], m)
		c.overviews[i].add(m)
	}
	for _, p := range c.closeUps {
		p.add(c.recent[p.reading][len(c.recent[p.reading])-1])
	}
}

// closeUp gives a chart that later frames go on filling, or nil if there are enough.
func (c *charts) closeUp(f detector.Finding) *Chart {
	if len(c.closeUps) == maxCloseUps {
		return nil
	}
	p := newPlot(f.Reading, c.labels[f.Reading], f.Raised-stepsBefore*c.step, min(f.Raised+stepsAfter*c.step, c.end), 3*c.step)
	for _, m := range c.recent[f.Reading] {
		p.add(m)
	}
	c.closeUps = append(c.closeUps, p)
	return p.chart
}

func (c *charts) finish() (overviews []Chart) {
	for _, p := range c.closeUps {
		p.close()
	}
	for _, p := range c.overviews {
		p.close()
		overviews = append(overviews, *p.chart)
	}
	return overviews
}
