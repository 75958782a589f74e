// Package livemodel keeps reliability models whose components are bound to
// assets. It evaluates each from how its assets stand now, and raises an alarm
// when the risk passes the model's limit. Times are hours and rates are per hour.
package livemodel

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Limits. docs/reference/live-models.md lists them.
const (
	MaxHours  = 8760 // of a horizon or a storm
	maxModels = 2000
	maxText   = 64 << 10
	maxBlocks = 500
	maxFactor = 1e6
	maxSpares = 10

	defaultHorizon = 24
	defaultStorm   = 4 // hours
	specFormat     = 1
)

// Where a binding's rates come from, besides a distribution that package fit names.
const (
	fromFit  = "fit"
	fromFile = "file"
)

// Spec is a live model as its author gives it.
type Spec struct {
	Name     string        `json:"name"`
	Text     string        `json:"text"`  // a model file
	Limit    float64       `json:"limit"` // on the risk; 0 raises no alarm
	Horizon  float64       `json:"horizon" doc:"Hours"`
	Priority wire.Priority `json:"priority"`
	Bindings []Binding     `json:"bindings"`
	Weather  Weather       `json:"weather"`
}

// Sites lists the site of each asset and point that s names, whether or not it is valid.
func (s Spec) Sites() (sites []string) {
	paths := []string{s.Weather.Point}
	for _, b := range s.Bindings {
		paths = append(append(paths, b.Assets...), b.Point)
	}
	for _, path := range paths {
		if site := Ref(path).Site; site != "" {
			sites = append(sites, site)
		}
	}
	return sites
}

// Binding ties a leaf to assets, written SITE/ASSET.
type Binding struct {
	Component string   `json:"component"` // as model.Model.Labels names it
	Assets    []string `json:"assets"`
	Rates     string   `json:"rates"`
	Point     string   `json:"point,omitempty"` // SITE/POINT: a chain's output, a shared load, or the hours of life used
	Scale     float64  `json:"scale,omitempty"` // multiplies its readings; 0 means 1
}

// Weather says when it is stormy, besides when a storm is declared, and what that does.
type Weather struct {
	Factor float64 `json:"factor"` // multiplies the failure rates of all but weather_standby
	Point  string  `json:"point,omitempty"`
	Above  float64 `json:"above"`
	Lasts  float64 `json:"lasts"` // how long a storm that the point shows is expected to go on
}

// Invalid is a mistake in a Spec or a request, and its place.
type Invalid struct {
	Text      string `json:"error"`
	Line      int    `json:"line,omitempty"`      // of the model's text
	Component string `json:"component,omitempty"` // of the binding
}

func (e *Invalid) Error() string { return e.Text }

func invalid(format string, args ...any) error { return &Invalid{Text: fmt.Sprintf(format, args...)} }

// placed turns the engine's complaint about a model into an *Invalid.
func placed(err error) error {
	if bad, ok := errors.AsType[*model.Error](err); ok {
		return &Invalid{Text: bad.Error(), Line: bad.Line}
	}
	return err
}

type storedSpec struct {
	Format int `json:"format"`
	Spec
}

func decodeSpec(text string) (Spec, error) {
	var s storedSpec
	if err := json.Unmarshal([]byte(text), &s); err != nil {
		return Spec{}, err
	} else if s.Format != specFormat {
		return Spec{}, fmt.Errorf("it has format %d and this program knows %d: use a newer program", s.Format, specFormat)
	}
	return s.Spec, nil
}

// Ref reads SITE/NAME. It gives the zero Ref for anything else.
func Ref(path string) store.Ref {
	if site, name, _ := strings.Cut(path, "/"); site != "" && name != "" && len(name) <= wire.MaxName {
		return store.Ref{Site: site, Name: name}
	}
	return store.Ref{}
}

// plan is a checked Spec with its defaults filled in. It is never changed.
type plan struct {
	Spec
	file    *model.Model
	outline model.Outline
	blocks  map[string]*model.Block // by label
	sites   []string                // that it reads, the first bound first
}

