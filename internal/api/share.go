package api

import (
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

// Bytes of answers and snapshots that wait for slow readers. Small ones are not counted.
const (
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

	mu     sync.Mutex
	used   int64
	usedBy map[string]int64
}

func newShare(most, mostEach int64) *share {
	return &share{most: most, mostEach: mostEach, usedBy: map[string]int64{}}
}

// take reports whether there is room now. A caller who has nothing may go over its own bound, or a large
// answer could never be sent.
func (s *share) take(caller string, n int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.used+n > s.most || s.usedBy[caller] > 0 && s.usedBy[caller]+n > s.mostEach {
		return false
	}
	s.used += n
	s.usedBy[caller] += n
	return true
}

func (s *share) release(caller string, n int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used -= n
	s.usedBy[caller] -= n
	if s.usedBy[caller] == 0 {
		delete(s.usedBy, caller)
	}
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
