package livemodel

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
	"github.com/forewarn-ews/forewarn/internal/reliability/model"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	learnEvery = time.Hour
	// enoughLives is how many failures it takes to fit a life's shape as well as its scale.
	enoughLives = 10
)

// lifeFits holds the lives fitted in one round, by kind or asset and by
// distribution. One that cannot be fitted is nil.
type lifeFits map[[2]string]*model.Dist

// Learn refits the lives that age and the chains' rates until ctx ends: hourly, and
// sooner for a new model, whose history may still be arriving.
func (s *Service) Learn(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-s.Assets.Ready():
	}
	loop := worker.Start(ctx, "the learning of failure rates", time.Hour)
	defer loop.End()
	for ctx.Err() == nil {
		fits := lifeFits{}
		for _, e := range s.entries("") {
			e.mu.Lock()
			last := e.learntAt
			e.mu.Unlock()
			if time.Since(last) < min(learnEvery, last.Sub(e.Created.Time())) {
				continue
			}
			s.learn(ctx, e, fits)
			s.mu.Lock()
			s.hurry(e)
			s.mu.Unlock()
		}
		loop.Round(nil)
		wait.For(ctx, sweepEvery)
	}
}

func (s *Service) learn(ctx context.Context, e *entry, fits lifeFits) {
	all := map[string]learnt{}
	for _, b := range e.Bindings {
		if b.Rates == fromFile || e.broken != nil {
			continue
		}
		var l learnt
		var err error
		switch leaf := e.blocks[b.Component].Leaf; {
		case leaf.Life != nil && b.Point == "": // the history has no lives in a point's hours
			l.life, err = s.fitLife(ctx, b, leaf.Life.Family, fits)
		case (leaf.Markov != nil || leaf.SemiMarkov != nil) && canTell(b, e.output(b).Levels):
			l.moves, err = s.Assets.Moves(ctx, e.output(b), time.Now())
		}
		if ctx.Err() != nil {
			return
		} else if err != nil && !errors.Is(err, store.ErrNotFound) { // which only means that it has not reported yet
			s.Log.Error("cannot fit a model's component; the file's rates stand", "model", e.ID, "component", b.Component, "error", err)
		}
		all[b.Component] = l
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.learnt, e.learntAt = all, time.Now()
}

// canTell reports whether what a binding reads tells all of a chain's states apart.
func canTell(b Binding, levels []float64) bool {
	distinct := len(slices.Compact(slices.Sorted(slices.Values(levels))))
	return distinct == len(levels) && (b.Point != "" || distinct == 2)
}

// fitLife fits the distribution that the binding names, or else the file's, to
// the lives of the asset's kind. It gives nil for a constant rate, which is pooled.
func (s *Service) fitLife(ctx context.Context, b Binding, file model.Family, fits lifeFits) (*model.Dist, error) {
	family := b.Rates
	if family == fromFit {
		family = string(file)
	}
	if family != fit.Weibull && family != fit.Lognormal && family != fit.Gamma {
		return nil, nil
	}
	assets, kind := []store.Ref{Ref(b.Assets[0])}, s.Assets.Of(Ref(b.Assets[0])).Kind
	key := [2]string{cmp.Or(kind, b.Assets[0]), family}
	if life, done := fits[key]; done {
		return life, nil
	} else if kind != "" {
		assets = s.Assets.OfKind(kind)
	}
	lives, err := s.Assets.Lives(ctx, assets)
	if err != nil {
		return nil, err
	}
	fits[key] = nil
	if r, err := fit.Estimate(ctx, lives.ToFailure, family, fit.DefaultConfidence); err == nil && r.Failures >= enoughLives {
		fits[key] = &model.Dist{Family: model.Family(family), Shape: r.Shape, Scale: r.Scale, Median: r.Median, Sigma: r.Sigma}
	}
	return fits[key], nil
}
