package watch

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/warning/trial"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// missingPoint is the state of a relation whose site lacks one of its points.
const missingPoint detector.State = "missing_point"

// SiteView is how a site's relations stand.
type SiteView struct {
	Watches     []View       `json:"watches"`
	Suggestions []Suggestion `json:"suggestions"`
}

// View is how a relation stands at one asset.
type View struct {
	Relation   drift.Relation   `json:"relation"`
	Asset      string           `json:"asset" doc:"Empty for a site as a whole"`
	State      detector.State   `json:"state" enum:"learning,normal,drifting,repaired,unfamiliar,stuck,no_reading,missing_point"`
	Text       string           `json:"text"`
	Warning    bool             `json:"warning"`
	Since      wire.Moment      `json:"since" doc:"When the drift began to show"`
	Through    wire.Moment      `json:"through" doc:"The time up to which the readings have been judged"`
	Behind     bool             `json:"behind" doc:"It is still going through stored readings"`
	Readings   []ReadingView    `json:"readings"`
	Conditions []wire.PointInfo `json:"conditions"`
	Warnings   []PastWarning    `json:"warnings" doc:"The last 50, oldest first, also those that were found in stored readings"`

	Y     wire.PointInfo `json:"y" doc:"The first reading"`
	X     wire.PointInfo `json:"x" doc:"The first condition, or one with no name"`
	Band  [][][3]float32 `json:"band" doc:"For each stretch of x that has a normal, a list of [x, low, high]"`
	Hours []FrameView    `json:"hours" doc:"The frames of the first reading"`
}

// ReadingView is one of a watch's readings.
type ReadingView struct {
	Point   wire.PointInfo `json:"point"`
	Warning bool           `json:"warning"`
	Notices string         `json:"notices" doc:"The smallest lasting change that would be warned of, such as 4.5 °C; empty while learning"`
	Frames  []FrameView    `json:"frames" doc:"The last 480 steps in service, oldest first. A step is an hour if 10 days or more are learnt"`
}

// FrameView is a reading's mean over one step, as it was judged then.
type FrameView struct {
	T        time.Time `json:"t"`
	X        float32   `json:"x"`
	Y        float32   `json:"y"`
	Expected *float32  `json:"expected"`
	Margin   *float32  `json:"margin" doc:"How far y may lie from expected for a few steps"`
	Score    float32   `json:"score" doc:"The averaged distance from normal; a warning is raised above 1"`
	Drifting bool      `json:"drifting,omitempty"`
	Repaired bool      `json:"repaired,omitempty" doc:"It is the first after an outage"`
}

// PastWarning is a time in which a watch warned.
type PastWarning struct {
	Raised wire.Moment `json:"raised" nullable:"false"`
	Ended  wire.Moment `json:"ended"`
	Text   string      `json:"text"`
}

// Site brings a site's relations up to date, and shows them.
func (s *Service) Site(ctx context.Context, id string) (SiteView, error) {
	site, err := s.site(id)
	if err != nil {
		return SiteView{}, err
	}
	watches, err := s.visit(ctx, id)
	shown := SiteView{Watches: []View{}, Suggestions: suggest(site, watches)}
	for _, w := range watches {
		// A kind may have a relation for each make of drive.
		otherMake := w.missing != nil && w.relation.Kind != "" &&
			slices.ContainsFunc(watches, func(o *watch) bool { return o.Asset == w.Asset && o.missing == nil })
		if !otherMake {
			shown.Watches = append(shown.Watches, w.view())
		}
	}
	return shown, err
}

