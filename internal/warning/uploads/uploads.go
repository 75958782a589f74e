// Package uploads holds the recordings that users upload, for an hour and in
// memory, and works on them one at a time: it lists their columns, tries the
// detector on them and imports them into a site.
package uploads

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history/readings"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// Bounds on the uploads. A two-year recording of 18 readings is 10 MiB, with 2 million values.
const (
	MaxFile     = 64 << 20
	maxUnpacked = 128 << 20
	maxValues   = 20_000_000
	maxHeld     = 256 << 20 // bytes of all uploads together
	maxEach     = 3         // uploads of one user, whose least used makes way
	maxUploads  = 200

	keptFor = time.Hour // since its last use
	// patience is how long a request waits for the work before it.
	patience = 10 * time.Second
)

var (
	// ErrBusy refuses an upload or a piece of work for now.
	ErrBusy = errors.New("the cloud is busy with other recordings; try again in a minute")
	// ErrTooLarge refuses a file for good.
	ErrTooLarge = fmt.Errorf("the file is larger than %d MiB; pack it with gzip, split it, or use forewarn-cloud detect", MaxFile>>20)
)

// Invalid says what is wrong with a file or a choice, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

// upload is guarded by Service.mu, except for its first fields, which never change.
type upload struct {
	id, owner, name string

	raw    []byte // nil until it has all arrived
	size   int64  // counted against maxHeld
	used   time.Time
	job    *Job
	cancel context.CancelFunc // of the job
	report []byte
}

// Upload is a file that is held, with the last work that was begun on it.
type Upload struct {
	ID    string `json:"id"`
	Name  string `json:"name"`
	Bytes int    `json:"bytes"`
	Job   *Job   `json:"job"`
}

// Service is safe for concurrent use.
type Service struct {
	importer *readings.Importer
	work     chan func(context.Context)

	mu      sync.Mutex
	uploads []*upload
}

// New does no work until Run is called.
func New(importer *readings.Importer) *Service {
	return &Service{importer: importer, work: make(chan func(context.Context))}
}

// Run does the work and forgets unused uploads, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	sweep := time.NewTicker(time.Minute)
	defer sweep.Stop()
	loop := worker.Start(ctx, "the work on recordings", 6*time.Hour)
	defer loop.End()
	for {
		loop.Round(nil) // a recording's faults are shown to its owner
		select {
		case <-ctx.Done():
			return
		case do := <-s.work:
			do(ctx)
		case now := <-sweep.C:
			s.forget(func(u *upload) bool { return now.Sub(u.used) > keptFor })
		}
	}
}

// forget drops some uploads, and stops their work.
func (s *Service) forget(which func(*upload) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.uploads = slices.DeleteFunc(s.uploads, func(u *upload) bool {
		gone := which(u)
		if gone && u.cancel != nil {
			u.cancel()
		}
		return gone
	})
}

// Add reads a file, whose size is negative if it is not known.
func (s *Service) Add(owner, name string, file io.Reader, size int64) (Upload, error) {
	if size > MaxFile {
		return Upload{}, ErrTooLarge
	}
	u := &upload{id: rand.Text(), owner: owner, name: name, size: size, used: time.Now()}
	if size < 0 {
		u.size = MaxFile
	}
	if !s.admit(u) {
		return Upload{}, ErrBusy
	}
	raw := bytes.NewBuffer(make([]byte, 0, max(size, 0)+bytes.MinRead))
	_, err := raw.ReadFrom(io.LimitReader(file, MaxFile+1))
	switch {
	case err != nil:
		err = Invalid(fmt.Sprintf("the upload was cut short (%v)", err))
	case raw.Len() > MaxFile:
		err = ErrTooLarge
	case raw.Len() == 0:
		err = Invalid("the file is empty")
	}
	if err != nil {
		s.forget(func(other *upload) bool { return other == u })
		return Upload{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	u.raw, u.size = raw.Bytes(), int64(raw.Cap())
	return u.view(), nil
}

// admit keeps room for an upload before any of it is read.
func (s *Service) admit(u *upload) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	var (
		own, held int64
		idle      *upload
	)
	for _, other := range s.uploads {
		held += other.held()
		if other.owner != u.owner {
			continue
		}
		own++
		if other.raw != nil && !other.working() && (idle == nil || other.used.Before(idle.used)) {
			idle = other
		}
	}
	if own >= maxEach && idle != nil {
		s.uploads = slices.DeleteFunc(s.uploads, func(other *upload) bool { return other == idle })
		own, held = own-1, held-idle.held()
	}
	if own >= maxEach || held+u.size > maxHeld || len(s.uploads) >= maxUploads {
		return false
	}
	s.uploads = append(s.uploads, u)
	return true
}

// held is about how much memory an upload takes.
func (u *upload) held() int64 {
	const perRow = 24 // that a trial's result remembers
	n := u.size + int64(len(u.report))
	if u.job != nil && u.job.Trial != nil {
		n += perRow * int64(u.job.Trial.Rows)
	}
	return n
}

func (u *upload) working() bool { return u.job != nil && !u.job.Done }

func (u *upload) view() Upload {
	v := Upload{ID: u.id, Name: u.name, Bytes: len(u.raw)}
	if u.job != nil {
		v.Job = new(*u.job)
	}
	return v
}

// with calls fn on one of a user's uploads, under the lock. Another's is not found.
func (s *Service) with(owner, id string, fn func(*upload) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, u := range s.uploads {
		if u.id == id && u.owner == owner && u.raw != nil {
			u.used = time.Now()
			return fn(u)
		}
	}
	return fmt.Errorf("upload %w: one is kept for an hour after its last use, so choose the file again", store.ErrNotFound)
}

// Get shows an upload and how its work stands.
func (s *Service) Get(owner, id string) (v Upload, err error) {
	err = s.with(owner, id, func(u *upload) error {
		v = u.view()
		return nil
	})
	return v, err
}

// Delete forgets an upload, and stops its work.
func (s *Service) Delete(owner, id string) error {
	_, err := s.Get(owner, id)
	s.forget(func(u *upload) bool { return u.id == id && u.owner == owner })
	return err
}
