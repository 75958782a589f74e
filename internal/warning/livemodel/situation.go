package livemodel

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// lull is how long a weather point must stay at or below its threshold to end a
// storm, so that gusts do not make the alarm chatter.
const lull = 10 * time.Minute

// situation is all that an evaluation depends on besides the plan. Its figures
// are rounded, so that it stays equal to the last while nothing much happens.
type situation struct {
	parts  []part // by binding
	storm  *Storm
	doubts []string
}

// Storm is stormy weather now.
type Storm struct {
	Why   string  `json:"why"`
	Hours float64 `json:"hours"` // that it is expected to go on
}

// part is how the assets of one binding stand.
type part struct {
	units   []Unit
	reading *float64 // scaled; nil if there is no good one
	learnt
}

// learnt is what takes too long to fit at each evaluation.
type learnt struct {
	life  *model.Dist
	moves *forecast.Moves
}

// Unit is an asset as the evaluation takes it.
type Unit struct {
	Asset string          `json:"asset"`
	State wire.AssetState `json:"state"` // the last that was known
	// Unsure marks a state that may be out of date: the site is silent, or cannot tell.
	Unsure bool    `json:"unsure"`
	Age    float64 `json:"age"` // of its present life or repair
	// Factor is how many times its usual rate a standing warning makes it fail at.
	Factor float64 `json:"factor,omitempty"`

	kind            string
	failure, repair forecast.Rate
}

func (u Unit) out() bool { return u.State.Outage() }

// with returns the situation with one part changed.
func (s situation) with(i int, change func(*part)) situation {
	s.parts = slices.Clone(s.parts)
	s.parts[i].units = slices.Clone(s.parts[i].units)
	change(&s.parts[i])
	return s
}

func (s *situation) doubt(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(s.doubts, text) {
		s.doubts = append(s.doubts, text)
	}
}

// rounded keeps so many significant digits.
func rounded(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return x
}

// observation reads one model's situation from the fleet.
type observation struct {
	*Service
	situation
	now       time.Time
	views     map[string]fleet.View
	corrected map[store.Ref]indices.Note
}

// observe needs e.mu.
func (s *Service) observe(e *entry, now time.Time) situation {
	o := observation{Service: s, now: now, views: map[string]fleet.View{}, situation: situation{doubts: []string{}}}
	if e.broken != nil {
		return o.situation
	}
	for _, id := range e.sites {
		view, ok := s.Fleet.Site(id)
		if !ok {
			view = fleet.View{About: &fleet.About{}, Link: &fleet.Link{}, Status: &fleet.Status{}}
		}
		o.views[id] = view
		if !view.Connected {
			o.doubt("site %s is silent, so its last report stands", id)
		}
	}
	o.readCorrections(e)
	for _, b := range e.Bindings {
		p := part{learnt: e.learnt[b.Component], units: []Unit{}}
		for _, asset := range b.Assets {
			p.units = append(p.units, o.unit(e, asset))
		}
		otherwise := "is taken to be normal"
		if e.blocks[b.Component].Leaf.Life != nil {
			otherwise = "the age is counted from the last repair, if one is known"
		}
		if v := o.read(e, b.Point, otherwise); v != nil {
			p.reading = new(e.settled(b, p.units, *v*cmp.Or(b.Scale, 1)))
		}
		o.parts = append(o.parts, p)
	}
	o.weather(e)
	return o.situation
}

// readCorrections finds the assets that planned work or a correction puts in
// another state than they report, as the indices do.
func (o *observation) readCorrections(e *entry) {
	var assets []store.Ref
	for _, b := range e.Bindings {
		for _, path := range b.Assets {
			assets = append(assets, Ref(path))
		}
	}
	if len(e.Bindings) == 0 {
		o.doubt("no component is bound to an asset or a point, so nothing that is out can show")
	}
	// What is found is kept for all, so no caller's leaving may cut it short.
	ctx, cancel := context.WithTimeout(context.Background(), assessTime)
	defer cancel()
	var err error
	o.corrected, err = o.Store.Corrected(ctx, assets, o.now.UnixMilli())
	if err != nil {
		o.doubt("planned work and corrections could not be read")
	}
}

// settled takes the noise out of a reading: an output becomes that of its state.
func (p *plan) settled(b Binding, units []Unit, reading float64) float64 {
	if p.blocks[b.Component].States() == nil {
		return rounded(reading, 3)
	}
	output, state := p.output(b), wire.Unknown
	if len(units) > 0 {
		state = units[0].State
	}
	return output.Levels[max(output.Level(state, &reading), 0)]
}

func (o *observation) unit(e *entry, path string) Unit {
	ref := Ref(path)
	site, past := o.views[ref.Site], o.Assets.Of(ref)
	u := Unit{Asset: path, State: wire.Unknown, Unsure: !site.Connected, kind: cmp.Or(past.Kind, path), failure: past.Failure, repair: past.Repair}
	if past.Standing != nil {
		u.Factor = rounded(past.Factor(), 3)
	}
	for _, a := range site.Assets {
		if a.Name == ref.Name {
			u.State = a.State
		}
	}
	if n, ok := o.corrected[ref]; ok && n.Recorded == u.State {
		u.State = n.State
	} else if u.State == wire.Unknown {
		u.Unsure, u.State = true, cmp.Or(e.lastKnown[path], past.Record.Last)
		if u.State == wire.Unknown {
			o.doubt("%s has never reported a state, and is counted as working", path)
		} else {
			o.doubt("the state of %s is unknown, so the last known one stands", path)
		}
	} else {
		e.lastKnown[path] = u.State
	}
	// The history lags by a moment: a life or repair that it has not seen begin is new.
	if last := past.Record.Last; last != wire.Unknown && (last == wire.ForcedOutage) == (u.State == wire.ForcedOutage) {
		u.Age = math.Floor(past.Record.Age + max(0, indices.Span{From: past.Record.Until, To: o.now.UnixMilli()}.Hours()))
	}
	return u
}

// read gives a point's last good reading; nil if there has been none.
func (o *observation) read(e *entry, path, otherwise string) *float64 {
	if path == "" {
		return nil
	}
	ref := Ref(path)
	if v := o.views[ref.Site].Values[ref.Name].V; v != nil {
		e.lastRead[path] = v
	} else if e.lastRead[path] != nil {
		o.doubt("%s has no good reading, so its last one stands", path)
	} else {
		o.doubt("%s has no good reading, and %s", path, otherwise)
	}
	return e.lastRead[path]
}

// weather finds the storm that is expected to last longest.
func (o *observation) weather(e *entry) {
	w := e.Weather
	if v := o.read(e, w.Point, "is taken to be normal"); v != nil && *v > w.Above {
		e.gust = o.now
	}
	if o.now.Sub(e.gust) < lull {
		o.storm = &Storm{Why: fmt.Sprintf("%s above %g", w.Point, w.Above), Hours: w.Lasts}
	}
	for _, declared := range o.Storms(o.now) {
		hours := math.Ceil(4*declared.Ends.Time().Sub(o.now).Hours()) / 4
		tagged := slices.ContainsFunc(e.sites, func(id string) bool { return slices.Contains(o.views[id].Tags, declared.Tag) })
		if tagged && (o.storm == nil || hours > o.storm.Hours) {
			o.storm = &Storm{Why: "declared for " + declared.Tag, Hours: hours}
		}
	}
}
