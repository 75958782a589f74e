package auth

import (
	"maps"
	"sync"
	"time"
)

// Window is how long failed attempts count against a key.
const Window = 10 * time.Minute

// maxKeys bounds a Limiter's memory. Past it, new keys are refused.
const maxKeys = 100_000

// Limiter allows each key so many attempts in a Window. The zero value with
// Limit set is ready.
type Limiter struct {
	Limit int

	mu    sync.Mutex
	tries map[string]tries
	swept time.Time
}

type tries struct {
	n     int
	since time.Time
}

// Try counts an attempt and reports whether it may go ahead.
func (l *Limiter) Try(key string, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.tries == nil {
		l.tries = map[string]tries{}
	}
	if now.Sub(l.swept) > time.Minute {
		maps.DeleteFunc(l.tries, func(_ string, t tries) bool { return now.Sub(t.since) >= Window })
		l.swept = now
	}
	t, known := l.tries[key]
	if now.Sub(t.since) >= Window {
		t = tries{since: now}
	}
	if t.n >= l.Limit || !known && len(l.tries) >= maxKeys {
		return false
	}
	t.n++
	l.tries[key] = t
	return true
}

// Forgive takes back an attempt that succeeded.
func (l *Limiter) Forgive(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if t := l.tries[key]; t.n > 0 {
		t.n--
		l.tries[key] = t
	}
}

// Reset forgets the attempts of the keys that match.
func (l *Limiter) Reset(matches func(key string) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.tries, func(key string, _ tries) bool { return matches(key) })
}
