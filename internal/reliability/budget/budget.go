// Package budget bounds the work of an evaluation and notices its cancellation.
package budget

import (
	"context"
	"errors"
)

// ErrExceeded marks a model that passes a limit of size or work.
var ErrExceeded = errors.New("the model is too large to solve")

// Meter counts work in steps of about one multiplication and addition.
type Meter struct {
	ctx       context.Context
	left      int64
	unchecked int64 // steps since ctx was last looked at
}

// New returns a meter that allows so many steps while ctx lasts.
func New(ctx context.Context, steps int64) *Meter { return &Meter{ctx: ctx, left: steps} }

// Spend pays for work that is about to be done. It returns ErrExceeded, or
// the context's error, if the work should stop.
func (m *Meter) Spend(steps int) error {
	m.left -= int64(steps)
	if m.left < 0 {
		return ErrExceeded
	}
	m.unchecked += int64(steps)
	if m.unchecked < 1<<16 {
		return nil
	}
	m.unchecked = 0
	return m.ctx.Err()
}

// Affords reports whether rounds of so many steps each could be paid for, so
// that work which cannot be finished is never started.
func (m *Meter) Affords(rounds, steps int) bool {
	return float64(rounds)*float64(steps) <= float64(m.left)
}
