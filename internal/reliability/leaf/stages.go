package leaf

import (
	"context"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// stage is a number of failed units, left for the next number or for failure of
// the whole at these rates.
type stage struct{ next, fail float64 }

// stages is a chain of units failing one after another. Its last stage has no next.
type stages []stage

// standbyStages are the stages of a standby with an exponential life. While it is
// idle (Need 0) all units are dormant and it cannot fail.
func standbyStages(s model.Standby) stages {
	running := float64(s.Need) * s.Life.Rate
	all := make(stages, s.Units-s.Need+1)
	last := len(all) - 1
	for i := range last {
		all[i] = stage{next: running*s.Switch + float64(last-i)*s.Dormant, fail: running * (1 - s.Switch)}
	}
	all[last].fail = running
	return all
}

// sharingStages are the stages of load sharing for a hazard of rate.
func sharingStages(s model.LoadSharing, rate float64) stages {
	all := make(stages, s.Units-s.Need+1)
	for i, factor := range s.Factors {
		total := float64(s.Units-i) * factor * rate
		switch {
		case s.Need == 0:
			all[i].next = total
		case i == len(all)-1:
			all[i].fail = total
		default:
			all[i] = stage{next: total * s.Switch[i], fail: total * (1 - s.Switch[i])}
		}
	}
	return all
}

// edges lists the moves, with failure as the state after the last stage.
func (s stages) edges() []chain.Edge {
	e := Explicit{Edges: make([]chain.Edge, 0, 2*len(s))}
	for i, st := range s {
		e.move(i, i+1, st.next)
		e.move(i, len(s), st.fail)
	}
	return e.Edges
}

// follow starts the chain from a distribution over the stages and failure.
func (s stages) follow(start []float64) (*chain.Transient, error) {
	c, err := chain.New(len(s)+1, s.edges())
	if err != nil {
		return nil, err
	}
	return c.Transient(start), nil
}

// mean is the mean time from the first stage to failure.
func (s stages) mean() float64 {
	mean, reached := 0.0, 1.0
	for _, st := range s {
		exit := st.next + st.fail
		if exit == 0 {
			return math.Inf(1)
		}
		mean += reached / exit
		reached *= st.next / exit
		if reached == 0 {
			break
		}
	}
	return mean
}

// failedLast adds up a distribution over stages whose last entry is failure.
func failedLast(p []float64) Prob {
	var up float64
	for _, share := range p[:len(p)-1] {
		up += share
	}
	return Prob{min(up, 1), p[len(p)-1]}
}

// staged sets the reliability to that of passing through s on a clock that shows
// clock(t) at time t.
func (l *Leaf) staged(s stages, clock func(t float64) float64) error {
	passage, err := s.follow(chain.Point(len(s)+1, 0))
	if err != nil {
		return err
	}
	l.unrepaired(func(ctx context.Context, t float64) (Prob, error) {
		p, err := passage.At(ctx, clock(t))
		if err != nil {
			return Prob{}, err
		}
		return failedLast(p), nil
	})
	return nil
}

// stagedInHours is staged on the ordinary clock, where the leaf is a Markov chain.
func (l *Leaf) stagedInHours(s stages) error {
	l.mttf = known(s.mean())
	l.explicit = func() (*Explicit, error) {
		return &Explicit{Start: chain.Point(len(s)+1, 0), Outputs: l.upThenDown(len(s), 1), Edges: s.edges()}, nil
	}
	return l.staged(s, func(t float64) float64 { return t })
}
