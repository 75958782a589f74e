package cluster

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

var errLapsed = errors.New("the database was out of reach, or this process stood still, for too long")

// lease is a context that ends when it is no longer extended. It looks at the
// clock each time it is asked, so a leader that wakes from a long pause cannot
// read or send anything more before it learns that it has been replaced.
type lease struct {
	context.Context //nolint:containedctx // it is one
	end             context.CancelCauseFunc
	until           atomic.Pointer[time.Time]
}

func newLease(parent context.Context, until time.Time) *lease {
	l := &lease{}
	l.Context, l.end = context.WithCancelCause(parent)
	l.until.Store(&until)
	return l
}

// extend cannot revive a lease that has lapsed.
func (l *lease) extend(until time.Time) {
	l.look()
	l.until.Store(&until)
}

func (l *lease) look() {
	if time.Now().After(*l.until.Load()) {
		l.end(errLapsed)
	}
}

func (l *lease) Done() <-chan struct{} {
	l.look()
	return l.Context.Done()
}

func (l *lease) Err() error {
	l.look()
	return l.Context.Err()
}
