package trial

import (
	"bufio"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

const (
	// A warning that returns within this many steps is the same warning.
	sameWarning = 24
	// maxWarnings bounds the warnings that are listed. All are counted.
	maxWarnings = 1000
	year        = 365.25 * 24 * 3600 * 1000
)

// Warning is a time in which any watched reading was warned of.
type Warning struct {
	Raised   time.Time  `json:"raised"`
	Ended    *time.Time `json:"ended" doc:"Null if it stood at the end"`
	Text     string     `json:"text" doc:"As it was raised"`
	Usual    string     `json:"usual" doc:"How far the reading normally strays"`
	Readings []string   `json:"readings" doc:"All that took part, the first first"`
	Accepted bool       `json:"accepted" doc:"It ended because it stood so long that its level was taken as normal"`
	Outcome  Outcome    `json:"outcome,omitempty" enum:"warned,late,false"`
	Chart    *Chart     `json:"chart,omitempty"`
}

// verdict is what was known from the end of one frame on.
type verdict struct {
	from    int64
	score   float32
	warning bool
}

// journal turns a detector's frames into a Result.
type journal struct {
	*Result
	labels detector.Labels
	step   int64
	charts *charts // nil if none are wanted

	onsets         []int64
	standing       bool
	ended          int64
	judged, warned int   // frames
	days, lastDay  int64 // of 24 steps, that have a judged frame
}

func newJournal(r *Result, labels detector.Labels, step int64, withCharts bool) *journal {
	j := &journal{Result: r, labels: labels, step: step, lastDay: math.MinInt64}
	if withCharts {
		j.charts = newCharts(labels.Readings, r.From.UnixMilli()-step, r.To.UnixMilli()+step, step)
	}
	return j
}

func (j *journal) see(f *detector.Frame) {
	j.verdicts = append(j.verdicts, verdict{f.End, float32(f.Score), f.Warning})
	if j.charts != nil {
		j.charts.see(f)
	}
	if slices.ContainsFunc(f.Readings, func(r detector.Judgement) bool { return !math.IsNaN(r.Expected) }) {
		j.count(f)
	}
	for i, r := range f.Readings {
		if r.Change == detector.Raised {
			j.raise(f, i)
		}
		if w := j.newest(); w != nil && r.Change == detector.Accepted {
			w.Accepted = true
		}
	}
	if j.standing && !f.Warning {
		j.standing, j.ended = false, f.End
		if w := j.newest(); w != nil {
			w.Ended = new(moment(f.End))
		}
	}
}

func (j *journal) count(f *detector.Frame) {
	if j.Judged == nil {
		j.Judged = new(moment(f.Start))
	}
	j.judged++
	if f.Warning {
		j.warned++
	}
	if day := f.Start / (24 * j.step); day != j.lastDay {
		j.days, j.lastDay = j.days+1, day
	}
}

// newest is nil once there are too many warnings to list.
func (j *journal) newest() *Warning {
	if len(j.onsets) == 0 || len(j.onsets) > maxWarnings {
		return nil
	}
	return &j.Warnings[len(j.Warnings)-1]
}

func (j *journal) raise(f *detector.Frame, reading int) {
	if !j.standing && (len(j.onsets) == 0 || f.End-j.ended > sameWarning*j.step) {
		j.onsets = append(j.onsets, f.End)
		if len(j.onsets) <= maxWarnings {
			finding := f.Readings[reading].Finding
			w := Warning{Raised: moment(f.End), Text: j.labels.Explain(finding, j.zone), Usual: j.labels.Usual(finding)}
			if j.charts != nil {
				w.Chart = j.charts.closeUp(finding)
			}
			j.Warnings = append(j.Warnings, w)
		}
	}
	j.standing = true
	w, name := j.newest(), j.labels.Readings[reading].Name
	if w == nil {
		return
	}
	w.Ended, w.Accepted = nil, false
	if !slices.Contains(w.Readings, name) {
		w.Readings = append(w.Readings, name)
	}
}

func (j *journal) finish(status detector.Status) {
	j.WarningCount, j.Years = len(j.onsets), float64(j.days*24*j.step)/year
	j.TimeWarned = 100 * float64(j.warned) / float64(max(j.judged, 1))
	for i, s := range status.Readings {
		r := Reading{Name: j.labels.Readings[i].Name, Unit: j.labels.Readings[i].Unit, State: s.State}
		if s.State != detector.Learning {
			r.Notices = j.labels.Notices(i, s)
		}
		j.Readings = append(j.Readings, r)
	}
	for _, c := range j.labels.Conditions {
		j.Conditions = append(j.Conditions, c.Name)
	}
	if j.charts != nil {
		j.Charts = j.charts.finish()
	}
}

// WriteWarnings writes `time,score,warning` for each row of the recording, as it
// was known at that time. A warning is raised when the score passes 1.
func (r *Result) WriteWarnings(out io.Writer) error {
	w := bufio.NewWriterSize(out, 1<<16)
	_, _ = w.WriteString("time,score,warning\n") // Flush reports the first error
	var known verdict
	var line []byte
	verdicts := r.verdicts
	for _, t := range r.rowTimes {
		for len(verdicts) > 0 && verdicts[0].from <= t {
			known, verdicts = verdicts[0], verdicts[1:]
		}
		line = append(moment(t).AppendFormat(line[:0], time.RFC3339Nano), ',')
		line = strconv.AppendFloat(line, math.Round(1000*float64(known.score))/1000, 'f', -1, 64)
		line = append(line, ",0\n"...)
		if known.warning {
			line[len(line)-2] = '1'
		}
		_, _ = w.Write(line)
	}
	return w.Flush()
}
