package reliability

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/reliability/budget"
	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/joint"
	"github.com/forewarn-ews/forewarn/internal/reliability/leaf"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/reliability/montecarlo"
	"github.com/forewarn-ews/forewarn/internal/reliability/quad"
	"github.com/forewarn-ews/forewarn/internal/reliability/structure"
)

// The simulation of repaired redundancy that has no small joint chain.
const (
	fallbackRuns   = 200_000
	fallbackEvents = 10_000_000 // three times that for a system of few leaves
	fewLeaves      = 20
	fallbackSeed   = 1
)

// maxIntegrated is the largest joint chain that is solved at the hundreds of
// times that an integral takes.
const maxIntegrated = 200

// survival is the system's time to first failure. The system is a series of
// independent parts. Those with repaired redundancy have a joint chain each, and
// the rest compose from their leaves' reliabilities.
type survival struct {
	*evaluation
	chains []*joint.Chain
	joined []*model.Block // the leaves in chains
}

// firstFailure fills in the reliabilities and the MTTF.
func (e *evaluation) firstFailure() error {
	s := survival{evaluation: e}
	wantMTTF := !slices.ContainsFunc(e.kinds, func(k *kind) bool { return !k.HasMTTF() && !k.blocks[0].Out })
	if !e.every((*leaf.Leaf).HasReliability) {
		if wantMTTF && e.System.Leaf != nil {
			return s.mttf()
		}
		return nil
	}
	parts := joint.RedundantParts(e.System)
	err := s.join(parts)
	if err == nil {
		for i := 0; i < len(e.At) && err == nil; i++ {
			err = s.point(&e.result.At[i])
		}
		// A chain that is too stiff to follow over time may still give its MTTF.
		if wantMTTF && (err == nil || tooLarge(err)) {
			failure := s.mttf()
			wantMTTF, err = failure != nil, cmp.Or(failure, err)
		}
	}
	if tooLarge(err) && len(parts) > 0 {
		return e.estimateFirstFailure(wantMTTF)
	}
	return err
}

func tooLarge(err error) bool {
	return errors.Is(err, joint.ErrNoChain) || errors.Is(err, chain.ErrTooLarge) || errors.Is(err, budget.ErrExceeded)
}

func (s *survival) join(parts [][]*model.Block) error {
	for _, part := range parts {
		c, err := joint.New(s.ctx, part, s.Threshold(), func(b *model.Block) *leaf.Leaf { return s.kindOf[b.ID].Leaf })
		if err != nil {
			return err
		}
		s.chains, s.joined = append(s.chains, c), append(s.joined, c.Leaves...)
	}
	return nil
}

func (s *survival) point(p *Point) error {
	if p.Availability != nil && (p.T == 0 || !slices.ContainsFunc(s.Blocks, (*model.Block).Repaired)) {
		p.Reliability, p.Unreliability = new(*p.Availability), new(*p.Unavailability)
		return nil
	}
	up, down, err := s.at(p.T)
	if err == nil {
		p.Reliability, p.Unreliability = &up, &down
	}
	return err
}

// at gives the chances of never being down in [0, t] and of the opposite.
func (s *survival) at(t float64) (up, down float64, err error) {
	if k := s.kindOf[s.System.ID]; k != nil {
		r, err := k.Reliability(s.ctx, t)
		return r.Up, r.Down, err
	}
	for _, k := range s.kinds {
		if err := s.loadReliability(k, t); err != nil {
			return 0, 0, atBlock(k.blocks[0], err)
		}
	}
	for _, b := range s.joined { // their chains account for them
		table := s.tables[b.ID]
		table.Set(len(table.P) - 1)
	}
	if err := s.program.Run(); err != nil {
		return 0, 0, err
	}
	up, down = s.program.Output.Split(s.Threshold())
	for _, c := range s.chains {
		r, err := c.Reliability(s.ctx, t)
		if err != nil {
			return 0, 0, err
		}
		up, down = structure.Settle(up*r.Up, down+up*r.Down)
	}
	return up, down, nil
}

