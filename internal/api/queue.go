package api

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"
)

// Bounds that keep one caller's costly requests from the others, and from the alarms.
const (
	costlyAtOnce     = 3
	costlyEachAtOnce = 2  // of one caller
	costlyEachQueued = 40 // a page of trends asks for as many at once
	costlyPatience   = 10 * time.Second
	searchWithin     = time.Minute

	// Work that is done one at a time takes seconds, so a request waits longer for it.
	singlePatience = 2 * time.Minute

	// A request that has waited this long can tell how fast its queue moves, and looks again so often.
	paceKnownAfter = time.Second
	paceEvery      = 250 * time.Millisecond
)

// queue limits how many requests do something costly at once. Callers take turns, however many requests each has.
type queue struct {
	running  *share
	patience time.Duration // the longest wait for a turn

	mu      sync.Mutex
	waiting map[string][]*waiter
	turns   []string // the callers that are waiting
}

// waiter is a request in a queue.
type waiter struct {
	caller string
	turn   chan struct{} // closed when it may run
	passed int           // how many of the caller's requests have had a turn while it waited
}

func newQueue(atOnce, eachAtOnce int64, patience time.Duration) *queue {
	return &queue{running: newShare(atOnce, eachAtOnce), patience: patience, waiting: map[string][]*waiter{}}
}

func oneAtATime() *queue { return newQueue(1, 1, singlePatience) }

// run calls fn in the caller's turn, or refuses.
func (q *queue) run(r *request, fn func() error) error {
	if !q.await(r.Context(), r.caller()) {
		if err := r.Context().Err(); err != nil {
			return err
		}
		return busy(r)
	}
	defer q.release(r.caller())
	return fn()
}

// await reports whether the request got a turn, which must then be released. It gives up early if, at the
// pace so far, the turn would come too late. So one slow request can turn away quick ones far behind it.
func (q *queue) await(ctx context.Context, caller string) bool {
	w := &waiter{caller: caller, turn: make(chan struct{})}
	if !q.join(w) {
		return false
	}
	began := time.Now()
	review := time.NewTimer(paceKnownAfter)
	defer review.Stop()
	for {
		select {
		case <-w.turn:
			return true
		case <-ctx.Done():
			return !q.leave(w) // its turn may have come just now
		case <-review.C:
		}
		if q.expectedWait(w, time.Since(began)) >= q.patience {
			return !q.leave(w)
		}
		review.Reset(paceEvery)
	}
}

// join fails if too many of the caller's requests wait.
func (q *queue) join(w *waiter) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.running.take(w.caller, 1) {
		close(w.turn)
		return true
	}
	if len(q.waiting[w.caller]) >= costlyEachQueued {
		return false
	}
	if len(q.waiting[w.caller]) == 0 {
		q.turns = append(q.turns, w.caller)
	}
	q.waiting[w.caller] = append(q.waiting[w.caller], w)
	return true
}

// expectedWait is the whole wait at the pace so far, if all of the caller's running requests are about to end.
func (q *queue) expectedWait(w *waiter, waited time.Duration) time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	turnsNeeded := w.passed + slices.Index(q.waiting[w.caller], w) + 1
	turnsSoFar := w.passed + int(q.running.mostEach)
	return max(waited, waited*time.Duration(turnsNeeded)/time.Duration(turnsSoFar))
}

// leave reports whether the request was still waiting. The caller's other requests keep their turn.
func (q *queue) leave(w *waiter) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	i := slices.Index(q.waiting[w.caller], w)
	if i < 0 {
		return false
	}
	q.remove(w.caller, i)
	return true
}

func (q *queue) remove(caller string, i int) {
	q.waiting[caller] = slices.Delete(q.waiting[caller], i, i+1)
	if len(q.waiting[caller]) == 0 {
		delete(q.waiting, caller)
		q.turns = slices.DeleteFunc(q.turns, func(other string) bool { return other == caller })
	}
}

// release ends a turn, and gives it to the caller who has waited longest since its last.
func (q *queue) release(caller string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.running.release(caller, 1)
	for i, next := range q.turns {
		if q.running.take(next, 1) {
			for _, w := range q.waiting[next] {
				w.passed++
			}
			close(q.waiting[next][0].turn)
			q.turns = append(slices.Delete(q.turns, i, i+1), next)
			q.remove(next, 0)
			return
		}
	}
}

// through makes requests wait for a turn, before their bodies are read.
func (d route) through(turns *queue) route {
	handle := d.handle
	d.handle = func(r *request) (answer any, err error) {
		err = turns.run(r, func() error {
			answer, err = handle(r)
			return err
		})
		return answer, err
	}
	return d
}

// searching marks a route that may read any amount of the database.
func (d route) searching(turns *queue) route {
	handle := d.handle
	d.handle = func(r *request) (any, error) {
		whole := r.Request
		ctx, cancel := context.WithTimeout(r.Context(), searchWithin)
		defer cancel()
		r.Request = whole.WithContext(ctx)
		answer, err := handle(r)
		r.Request = whole
		if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return answer, refuse(http.StatusServiceUnavailable, "that took over a minute; ask for a shorter range, or for one site")
		}
		return answer, err
	}
	return d.through(turns).refuses(http.StatusServiceUnavailable, "Too many long requests are under way, or this one took too long")
}
