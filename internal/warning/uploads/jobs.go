package uploads

import (
	"context"
	"errors"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history/readings"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/trial"
)

// Job is a trial or an import. Once it is done it has its result, or a problem.
type Job struct {
	Step     string           `json:"step" enum:"reading,trying,importing"`
	Progress float64          `json:"progress" doc:"Of the step, from 0 to 1"`
	Done     bool             `json:"done"`
	Problem  string           `json:"problem,omitempty"`
	Notes    []string         `json:"notes,omitempty" doc:"On the log of failures"`
	Trial    *trial.Result    `json:"trial,omitempty"`
	Import   *readings.Import `json:"import,omitempty"`

	report []byte
}

// file is an upload's name and content.
type file struct {
	name string
	raw  []byte
}

func (s *Service) file(owner, id string) (f file, err error) {
	err = s.with(owner, id, func(u *upload) error {
		f = file{u.name, u.raw}
		return nil
	})
	return f, err
}

// hand gives Run a piece of work, once it is free.
func (s *Service) hand(ctx context.Context, do func(context.Context)) error {
	select {
	case s.work <- do:
		return nil
	case <-time.After(patience):
		return ErrBusy
	case <-ctx.Done():
		return ctx.Err()
	}
}

// await does some work on an upload in its turn, and waits for it.
func (s *Service) await(ctx context.Context, owner, id string, do func(file) error) error {
	f, err := s.file(owner, id)
	if err != nil {
		return err
	}
	done := make(chan error, 1)
	if err := s.hand(ctx, func(context.Context) { done <- do(f) }); err != nil {
		return err
	}
	return <-done
}

// progress is told which step a job has reached, and how much of it is done.
type progress func(step string, share float64)

func (p progress) of(step string) func(float64) { return func(share float64) { p(step, share) } }

// start begins a job on an upload in its turn. Get shows how it goes.
func (s *Service) start(ctx context.Context, owner, id string, do func(context.Context, file, progress) (Job, error)) (Upload, error) {
	var (
		u      *upload
		f      file
		before *Job
	)
	err := s.with(owner, id, func(found *upload) error {
		if found.working() {
			return store.Conflict("this recording is still being worked on")
		}
		u, f, before = found, file{found.name, found.raw}, found.job
		u.job = &Job{Step: "reading"}
		return nil
	})
	if err != nil {
		return Upload{}, err
	}
	err = s.hand(ctx, func(ctx context.Context) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		s.locked(func() { u.cancel = cancel })
		job, err := do(ctx, f, func(step string, share float64) { s.locked(func() { u.job.Step, u.job.Progress = step, share }) })
		s.locked(func() { u.finish(job, err) })
	})
	if err != nil {
		s.locked(func() { u.job = before })
		return Upload{}, err
	}
	return s.Get(owner, id)
}

func (s *Service) locked(fn func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fn()
}

func (u *upload) finish(job Job, err error) {
	job.Step, job.Progress, job.Done = u.job.Step, 1, true
	if errors.Is(err, context.Canceled) {
		job.Problem = "it was stopped"
	} else if err != nil {
		job.Problem = err.Error()
	}
	if job.report != nil {
		u.report, job.report = job.report, nil
	}
	u.job, u.cancel, u.used = &job, nil, time.Now()
}
