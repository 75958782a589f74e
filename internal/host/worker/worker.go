// Package worker lets a health check see that a background loop has stopped,
// is stuck or keeps failing.
package worker

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// maxFailures is how many rounds in a row may fail before that counts.
const maxFailures = 2

// Monitor follows the loops that run under a context from Attach. The zero
// value is ready, and it is safe for concurrent use.
type Monitor struct {
	mu    sync.Mutex
	loops []*Loop
}

type key struct{}

// Attach returns a context whose loops report to m.
func (m *Monitor) Attach(ctx context.Context) context.Context {
	return context.WithValue(ctx, key{}, m)
}

// Loop is one background loop.
type Loop struct {
	ctx      context.Context
	name     string
	patience time.Duration

	mu       sync.Mutex
	last     time.Time // when its last round ended
	failures int       // in a row
	idle     bool
	ended    bool
}

// Start begins to follow a loop, which must finish a round at least every
// patience until ctx ends. name is shown to anyone, as in "the notifier is stuck".
func Start(ctx context.Context, name string, patience time.Duration) *Loop {
	l := &Loop{ctx: ctx, name: name, patience: patience, last: time.Now()}
	if m, ok := ctx.Value(key{}).(*Monitor); ok {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.loops = append(slices.DeleteFunc(m.loops, func(old *Loop) bool { return old.ctx.Err() != nil }), l)
	}
	return l
}

// Round notes that the loop has finished a round, with an error if that failed.
func (l *Loop) Round(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.last = time.Now()
	l.failures++
	if err == nil {
		l.failures = 0
	}
}

// Idle notes that the loop waits for work, which may take any time.
func (l *Loop) Idle() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.idle = true
}

// Busy notes that work has come, or that a long round has got further.
func (l *Loop) Busy() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.idle, l.last = false, time.Now()
}

// End notes that the loop has returned, which is a fault while its context lives.
func (l *Loop) End() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ended = true
}

func (l *Loop) check(now time.Time) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.ctx.Err() != nil:
	case l.ended:
		return errors.New(l.name + " has stopped")
	case l.failures > maxFailures:
		return errors.New(l.name + " keeps failing; the log says why")
	case !l.idle && now.Sub(l.last) > l.patience:
		return errors.New(l.name + " is stuck")
	}
	return nil
}

// Check names the loops that are not doing their work.
func (m *Monitor) Check(now time.Time) (faults error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, l := range m.loops {
		faults = errors.Join(faults, l.check(now))
	}
	return faults
}
