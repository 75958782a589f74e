package watch

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// missingPoint is the state of a relation whose site lacks one of its points.
const missingPoint drift.State = "missing_point"

// SiteView is how a site's relations stand.
type SiteView struct {
	Watches     []View       `json:"watches"`
	Suggestions []Suggestion `json:"suggestions"`
}

// View is how a relation stands at one asset.
type View struct {
	Relation store.DriftRelation `json:"relation"`
	Asset    string              `json:"asset"`
	Y        wire.PointInfo      `json:"y"`
	X        wire.PointInfo      `json:"x"`
	State    drift.State         `json:"state" enum:"learning,normal,drifting,repaired,unfamiliar,missing_point"`
	Text     string              `json:"text"`
	Warning  bool                `json:"warning"`
	Since    store.Moment        `json:"since"`
	Band     [][][3]float32      `json:"band"` // pieces of x, low and high
	Hours    []HourView          `json:"hours"`
}

// HourView is the typical reading of an hour in service.
type HourView struct {
	T        time.Time `json:"t"`
	X        float32   `json:"x"`
	Y        float32   `json:"y"`
	Expected *float32  `json:"expected"`
	Margin   *float32  `json:"margin"`
	Drifting bool      `json:"drifting,omitempty"`
	Repaired bool      `json:"repaired,omitempty"`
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
		shown.Watches = append(shown.Watches, w.view())
	}
	return shown, err
}

func (w *watch) view() View {
	v := View{Relation: w.relation, Asset: w.Asset.Name, Y: w.Y, X: w.X, Band: [][][3]float32{}, Hours: []HourView{}}
	if w.missing != "" {
		v.State, v.Text = missingPoint, fmt.Sprintf("This site has no point %s.", w.missing)
		return v
	}
	status := w.detector.Status()
	v.State, v.Text, v.Warning, v.Since = status.State, w.explain(status), status.Warning, store.Moment(status.Since)
	for _, piece := range w.detector.Band() {
		var edges [][3]float32
		for _, e := range piece {
			edges = append(edges, [...]float32{float32(e.X), float32(e.Low), float32(e.High)})
		}
		v.Band = append(v.Band, edges)
	}
	for _, h := range w.detector.Hours() {
		shown := HourView{T: time.UnixMilli(h.T).UTC(), X: float32(h.X), Y: float32(h.Y), Drifting: h.Drifting, Repaired: h.Repaired}
		if h.Margin > 0 {
			shown.Expected, shown.Margin = new(float32(h.Expected)), new(float32(h.Margin))
		}
		v.Hours = append(v.Hours, shown)
	}
	return v
}

func (w *watch) explain(status drift.Status) string {
	switch {
	case status.State == drift.Learning:
		return fmt.Sprintf("It has %.0f%% of the history that it needs, which is about ten days in service. It gives no warning until then.", math.Floor(100*status.Learnt))
	case status.State == drift.Drifting:
		return w.drifted(status) + "."
	case status.State == drift.Repaired && status.Warning:
		return "It was drifting before its last outage. The first hours in service will show whether the repair cured that."
	case status.State == drift.Repaired:
		return "A repair may leave a new level. It is taken from the first eight hours in service after the outage."
	case status.State == drift.Unfamiliar:
		return fmt.Sprintf("%s is outside the range that has been learnt, so nothing can be said yet.", w.X.Name)
	}
	return fmt.Sprintf("%s has not drifted from what is usual for its %s.", w.Y.Name, w.X.Name)
}
