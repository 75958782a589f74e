package livemodel

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// enoughEvents is how many failures, repairs or moves it takes to overrule the
// file. With fewer, a few days of history would outweigh a figure from a handbook.
const enoughEvents = 3

// chooser picks a value for an uncertain rate. Rates of one group err together.
type chooser func(r forecast.Rate, group string) float64

func expected(r forecast.Rate, _ string) float64 { return r.Mean() }

// Component is a bound leaf as it was evaluated.
type Component struct {
	Label     string   `json:"label"`
	Condition string   `json:"condition" enum:"up,reduced,down"` // up, reduced or down
	State     string   `json:"state,omitempty"`                  // of a chain
	Load      *float64 `json:"load,omitempty"`
	Age       *float64 `json:"age,omitempty" doc:"Hours of life used, if a point gives them"`
	Units     []Unit   `json:"units"`
	// Life and Repair say where the rates came from: "file", "fit", or a fitted distribution.
	Life   string `json:"life"`
	Repair string `json:"repair,omitempty"`
}

const (
	up      = "up"
	reduced = "reduced"
	down    = "down"
)

// binder sets one leaf from its part of the situation.
type binder struct {
	Binding
	part
	block  *model.Block // with a Leaf of its own
	choose chooser
	shown  Component
	change model.Override
	// speed multiplies the failure rate of a life that is not set as a rate.
	speed float64
	// factor multiplies the leaf's hazard, for the warnings that stand.
	factor float64
}

// bound is a model that starts from a situation, in normal weather.
type bound struct {
	*model.Model
	components []Component
	flattened  bool
}

// bind gives a model that looks up to `hours` ahead.
func (p *plan) bind(s situation, hours float64, choose chooser) (bound, error) {
	own := map[string]model.Override{}
	for _, b := range p.Bindings {
		own[b.Component] = model.Override{FailureSpeed: 1} // any change gives the block a Leaf of its own
	}
	m, err := p.file.With(own)
	if err != nil {
		return bound{}, err
	}
	result, binders := bound{components: []Component{}}, make([]binder, len(p.Bindings))
	for i, binding := range p.Bindings {
		b := binder{Binding: binding, part: s.parts[i], block: m.Blocks[p.blocks[binding.Component].ID], choose: choose, speed: 1}
		b.shown = Component{Label: b.Component, Condition: up, Units: b.units, Life: fromFile}
		b.factor = sharedFactor(b.units)
		b.bind(p)
		own[b.Component], binders[i], result.components = b.change, b, append(result.components, b.shown)
	}
	result.Model, err = m.With(own)
	if err != nil {
		return bound{}, err
	}
	result.flattened, err = flatten(result.Model, hours)
	if err != nil {
		return bound{}, err
	}
	clear(own)
	for _, b := range binders {
		block := result.Blocks[b.block.ID]
		own[b.Component] = model.Override{Start: block.Start, FailureSpeed: b.speed * warnedSpeed(block, b.factor, hours)}
	}
	result.Model, err = result.With(own)
	return result, err
}

func (b *binder) bind(p *plan) {
	switch l := b.block.Leaf; {
	case l.Life != nil:
		b.single()
	case l.Markov != nil, l.SemiMarkov != nil:
		b.chain(p)
	case l.OneCrew != nil:
		b.oneCrew()
	case l.Phased != nil:
		b.phased()
	case l.Standby != nil:
		b.group(l.Standby.Need, l.Standby.Life.Family, float64(l.Standby.Need))
	case l.LoadSharing != nil:
		s := l.LoadSharing
		// The history is of units that all ran, at the file's load.
		b.group(s.Need, s.Life.Family, float64(s.Units)*s.Factors[0])
		if b.reading != nil {
			b.shown.Load, b.change.Load = b.reading, max(*b.reading, 1e-9) // 0 would keep the file's
		}
	case l.Spares != nil:
		b.spares()
	default:
		b.group(1, model.Exponential, 1)
		b.shown.Repair = fromFile
		if b.fits(repairOf) {
			b.change.Repair, b.shown.Repair = constant(b.sum(repairOf)/2), fromFit
		}
	}
}

func constant(rate float64) *model.Dist { return &model.Dist{Family: model.Exponential, Rate: rate} }

// rateOf gives one of a unit's rates, and the group with which it errs.
type rateOf func(Unit) (forecast.Rate, string)

func failureOf(u Unit) (forecast.Rate, string) { return u.failure, "failure " + u.kind }
func repairOf(u Unit) (forecast.Rate, string)  { return u.repair, "repair " + u.kind }

