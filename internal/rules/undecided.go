package rules

import "github.com/forewarn-ews/forewarn/internal/site/cond"

// Polled reports whether every device's points have been read, or given up on,
// since the start or the last Interrupt.
func (e *Engine) Polled() bool {
	for _, p := range e.in.points {
		if p.device != nil && !p.polled {
			return false
		}
	}
	return true
}

// Undecided names the alarms whose state may be about to prove wrong: those
// with a delay running, and those that are not active but cannot be judged.
func (e *Engine) Undecided() (names []string) {
	for _, a := range e.alarms {
		if a.timing || !a.active && a.change(false, e.in.fresh) == cond.Unknown {
			names = append(names, a.name)
		}
	}
	return names
}
