package rules

import (
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
)

// history works out one use of rate or stuck into a slot of its own, which
// every condition with the same use shares.
type history struct {
	cond.Tracker
	slot int
}

// bind ties a condition to the slots, adding those that its histories need.
func (in *inputs) bind(e *cond.Expr) *cond.Program {
	for _, h := range e.Histories() {
		if in.histories[h] != nil {
			continue
		}
		tracked := &history{cond.Tracker{History: h}, len(in.fresh)}
		in.histories[h] = tracked
		in.fresh, in.steady = append(in.fresh, math.NaN()), append(in.steady, math.NaN())
		in.derived[h.String()] = tracked.slot
		p := &in.points[in.slot(h.Point)]
		p.histories = append(p.histories, tracked)
	}
	return e.Bind(func(name string) int {
		if slot, ok := in.derived[name]; ok {
			return slot
		}
		return in.slot(name)
	})
}

// track follows a point that was just polled. Through a dropped reply its
// histories are unknown but kept; any other bad reading wipes them.
func (in *inputs) track(slot int, now time.Duration) {
	dropped := math.IsNaN(in.fresh[slot]) && !math.IsNaN(in.steady[slot])
	for _, h := range in.points[slot].histories {
		if dropped {
			in.fresh[h.slot] = math.NaN()
			continue
		}
		in.fresh[h.slot] = h.Observe(now, in.fresh[slot])
		in.steady[h.slot] = in.fresh[h.slot]
	}
}