func (s *survival) loadReliability(k *kind, t float64) error {
	if err := s.meter.Spend(200); err != nil {
		return err
	}
	if k.Class == leaf.Fixed {
		states, err := k.States(s.ctx, t)
		s.load(k, states)
		return err
	}
	r, err := k.Reliability(s.ctx, t)
	for _, b := range k.blocks {
		// Only series stand above a multi-state leaf here, so any level above 0 will do.
		p := s.tables[b.ID].P
		clear(p)
		p[0] = r.Down
		p[len(p)-1] += r.Up
	}
	return err
}

func (s *survival) mttf() error {
	mttf, err := s.meanTime()
	if err == nil && !math.IsInf(mttf, 0) {
		s.result.MTTF = &mttf
	}
	return err
}

func (s *survival) meanTime() (float64, error) {
	if k := s.kindOf[s.System.ID]; k != nil {
		if s.System.Out {
			return 0, nil
		}
		return k.MTTF(s.ctx)
	}
	whole := len(s.chains) == 1 && len(s.joined) == len(s.program.Inputs)
	if !whole && slices.ContainsFunc(s.chains, func(c *joint.Chain) bool { return c.Len() > maxIntegrated }) {
		s.chains, whole = nil, true
		if err := s.join([][]*model.Block{{s.System}}); err != nil {
			return 0, err
		}
	}
	if whole {
		return s.chains[0].MTTF(s.ctx)
	}
	var breaks []float64
	for _, k := range s.kinds {
		breaks = append(breaks, k.Breaks...)
	}
	return quad.Life(s.ctx, func(t float64) (float64, error) {
		up, _, err := s.at(t)
		return up, err
	}, breaks)
}

// estimateFirstFailure simulates what the joint chains left unanswered.
func (e *evaluation) estimateFirstFailure(wantMTTF bool) error {
	var open []*Point
	asked := *e.Model
	asked.At = nil
	for i := range e.result.At {
		if p := &e.result.At[i]; p.T == 0 && p.Availability != nil {
			p.Reliability, p.Unreliability = new(*p.Availability), new(*p.Unavailability)
		} else if p.Reliability == nil {
			open, asked.At = append(open, p), append(asked.At, p.T)
		}
	}
	if e.options.ExactOnly || len(open) == 0 && !wantMTTF {
		return nil
	}
	options := montecarlo.Options{Runs: fallbackRuns, Seed: fallbackSeed, FirstFailureOnly: true, MaxEvents: fallbackEvents}
	if len(e.program.Inputs) <= fewLeaves {
		options.MaxEvents *= 3
	}
	options.NoMTTF = !wantMTTF
	sim, err := montecarlo.Run(e.ctx, &asked, options)
	if err != nil {
		if e.ctx.Err() != nil {
			return err
		}
		e.note("the repaired redundancy has no small joint chain and could not be simulated (%v), so its reliability and MTTF are left out", err)
		return nil
	}
	for i, p := range open {
		p.estimate(sim.At[i].Reliability)
	}
	if slices.ContainsFunc(sim.At, func(p montecarlo.Point) bool { return p.Reliability.Value == 1 }) {
		e.note("at some times no simulated run had failed yet: go by the interval of the reliability there, not by its value")
	}
	if len(open) > 0 || wantMTTF && sim.MTTF != nil {
		e.note("the repaired redundancy has no small joint chain, so the figures that have a 95%% interval were simulated")
	}
	if wantMTTF && sim.MTTF != nil {
		e.result.MTTF, e.result.MTTFInterval = new(sim.MTTF.Value), &[2]float64{sim.MTTF.Low, sim.MTTF.High}
	} else if wantMTTF {
		e.note("the MTTF is left out: the repaired redundancy has no small joint chain and fails too rarely to simulate")
	}
	return nil
}

// estimate takes a simulated reliability. A system that is down at t has failed
// by then, so the availability, which is exact, caps it.
func (p *Point) estimate(r montecarlo.Estimate) {
	up, down := 1.0, 0.0
	if p.Availability != nil {
		up, down = *p.Availability, *p.Unavailability
	}
	p.ReliabilityInterval = &[2]float64{min(r.Low, up), min(r.High, up)}
	p.Reliability, p.Unreliability = new(min(r.Value, up)), new(max(1-r.Value, down))
}
