package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

// Bounds that keep one caller's costly requests from the others, and from the alarms.
const (
	costlyAtOnce     = 3
	costlyEachAtOnce = 2  // of one caller
	costlyEachQueued = 40 // a page of trends asks for as many at once
	costlyPatience   = 10 * time.Second
	searchWithin     = time.Minute

	// Bytes of answers and snapshots that wait for slow readers. Small ones are not counted.
	unsentBytes     = 512 << 20
	unsentBytesEach = 128 << 20
	smallAnswer     = 1 << 20
	answerWithin    = 5 * time.Minute
)

// caller is the same for all sessions of a user.
func (r *request) caller() string {
	if r.who.Kind == auth.Session {
		return "user " + r.who.Name
	}
	return fmt.Sprint(r.who.ID)
}

func busy(r *request) error {
	r.w.Header().Set("Retry-After", "5")
	return refuse(http.StatusServiceUnavailable, "too many long requests are under way; try again in a moment, with fewer at once")
}

// share divides something among callers.
type share struct {
	most, mostEach int64

	mu      sync.Mutex
	used    int64
	usedBy  map[string]int64
	waiting map[string][]chan struct{} // each for a share of 1
	turns   []string                   // the callers that are waiting
}

func newShare(most, mostEach int64) *share {
	return &share{most: most, mostEach: mostEach, usedBy: map[string]int64{}, waiting: map[string][]chan struct{}{}}
}

// grant always lets a caller who has nothing go over its own bound, or a large answer could never be sent.
func (s *share) grant(caller string, n int64) bool {
	if s.used+n > s.most || s.usedBy[caller] > 0 && s.usedBy[caller]+n > s.mostEach {
		return false
	}
	s.used, s.usedBy[caller] = s.used+n, s.usedBy[caller]+n
	return true
}

// take reports whether there is room now.
func (s *share) take(caller string, n int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.grant(caller, n)
}

// await waits its turn for a share of 1 until ctx ends. Callers take turns, however many requests each has.
func (s *share) await(ctx context.Context, caller string) bool {
	s.mu.Lock()
	if granted := s.grant(caller, 1); granted || len(s.waiting[caller]) >= costlyEachQueued {
		s.mu.Unlock()
		return granted
	}
	turn := make(chan struct{})
	if len(s.waiting[caller]) == 0 {
		s.turns = append(s.turns, caller)
	}
	s.waiting[caller] = append(s.waiting[caller], turn)
	s.mu.Unlock()
	select {
	case <-turn:
		return true
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.dequeue(caller, turn) // it may have come just now
}

// dequeue reports whether the request was still waiting.
func (s *share) dequeue(caller string, turn chan struct{}) bool {
	i := slices.Index(s.waiting[caller], turn)
	if i < 0 {
		return false
	}
	s.waiting[caller] = slices.Delete(s.waiting[caller], i, i+1)
	s.turns = slices.DeleteFunc(s.turns, func(other string) bool { return other == caller })
	if len(s.waiting[caller]) == 0 {
		delete(s.waiting, caller)
	} else {
		s.turns = append(s.turns, caller)
	}
	return true
}

func (s *share) release(caller string, n int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used, s.usedBy[caller] = s.used-n, s.usedBy[caller]-n
	if s.usedBy[caller] == 0 {
		delete(s.usedBy, caller)
	}
	for _, next := range s.turns {
		if s.grant(next, 1) {
			turn := s.waiting[next][0]
			s.dequeue(next, turn)
			close(turn)
			return
		}
	}
}

// run calls fn in the caller's turn, or refuses.
func (s *share) run(r *request, fn func() error) error {
	ctx, cancel := context.WithTimeout(r.Context(), costlyPatience)
	defer cancel()
	if !s.await(ctx, r.caller()) {
		return busy(r)
	}
	defer s.release(r.caller(), 1)
	return fn()
}

// holding runs send while so many bytes wait for the client, or refuses.
func (s *share) holding(r *request, bytes int64, send func()) error {
	if bytes > smallAnswer {
		if !s.take(r.caller(), bytes) {
			return busy(r)
		}
		defer s.release(r.caller(), bytes)
	}
	send()
	return nil
}

// searching marks a route that may read any amount of the database.
func (d route) searching(turns *share) route {
	handle := d.handle
	d.handle = func(r *request) (answer any, err error) {
		err = turns.run(r, func() error {
			whole := r.Request
			ctx, cancel := context.WithTimeout(r.Context(), searchWithin)
			defer cancel()
			r.Request = whole.WithContext(ctx)
			answer, err = handle(r)
			r.Request = whole
			if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
				return refuse(http.StatusServiceUnavailable, "that took over a minute; ask for a shorter range, or for one site")
			}
			return err
		})
		return answer, err
	}
	return d.refuses(http.StatusServiceUnavailable, "Too many long requests are under way, or this one took too long")
}
