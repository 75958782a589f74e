package leaf

import (
	"context"
	"errors"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/reliability/chain"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

func (l *Leaf) phased(p model.Phased, start model.Start) error {
	if start.Down {
		l.unrepaired(alreadyDown)
		return nil
	}
	if start.Age > 0 || start.Failed > 0 {
		return errors.New("a mission can only start new or down")
	}
	subsystems := make([]subsystem, len(p.Subsystems))
	for i, s := range p.Subsystems {
		subsystems[i] = subsystem{Subsystem: s, durations: p.Durations}
	}
	l.unrepaired(func(ctx context.Context, t float64) (Prob, error) {
		phase, into, err := locate(p.Durations, t)
		if err != nil {
			return Prob{}, err
		}
		all := Prob{Up: 1}
		for i := range subsystems {
			failed, err := subsystems[i].at(ctx, phase, into)
			if err != nil {
				return Prob{}, err
			}
			one := failedLast(failed)
			all = Prob{all.Up * one.Up, min(all.Down+all.Up*one.Down, 1)}
		}
		return all, nil
	})
	return nil
}

// locate gives the phase that holds time t and how far into it t lies. A
// boundary belongs to the earlier phase, whichever way the sum has been rounded.
func locate(durations []float64, t float64) (phase int, into float64, err error) {
	var begin float64
	for i, d := range durations {
		if t <= (begin+d)*(1+1e-12) {
			return i, min(t-begin, d), nil
		}
		begin += d
	}
	return 0, 0, fmt.Errorf("at: %g h is past the end of the mission, %g h", t, begin)
}

// subsystem carries the number of failed units from phase to phase.
type subsystem struct {
	model.Subsystem
	durations []float64
	begun     []*chain.Transient // the phases reached so far
}

// at gives the chance of each number of failed units, and last of failure.
func (s *subsystem) at(ctx context.Context, phase int, into float64) ([]float64, error) {
	for next := len(s.begun); next <= phase; next++ {
		before := []float64{1, 0}
		if next > 0 {
			var err error
			before, err = s.begun[next-1].At(ctx, s.durations[next-1])
			if err != nil {
				return nil, err
			}
		}
		stages := s.stages(next)
		entry := make([]float64, len(stages)+1)
		entry[len(stages)] = before[len(before)-1]
		for failed, share := range before[:len(before)-1] {
			entry[min(failed, len(stages))] += share // too few good units for this phase is failure
		}
		passage, err := stages.follow(entry)
		if err != nil {
			return nil, err
		}
		s.begun = append(s.begun, passage)
	}
	return s.begun[phase].At(ctx, into)
}

func (s *subsystem) stages(phase int) stages {
	if s.Standby != nil {
		return standbyStages(s.Standby[phase])
	}
	return sharingStages(s.LoadSharing[phase], s.LoadSharing[phase].Life.Rate)
}
