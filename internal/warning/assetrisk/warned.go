package assetrisk

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/forecast"
	"github.com/forewarn-ews/forewarn/internal/warning/track"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// factorKey is what a factor is learnt for: one type of warning at one kind of asset.
type factorKey struct{ kind, warning string }

// Warned is what an asset's standing warnings do to its forecast.
type Warned struct {
	Warnings []StandingWarning  `json:"warnings"`
	Factor   forecast.Estimate  `json:"factor"`   // times the failure rate
	Failures int                `json:"failures"` // under such warnings, that the factor was learnt from
	Usual    *forecast.Horizons `json:"usual"`    // the forecast with no warning
}

// StandingWarning is a warning that stands.
type StandingWarning struct {
	Alarm  int64       `json:"alarm"`
	Name   string      `json:"name"`
	Text   string      `json:"text"`
	Since  wire.Moment `json:"since"`
	Ticket int64       `json:"ticket,omitempty"`
}

// Replayed puts on record a warning that a detector found in stored readings,
// from raised to cleared in Unix milliseconds. One that was also raised as an
// alarm counts once, and so does one that is given again.
func (s *Service) Replayed(ctx context.Context, asset store.Ref, alarm, text string, raised, cleared int64) error {
	w := track.Warning{Site: asset.Site, Asset: asset.Name, Alarm: alarm, Text: wire.CleanText(text), Raised: raised, Cleared: max(raised, cleared)}
	if err := s.store.AddReplayedWarning(ctx, w); err != nil {
		return fmt.Errorf("put a past warning about %s on record: %w", asset.Name, err)
	}
	s.hurry()
	return nil
}

// warnings gives each asset's warnings, oldest first.
func (s *Service) warnings(ctx context.Context) (map[store.Ref][]track.Warning, error) {
	all, tickets, err := s.store.Warnings(ctx)
	of := map[store.Ref][]track.Warning{}
	for _, w := range track.Assemble(all, tickets) {
		asset := store.Ref{Site: w.Site, Name: w.Asset}
		of[asset] = append(of[asset], w)
	}
	return of, err
}

// judge sets the asset's warnings beside its history.
func (e *Estimate) judge(h indices.History) {
	e.failures, e.judged, e.under = track.Failures(h), nil, nil
	if len(e.Warnings) == 0 {
		return
	}
	e.judged, e.under = track.Judge(h, e.Warnings), map[string]forecast.Count{}
	for _, w := range e.Warnings {
		ofType := track.TypeOf(w.Alarm)
		if c, done := e.under[ofType]; !done {
			c.Events, c.Hours = track.Exposure(h, e.Warnings, ofType)
			e.under[ofType] = c
		}
	}
}

// priors gives the factor that each type of warning starts from.
func priors() map[string]float64 {
	return map[string]float64{track.Drift: forecast.DriftPrior, track.Yield: forecast.YieldPrior}
}

// learnFactors gives each asset under warning the largest factor among its warnings.
func learnFactors(assets []*Estimate) map[factorKey]forecast.Factor {
	factors := map[factorKey]forecast.Factor{}
	for _, e := range assets {
		for ofType, count := range e.under {
			key := factorKey{e.Kind, ofType}
			f := factors[key]
			f.Prior = priors()[ofType]
			f.Add(count, e.Failure)
			factors[key] = f
		}
	}
	for _, e := range assets {
		e.Standing, e.factor = nil, forecast.Factor{}
		for _, w := range e.Warnings {
			if w.Ended() != 0 {
				continue
			}
			if f := factors[factorKey{e.Kind, track.TypeOf(w.Alarm)}]; e.Standing == nil || f.Mean() > e.factor.Mean() {
				e.factor = f
			}
			e.Standing = append(e.Standing, StandingWarning{w.Occurrence, w.Alarm, w.Text, wire.Moment(w.Raised), w.Ticket})
		}
	}
	return factors
}

// Factor is how many times its usual rate the asset is expected to fail at now.
func (e *Estimate) Factor() float64 {
	if e.Standing == nil {
		return 1
	}
	return e.factor.Mean()
}

// Forecast gives the chances of a new failure at a usual rate, raised by any
// standing warning. Warned is nil if there is none.
func (e *Estimate) Forecast(usual forecast.Rate) (*forecast.Horizons, *Warned) {
	if e.Standing == nil {
		return usual.Horizons(), nil
	}
	return e.factor.Horizons(usual), &Warned{e.Standing, e.factor.Estimate(), e.factor.Failures, usual.Horizons()}
}