func (w *watch) view() View {
	v := View{Relation: w.relation, Asset: w.Asset.Name, Conditions: append([]wire.PointInfo{}, w.Conditions...), Y: w.Readings[0],
		Behind: w.behind, Warnings: []PastWarning{}, Band: [][][3]float32{}, Hours: []FrameView{}}
	if len(w.Conditions) > 0 {
		v.X = w.Conditions[0]
	}
	for _, p := range w.Readings {
		v.Readings = append(v.Readings, ReadingView{Point: p, Frames: []FrameView{}})
	}
	if w.missing != nil {
		v.State, v.Text = missingPoint, w.missing.Error()
		return v
	}
	status := w.track.Status()
	v.State, v.Text, v.Warning, v.Through = status.State, w.explain(status), len(status.Findings) > 0, wire.Moment(w.track.Through())
	for i, s := range status.Readings {
		if s.Notices > 0 {
			v.Readings[i].Notices = w.track.Labels.Notices(i, s)
		}
		for _, f := range w.track.Frames[i] {
			v.Readings[i].Frames = append(v.Readings[i].Frames, frameView(f))
		}
	}
	for _, f := range slices.Backward(status.Findings) {
		v.Readings[f.Reading].Warning, v.Since = true, wire.Moment(f.Since)
	}
	for _, p := range w.track.Past {
		v.Warnings = append(v.Warnings, PastWarning{wire.Moment(p.Raised), wire.Moment(p.Ended), p.Text})
	}
	if w.track.Raised != 0 {
		v.Warnings = append(v.Warnings, PastWarning{Raised: wire.Moment(w.track.Raised), Text: w.track.Text})
	}
	v.Hours, v.Band = v.Readings[0].Frames, w.band()
	return v
}

func frameView(f drift.Frame) FrameView {
	shown := FrameView{T: time.UnixMilli(f.Start).UTC(), X: f.X, Y: f.Actual, Drifting: f.Drifting, Repaired: f.AfterARepair}
	if sum := float64(f.Expected + f.Margin + f.Score); !math.IsNaN(sum) && !math.IsInf(sum, 0) {
		shown.Expected, shown.Margin, shown.Score = &f.Expected, &f.Margin, f.Score
	}
	return shown
}

// band gives the first reading's normal over the recent range of the first condition.
func (w *watch) band() [][][3]float32 {
	const cells = 24
	low, high := math.Inf(1), math.Inf(-1)
	for _, f := range w.track.Frames[0] {
		low, high = min(low, float64(f.X)), max(high, float64(f.X))
	}
	pieces, open := [][][3]float32{}, false
	for i := 0; i <= cells && low <= high; i++ {
		x := low + (high-low)*float64(i)/cells
		under, over, known := w.track.Band(0, x)
		if known && !open {
			pieces = append(pieces, nil)
		}
		if known {
			pieces[len(pieces)-1] = append(pieces[len(pieces)-1], [3]float32{float32(x), float32(under), float32(over)})
		}
		open = known
	}
	return pieces
}

func (w *watch) explain(status detector.Status) string {
	labels := w.track.Labels
	readings := detector.List(labels.Readings)
	switch {
	case w.behind:
		return "It is going through the stored readings, and has come to " + time.UnixMilli(w.track.Through()).In(w.zone).Format(time.DateOnly) + "."
	case status.State == detector.Drifting:
		var sentences []string
		for _, f := range status.Findings {
			sentences = append(sentences, labels.Explain(f, w.zone)+". "+labels.Usual(f)+".")
		}
		return strings.Join(sentences, " ")
	case status.State == detector.Learning:
		return fmt.Sprintf("It has %.0f%% of the history that it needs, which is %s. It gives no warning until then.",
			math.Floor(100*status.Learnt), trial.Length(w.relation.Settings().Learn))
	case status.State == detector.Repaired && len(status.Findings) > 0:
		return "It was drifting before its last outage. The first hours in service will show whether the repair cured that."
	case status.State == detector.Repaired:
		return "A repair may leave a new level. It is taken from the first hours in service after the outage."
	case status.State == detector.Unfamiliar:
		return fmt.Sprintf("It has not run at this %s before, so little can be said yet.", detector.List(labels.Conditions))
	case status.State == detector.Stuck:
		return "One of its points has stopped moving, so nothing is judged. Check the sensor."
	case status.State == detector.Missing:
		return "One of its points has no good value, so nothing is judged. Check the sensor."
	}
	return fmt.Sprintf("%s %s not drifted from %s.", readings, w.verb("has", "have"), strings.Replace(labels.Normal(), "normal for", "what is usual for", 1))
}