// compile returns a plan with its file even if the fault is in a binding.
func compile(s Spec, exists func(site string) bool) (*plan, error) {
	s.Horizon, s.Priority = cmp.Or(s.Horizon, defaultHorizon), cmp.Or(s.Priority, "high")
	s.Weather.Factor, s.Weather.Lasts = cmp.Or(s.Weather.Factor, 1), cmp.Or(s.Weather.Lasts, defaultStorm)
	s.Bindings = append([]Binding{}, s.Bindings...)
	p := &plan{Spec: s, blocks: map[string]*model.Block{}, sites: []string{}}
	if err := p.parse(); err != nil {
		return p, err
	}
	bound := map[string]bool{}
	for i := range p.Bindings {
		b := &p.Bindings[i]
		b.Rates, b.Assets = cmp.Or(b.Rates, fromFit), append([]string{}, b.Assets...)
		if err := cmp.Or(p.checkBinding(*b, bound), p.reads(exists, b.Assets...), p.readsPoint(exists, b.Point)); err != nil {
			return p, &Invalid{Text: fmt.Sprintf("%.100s: %v", b.Component, err), Component: b.Component}
		}
	}
	if err := p.readsPoint(exists, s.Weather.Point); err != nil {
		return p, invalid("the weather's point: %v", err)
	}
	return p, p.checkNumbers()
}

func (p *plan) parse() error {
	if len(p.Text) > maxText {
		return invalid("a live model's text may have up to %d bytes", maxText)
	}
	file, err := model.Parse([]byte(p.Text))
	switch {
	case err != nil:
		return placed(err)
	case len(file.Blocks) > maxBlocks:
		return invalid("a live model may have up to %d blocks, and this has %d", maxBlocks, len(file.Blocks))
	case file.System.Discrete():
		return placed(model.Errorf(file.System.Line, `a chain with "steps" has no hours to look ahead in; give it "rates"`))
	}
	p.file, p.outline = file, file.Outline()
	for i, label := range file.Labels() {
		// A block with no name is labelled by its kind, which changes when it is taken out.
		b := file.Blocks[i]
		p.blocks[label], b.Name, b.Copy = b, label, false
	}
	return nil
}

func (p *plan) checkNumbers() error {
	switch w := p.Weather; {
	case p.Limit < 0 || p.Limit >= 1:
		return invalid("the limit is a chance from 0 to below 1 (100%%), not %g", p.Limit)
	case p.Priority.Rank() < 0:
		return invalid("the priority is low, medium or high, not %.40q", p.Priority)
	case w.Factor < 1 || w.Factor > maxFactor:
		return invalid("the storm factor is from 1 to %d, not %g", int(maxFactor), w.Factor)
	}
	return cmp.Or(checkHours("the horizon", p.Horizon), checkHours("a storm", p.Weather.Lasts))
}

func checkHours(what string, hours float64) error {
	if hours >= 0.01 && hours <= MaxHours {
		return nil
	}
	return invalid("%s lasts from 0.01 to %d hours, not %g", what, MaxHours, hours)
}

func (p *plan) readsPoint(exists func(string) bool, path string) error {
	if path == "" {
		return nil
	}
	return p.reads(exists, path)
}

// reads notes the sites of some assets or points.
func (p *plan) reads(exists func(string) bool, paths ...string) error {
	for _, path := range paths {
		switch site := Ref(path).Site; {
		case site == "":
			return fmt.Errorf("%.200q is not written as SITE/NAME", path)
		case !exists(site):
			return fmt.Errorf("there is no site %.80q", site)
		case !slices.Contains(p.sites, site):
			p.sites = append(p.sites, site)
		}
	}
	return nil
}

