package leaf

import (
	"context"
	"math"

	"github.com/forewarn-ews/forewarn/internal/reliability/dist"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// loadSharing is a chain on the clock H = -ln S(t), the life's cumulative hazard.
func (l *Leaf) loadSharing(s model.LoadSharing, start model.Start) error {
	if start.Down || start.Failed > s.Units-s.Need {
		l.lost()
		return nil
	}
	if s.Life.Family == model.Exponential {
		return l.stagedInHours(sharingStages(s, s.Life.Rate)[start.Failed:])
	}
	life, err := remaining(s.Life, start.Age)
	if err != nil {
		return err
	}
	left := sharingStages(s, 1)[start.Failed:]
	l.Breaks = life.Bulk().Breaks()
	l.mttf = func(ctx context.Context) (float64, error) {
		// A Weibull life lasts until Scale·H^(1/Shape), so its mean is a moment of H.
		if w, ok := life.(dist.Weibull); ok {
			if moment, ok := left.moment(1 / w.Shape); ok {
				return w.Scale * moment, nil
			}
		}
		return l.integrated(ctx)
	}
	return l.staged(left, func(t float64) float64 { return -life.LogSurvival(t) })
}

// moment is the mean of X^power, where X is the time from the first stage to
// failure. Stepping at the largest rate q makes X a mixture of Erlang times, and
// one of k steps has the moment Γ(k+power)/(Γ(k)·q^power). It gives up, with ok
// false, where the rates differ so much that integration is quicker.
func (s stages) moment(power float64) (moment float64, ok bool) {
	q, slowest := 0.0, math.Inf(1)
	for _, st := range s {
		q, slowest = max(q, st.next+st.fail), min(slowest, st.next+st.fail)
	}
	if !(q*float64(len(s)) < 2000*slowest) || power > 20 {
		return 0, false
	}
	p := make([]float64, len(s)+1)
	p[0] = 1
	erlang := math.Gamma(1 + power)
	for k, alive := 1.0, 1.0; alive*erlang >= 1e-14*moment; k++ {
		var failed float64
		alive = 0
		for i := len(s) - 1; i >= 0; i-- {
			share := p[i] / q
			failed += share * s[i].fail
			p[i+1] += share * s[i].next
			p[i] = share * (q - (s[i].next + s[i].fail))
			alive += p[i] + share*s[i].next
		}
		moment += failed * erlang
		erlang *= (k + power) / k
	}
	return moment / math.Pow(q, power), true
}
