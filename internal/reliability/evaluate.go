package reliability

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/faulttree"
	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/montecarlo"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

const (
	// MaxRuns is the largest Options.Simulate.
	MaxRuns = 100_000_000

	maxSteps    = 4_000_000_000 // on the structure, in one evaluation: some seconds
	maxReported = 2_000_000     // levels, states and importances at all times together
)

// Options are the choices that a model's file does not make.
type Options struct {
	Simulate int // runs of a simulation to set beside the result; 0 for none
	Seed     uint64
	// ExactOnly leaves out the reliability and MTTF of repaired redundancy where
	// they would have to be simulated, which is by far the slowest step.
	ExactOnly bool
}

// Parse reads a model in YAML or a fault tree in Open-PSA XML. Its errors are
// of type *model.Error.
func Parse(raw []byte) (*model.Model, error) { return ParseWith(raw, faulttree.Options{}) }

// ParseWith is Parse with the choices that only a fault tree has.
func ParseWith(raw []byte, tree faulttree.Options) (*model.Model, error) {
	text, _, err := model.Decode(raw)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) {
		return faulttree.Parse(raw, tree)
	}
	if len(tree.More) > 0 || tree.Top != "" || tree.MissionTime != nil {
		return nil, model.Errorf(1, "further files, a top gate and a mission time are for fault trees in XML, and this is a model in YAML")
	}
	return model.Parse(raw)
}

// Evaluate answers the questions that m asks. It fails with the context's
// error, or with a *model.Error that names the block it could not solve.
func Evaluate(ctx context.Context, m *model.Model, o Options) (*Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	e := &evaluation{ctx: ctx, Model: m, options: o, meter: budget.New(ctx, maxSteps),
		result: &Result{Name: m.Name, Notes: slices.Clone(m.Warnings)}}
	for _, step := range []func() error{e.prepare, e.overTime, e.longRun, e.firstFailure, e.contingencies, e.allocate, e.simulate} {
		if err := step(); err != nil {
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			return nil, atBlock(m.System, err)
		}
	}
	e.result.At = slices.DeleteFunc(e.result.At, func(p Point) bool { return p.Reliability == nil && p.Availability == nil })
	return e.result, nil
}

// atBlock puts an error down to a block, unless it has a place already.
func atBlock(b *model.Block, err error) error {
	if _, placed := errors.AsType[*model.Error](err); placed || err == nil {
		return err
	}
	name := string(b.Kind)
	if b.Name != "" {
		name = b.Name + ": " + name
	}
	return &model.Error{Line: b.Line, Cause: fmt.Sprintf("%s: %v", name, err), Err: err}
}

type evaluation struct {
	*model.Model
	ctx     context.Context
	options Options
	meter   *budget.Meter
	program *structure.Program
	kinds   []*kind
	kindOf  []*kind           // by block ID
	tables  []structure.Table // of the leaves, by block ID
	result  *Result
}

// kind is the leaves that behave alike, which are solved once.
type kind struct {
	*leaf.Leaf
	blocks    []*model.Block
	levelOf   []int     // by state: its place in the leaf's table
	states    []float64 // the probabilities last loaded
	frequency float64
}

func (e *evaluation) prepare() (err error) {
	e.program, err = structure.Compile(e.meter, e.System)
	if err != nil {
		return err
	}
	type identity struct {
		leaf   *model.Leaf
		output model.Level
		start  model.Start
	}
	known := map[identity]*kind{}
	e.kindOf, e.tables = make([]*kind, len(e.Blocks)), make([]structure.Table, len(e.Blocks))
	for _, in := range e.program.Inputs {
		b := in.Block
		id := identity{b.Leaf, b.Output, b.Start}
		k := known[id]
		if k == nil {
			k, err = e.newKind(in)
			if err != nil {
				return atBlock(b, err)
			}
			known[id], e.kinds = k, append(e.kinds, k)
		}
		k.blocks, e.kindOf[b.ID], e.tables[b.ID] = append(k.blocks, b), k, in.Table
	}
	return nil
}

func (e *evaluation) newKind(in structure.Input) (*kind, error) {
	threshold := model.Level(1)
	if in.Block == e.System {
		threshold = e.Threshold()
	}
	if err := e.meter.Spend(setupSteps(in.Block)); err != nil {
		return nil, fmt.Errorf("%w: it has too many different leaves that are costly to solve; use copies for those that are alike", err)
	}
	solved, err := leaf.New(e.ctx, in.Block, threshold)
	if err != nil {
		return nil, err
	}
	k := &kind{Leaf: solved, levelOf: make([]int, len(solved.Outputs))}
	for i, output := range solved.Outputs {
		k.levelOf[i] = in.Index(output)
	}
	return k, nil
}

// setupSteps is roughly what it takes to solve a leaf. Each leaf bounds its own
// work, and this bounds how many there can be.
func setupSteps(b *model.Block) int {
	const convolution, race = 20_000_000, 100_000
	switch l := b.Leaf; {
	case l.Spares != nil:
		return convolution * (len(l.Spares) - 1)
	case l.Standby != nil && l.Standby.Life.Family != model.Exponential && !l.Standby.Approximate:
		return convolution
	case l.Standby != nil:
		return race + 50*l.Standby.Units*l.Standby.Units
	case l.LoadSharing != nil:
		return race + 50*l.LoadSharing.Units*l.LoadSharing.Units
	case l.SemiMarkov != nil:
		return race * len(l.SemiMarkov.Transitions)
	default:
		return 50 * len(b.States()) * len(b.States())
	}
}

// every reports whether all the leaves pass a test.
func (e *evaluation) every(test func(*leaf.Leaf) bool) bool {
	return !slices.ContainsFunc(e.kinds, func(k *kind) bool { return !test(k.Leaf) })
}

func (e *evaluation) note(format string, args ...any) {
	e.result.Notes = append(e.result.Notes, fmt.Sprintf(format, args...))
}

func (e *evaluation) simulate() (err error) {
	if e.options.Simulate > 0 {
		e.result.Simulation, err = montecarlo.Run(e.ctx, e.Model, montecarlo.Options{Runs: e.options.Simulate, Seed: e.options.Seed})
	}
	return err
}