// checkBinding adds the binding's component and assets to bound.
func (p *plan) checkBinding(b Binding, bound map[string]bool) error {
	block := p.blocks[b.Component]
	if block == nil {
		return errors.New("the system has no such component; copies are written NAME#1, NAME#2")
	}
	for _, name := range append([]string{b.Component}, b.Assets...) {
		if bound[name] {
			return fmt.Errorf("%.200s is bound twice; to share an item, use its name in both places of the model", name)
		}
		bound[name] = true
	}
	switch slot := slotOf(block); {
	case slot.Assets == 0:
		return errors.New(slot.Why)
	case len(b.Assets) != slot.Assets && (len(b.Assets) > 0 || b.Point == ""):
		return fmt.Errorf("it needs an asset for each of its units, which is %d and not %d", slot.Assets, len(b.Assets))
	case b.Point != "" && slot.Point == "":
		return errors.New("only a life that ages (such as a weibull), a markov, a semi_markov or a load_sharing with a law reads a point")
	case b.Point != "" && slot.Point == pointAge && b.Rates != fromFit && b.Rates != fromFile:
		return errors.New("a fitted life is in hours since the last repair, so it cannot take its age from a point; give the life in the text")
	case b.Scale < 0 || b.Scale > 1e12:
		return fmt.Errorf("the scale is from 0 to 1e12, not %g", b.Scale)
	case b.Rates != fromFit && !slices.Contains(slot.Rates, b.Rates):
		return fmt.Errorf("its rates can come from %s, not %.40q", strings.Join(slot.Rates, ", "), b.Rates)
	}
	return nil
}

// pointAge is the Point of a Slot whose life ages.
const pointAge = "age"

// Slot says how a block can be bound.
type Slot struct {
	Assets int      `json:"assets"`          // how many it takes; 0 if it cannot be bound
	Why    string   `json:"why,omitempty"`   // not
	Point  string   `json:"point,omitempty"` // what a point gives it: "output", "load" or "age"
	Rates  []string `json:"rates,omitempty"`
}

func slotOf(b *model.Block) Slot {
	s := Slot{Assets: 1, Rates: []string{fromFit, fromFile}}
	switch l := b.Leaf; {
	case l == nil:
		return Slot{Why: "a structure takes its state from its members, so bind those"}
	case b.Fixed():
		return Slot{Why: "a fixed probability has no state, age or rate to take from an asset"}
	case l.Life != nil:
		s.Rates = append(s.Rates, fit.Weibull, fit.Lognormal, fit.Gamma)
		if l.Life.Family != model.Exponential {
			s.Point = pointAge
		}
	case l.Markov != nil:
		s.Point = "output"
	case l.SemiMarkov != nil:
		s.Point, s.Rates = "output", []string{fromFile}
	case l.Standby != nil:
		s.Assets = l.Standby.Units
	case l.LoadSharing != nil:
		s.Assets = l.LoadSharing.Units
		if l.LoadSharing.Law != "" {
			s.Point = "load"
		}
	case l.Spares != nil:
		s.Assets = len(l.Spares)
	case l.Phased != nil:
		s = Slot{Rates: []string{fromFile}}
		for _, sub := range l.Phased.Subsystems {
			s.Assets += unitsOf(sub)
		}
	default: // one_crew and weather_standby
		s.Assets = 2
	}
	return s
}

func unitsOf(s model.Subsystem) int {
	if s.Standby != nil {
		return s.Standby[0].Units
	}
	return s.LoadSharing[0].Units
}

// output describes a chain's binding for package assetrisk.
func (p *plan) output(b Binding) assetrisk.Output {
	o := assetrisk.Output{Point: Ref(b.Point), Scale: cmp.Or(b.Scale, 1)}
	if len(b.Assets) > 0 {
		o.Asset = Ref(b.Assets[0])
	}
	for _, level := range p.blocks[b.Component].Outputs() {
		o.Levels = append(o.Levels, level.Float())
	}
	return o
}

// within cuts a look ahead off at the end of the shortest mission.
func (p *plan) within(hours float64) float64 {
	for _, b := range p.file.Blocks {
		if b.Kind == model.KindPhased {
			hours = min(hours, b.Leaf.Phased.End())
		}
	}
	return hours
}

// Diagram is the block diagram, with how each block can be bound.
type Diagram struct {
	model.Outline
	Slots  []Slot  `json:"slots"` // by index in Blocks
	Demand float64 `json:"demand,omitempty"`
}

func (p *plan) diagram() *Diagram {
	if p.file == nil {
		return nil
	}
	d := &Diagram{Outline: p.outline, Demand: p.file.Demand.Float()}
	for _, b := range p.file.Blocks {
		d.Slots = append(d.Slots, slotOf(b))
	}
	return d
}