// fits reports whether the history is to give this rate, for every unit.
func (b *binder) fits(rate rateOf) bool {
	return b.Rates != fromFile && len(b.units) > 0 && !slices.ContainsFunc(b.units, func(u Unit) bool {
		r, _ := rate(u)
		return !r.Known() || r.Evidence.Events < enoughEvents || u.failure.TooLittle()
	})
}

func (b *binder) sum(rate rateOf) (sum float64) {
	for _, u := range b.units {
		sum += b.choose(rate(u))
	}
	return sum
}

// start makes the leaf begin as its one unit stands. Planned work is taken to
// outlast the horizon, since the time to repair says nothing of it.
func (b *binder) start(u Unit) {
	b.change.Start.Age, b.change.Start.Down = u.Age, u.out()
	b.change.Out = u.out() && u.State != wire.ForcedOutage
	if u.out() {
		b.shown.Condition = down
	}
}

func (b *binder) single() {
	l, u := b.block.Leaf, Unit{State: wire.InService}
	if len(b.units) > 0 {
		u = b.units[0]
	}
	if b.reading != nil {
		b.shown.Age = new(max(*b.reading, 0))
	}
	if b.reading != nil && !u.out() { // else its age is that of its repair
		u.Age = *b.shown.Age
	}
	b.start(u)
	switch {
	case b.life != nil:
		b.change.Life, b.shown.Life = b.life, string(b.life.Family)
		if u.failure.Known() {
			b.speed = b.choose(failureOf(u)) / u.failure.Mean()
		}
	case l.Life.Family == model.Exponential && b.fits(failureOf): // a constant rate never replaces a life that ages
		b.change.Life, b.shown.Life = constant(b.sum(failureOf)), fromFit
	}
	if l.Repair == nil {
		return
	}
	b.shown.Repair = fromFile
	if b.fits(repairOf) {
		b.change.Repair, b.shown.Repair = constant(b.sum(repairOf)), fromFit
	}
}

// count starts a leaf of several units with those that are out, and the age of
// the oldest that runs.
func (b *binder) count(need int) {
	for _, u := range b.units {
		if u.out() {
			b.change.Start.Failed++
		} else if u.State != wire.Reserve {
			b.change.Start.Age = max(b.change.Start.Age, u.Age)
		}
	}
	if failed := b.change.Start.Failed; failed > 0 && len(b.units)-failed < need {
		b.shown.Condition = down
	} else if failed > 0 {
		b.shown.Condition = reduced
	}
}

// group binds a leaf whose units share one life. Fitted rates are per hour fit
// to run, waiting included, so their sum is shared among the units that do run.
func (b *binder) group(need int, life model.Family, running float64) {
	b.count(need)
	if life == model.Exponential && running > 0 && b.fits(failureOf) {
		b.change.Life, b.shown.Life = constant(b.sum(failureOf)/running), fromFit
	}
}

// spares moves the failed units to the front, where the leaf expects them.
func (b *binder) spares() {
	var failed, living []model.Spare
	life := model.Exponential
	for i, spare := range b.block.Leaf.Spares {
		if own := spare.Active.Local; own == nil || own.Family != model.Exponential {
			life = ""
		}
		if b.units[i].out() {
			failed = append(failed, spare)
		} else {
			living = append(living, spare)
		}
	}
	b.block.Leaf.Spares = append(failed, living...)
	b.group(1, life, 1)
}

// oneCrew gives each unit its own rates, and puts first the one under repair.
func (b *binder) oneCrew() {
	b.count(1)
	crew := b.block.Leaf.OneCrew
	b.shown.Repair, b.factor = fromFile, 1
	for i, u := range b.units {
		if crew.Units[i].Life.Family == model.Exponential && b.fits(failureOf) {
			crew.Units[i].Life, b.shown.Life = *constant(b.choose(failureOf(u))), fromFit
		}
		crew.Units[i].Life = crew.Units[i].Life.Hastened(u.factor())
		if b.fits(repairOf) {
			crew.Units[i].Repair, b.shown.Repair = *constant(b.choose(repairOf(u))), fromFit
		}
		if u.out() && u.State != wire.ForcedOutage {
			crew.Units[i].Repair = *constant(1e-9) // planned work outlasts the horizon
		}
	}
	if first, second := b.units[0], b.units[1]; second.out() && (!first.out() || second.Age > first.Age) {
		crew.Units[0], crew.Units[1] = crew.Units[1], crew.Units[0]
	}
}
