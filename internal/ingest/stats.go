package ingest

import (
	"errors"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

// Stats count from the start of the process.
type Stats struct {
	Messages, Records, Values int64 // the last two only if they were new
	Dropped                   int64 // messages for which the queue had no room
	Commits, FailedCommits    int64
	CommitTime                time.Duration

	QueuedBytes int
	Failure     error     // why the last commit failed; nil if it did not
	Committing  time.Time // when the commit in hand began; zero if there is none
}

type tally struct {
	mu sync.Mutex
	Stats
}

func (t *tally) change(fn func(*Stats)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	fn(&t.Stats)
}

// committed notes the end of the commit in hand.
func (s *Stats) committed(receipts []store.Receipt, err error) {
	s.CommitTime, s.Committing = s.CommitTime+time.Since(s.Committing), time.Time{}
	if errors.Is(err, store.ErrMoved) {
		return
	}
	s.Failure = err
	if err != nil {
		s.FailedCommits++
		return
	}
	s.Commits++
	for _, r := range receipts {
		s.Records += int64(len(r.Stored))
		for i := range r.Stored {
			if scan := r.Stored[i].Scan; scan != nil {
				s.Values += int64(len(scan.Values))
			}
		}
	}
}

// Stats may be called at any time.
func (in *Ingest) Stats() (now Stats) {
	in.tally.change(func(s *Stats) { now = *s })
	in.queue.mu.Lock()
	defer in.queue.mu.Unlock()
	now.QueuedBytes = in.queue.bytes
	return now
}
