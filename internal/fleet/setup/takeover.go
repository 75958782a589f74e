package setup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/site/boxkeys"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A box can come to run less than the site's set-up: it is a replacement, its
// data folder was wiped, or it is an early version whose file was enrolled
// again. It then reports its file, and is sent the last set-up.

const (
	// lookEvery is for reports that passed this process by, and for what failed.
	lookEvery = 30 * time.Second
	// lookBack bounds the search through a site's revisions.
	lookBack = 200
)

func theCloud() Author { return Author{Name: "the cloud", Admin: true} }

// Online implements ingest.Observer.
func (s *Service) Online(string) {}

// Stored implements ingest.Observer.
func (s *Service) Stored(_ string, r store.Receipt) {
	if slices.ContainsFunc(r.Stored, func(r wire.Record) bool { return r.Config != nil || r.Describe != nil }) {
		s.nudge()
	}
}

// Ended tells that a site has been revoked, retired or brought back, which may move a trial on.
func (s *Service) Ended() { s.nudge() }

func (s *Service) nudge() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run answers the files that sites report and keeps sites to their templates, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the sending of set-ups", 10*time.Minute)
	defer loop.End()
	for {
		err := errors.Join(s.lookAtFiles(ctx), s.followTemplates(ctx))
		loop.Round(err)
		if err != nil && ctx.Err() == nil {
			s.log.Error("cannot send a site its set-up; trying again", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
		case <-time.After(lookEvery):
		}
	}
}

func (s *Service) lookAtFiles(ctx context.Context) error {
	sites, err := s.store.FilesReported(ctx)
	for id, reports := range sites {
		if failed := s.lookAtFile(ctx, id, reports); failed != nil {
			err = errors.Join(err, fmt.Errorf("site %s: %w", id, failed))
		}
	}
	return err
}

func (s *Service) lookAtFile(ctx context.Context, id string, reports int64) error {
	running, err := s.store.Revision(ctx, id, 0)
	if err == nil && running.Source == wire.FromFile {
		err = s.takeOver(ctx, id, running)
	}
	if refusal(err) {
		err = s.tell(ctx, id, "The gateway lacks the site's set-up, which cannot be sent to it: "+err.Error())
	}
	if err != nil {
		return err
	}
	return s.store.FileSeen(ctx, id, reports)
}

func (s *Service) tell(ctx context.Context, id, text string) error {
	event, err := s.store.Log(ctx, store.Event{T: time.Now().UnixMilli(), Site: id, Type: store.EventConfig, Name: "takeover", Text: text})
	if err == nil {
		s.fleet.Announce(event)
	}
	return err
}

// takeOver sends a box that runs its own file the set-up that this has displaced, if any.
func (s *Service) takeOver(ctx context.Context, id string, box change.Revision) error {
	all, err := s.store.Revisions(ctx, id, math.MaxInt64, lookBack)
	if err != nil {
		return err
	}
	tries := slices.DeleteFunc(slices.Clone(all), func(r change.Revision) bool { return r.Base != box.Number || r.Source != change.FromCloud })
	// An early version refuses a set-up whose secrets it lacks, so that gets a second try without them.
	again := len(tries) == 1 && tries[0].Takeover && tries[0].Status == wire.Rejected
	if len(tries) > 0 && !again {
		return nil
	}
	last, err := s.displaced(ctx, id, box, all)
	if err != nil || last.Config == nil {
		return err
	}
	r := change.Revision{Base: box.Number, Takeover: true, Comment: last.Comment, Config: &wire.Config{Files: last.Files}}
	var lacks []string
	if err := s.parse(ctx, func() (err error) {
		if edit.Locked(*box.Config) {
			return errors.New("its site file says remote: false")
		}
		r.Text, err = boxkeys.Transplant(last.Text, box.Text)
		if err == nil && again {
			r.Text, lacks, err = withoutAsking(r.Text)
		}
		return err
	}); err != nil && ctx.Err() == nil {
		return BadFile{err}
	} else if err != nil || again && len(lacks) == 0 {
		return err
	}
	if again {
		r.Comment += ", without its secrets. " + boxkeys.Advice(lacks) + ". Then restore revision " + fmt.Sprint(tries[0].Number)
	}
	_, err = s.send(ctx, theCloud(), id, r)
	return err
}

// withoutAsking takes out of a set-up the secrets that it calls for, and names them.
func withoutAsking(text string) (_ string, names []string, err error) {
	for _, secret := range boxkeys.Secrets() {
		if err == nil && secret.In(text) {
			text, err = yaml.Delete(text, secret.Key)
			names = append(names, secret.Name)
		}
	}
	return text, names, err
}

// displaced finds the set-up that a box's file has displaced with nobody meaning
// it to: the file is blank, or is one that revisions had already replaced. It
// has no Config if there is none. all is the site's revisions, newest first.
func (s *Service) displaced(ctx context.Context, id string, box change.Revision, all []change.Revision) (last change.Revision, err error) {
	blankFile := func(r change.Revision) bool { return r.Source == wire.FromFile && boxkeys.Blank(r.Text) }
	for last = box; last.Number == box.Number || blankFile(last); {
		if last.Base == 0 || box.Number-last.Number > lookBack {
			return change.Revision{}, nil
		}
		last, err = s.store.Revision(ctx, id, last.Base)
		if err != nil {
			return last, err
		}
	}
	last.Comment = fmt.Sprintf("The set-up of revision %d, for a gateway that lacked it", last.Number)
	if sameSetup(*last.Config, *box.Config) {
		return change.Revision{}, nil
	} else if blankFile(box) && !boxkeys.Blank(last.Text) {
		return last, nil
	}
	for _, r := range all {
		if r.Source != wire.FromFile || r.Number >= box.Number {
			continue
		}
		before, file, err := s.beforeAndAfter(ctx, id, r.Number)
		if err != nil || sameSetup(*file.Config, *box.Config) && file.Number < last.Number {
			return last, err
		}
		if !sameSetup(*file.Config, before) { // else it only told of new keys of the box
			break
		}
	}
	return change.Revision{}, nil
}

func sameSetup(a, b wire.Config) bool {
	return maps.Equal(a.Files, b.Files) && boxkeys.Setup(a.Text) == boxkeys.Setup(b.Text)
}
