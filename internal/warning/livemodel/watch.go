package livemodel

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	assessTime  = 5 * time.Second  // for one model, with its restorations
	analyseTime = 20 * time.Second // for its curves or a what-if
	listTime    = 300 * time.Millisecond
	// sweepEvery is how soon what sends no signal is noticed: silence, a storm's end, new rates.
	sweepEvery = 5 * time.Second
	// The worker rests after each round, so that a stream of readings cannot keep it busy.
	rest = 100 * time.Millisecond

	// clearBelow is the share of the limit that the risk must fall below to clear the alarm.
	clearBelow = 0.8
	// retellAfter is how often a figure alone may change an alarm's text, which is a write.
	retellAfter = time.Minute
	alarmPrefix = "risk."
)

// riskAlarm is a model's early warning.
type riskAlarm struct {
	active bool
	site   string
	causes string // as last told
	told   time.Time
}

// Online implements ingest.Observer.
func (s *Service) Online(site string) { s.Stored(site, store.Receipt{Status: &present.Site{}}) }

// Stored implements ingest.Observer.
func (s *Service) Stored(site string, r store.Receipt) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.bySite[site] {
		if r.Status != nil || e.Weather.Point != "" || slices.ContainsFunc(e.Bindings, func(b Binding) bool { return b.Point != "" }) {
			s.hurry(e)
		}
	}
}

// hurry needs s.mu.
func (s *Service) hurry(e *entry) {
	s.urgent[e] = true
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run keeps the assessments and their alarms up to date until ctx ends.
func (s *Service) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the solving of live models", 15*time.Minute)
	defer loop.End()
	sweep := time.NewTicker(sweepEvery)
	defer sweep.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
			s.refreshUrgent(ctx)
		case <-sweep.C:
			for _, e := range s.entries("") {
				s.refreshUrgent(ctx)
				s.refresh(ctx, e, ctx.Err() == nil)
				loop.Round(nil)
			}
		}
		loop.Round(nil)
		time.Sleep(rest)
	}
}

func (s *Service) refreshUrgent(ctx context.Context) {
	s.mu.Lock()
	urgent := s.urgent
	s.urgent = map[*entry]bool{}
	s.mu.Unlock()
	for e := range urgent {
		s.refresh(ctx, e, ctx.Err() == nil)
	}
}

// refresh gives a model's status. If asked to look, or if there is none yet, it
// first assesses the model, unless its situation is what it was.
func (s *Service) refresh(ctx context.Context, e *entry, look bool) Status {
	e.mu.Lock()
	defer e.mu.Unlock()
	now := time.Now()
	if look || e.revision == 0 {
		// What is found is kept for all, so a caller that leaves must not cut it short.
		ctx := context.WithoutCancel(ctx)
		s.assess(ctx, e, now)
		if err := s.sound(ctx, e, now); err != nil {
			s.Log.Error("cannot raise or clear a model's alarm", "model", e.ID, "error", err)
		}
	}
	return Status{ModelVersion: e.ModelVersion, Name: e.Name, Limit: e.Limit, Priority: e.Priority, Sites: e.sites,
		Alarm: e.alarm.active, Revision: e.revision, Assessment: e.assessment}
}

func (s *Service) assess(ctx context.Context, e *entry, now time.Time) {
	present := s.observe(e, now)
	failed := e.assessment.Risk == nil
	if e.revision != 0 && reflect.DeepEqual(present, e.situation) && (!failed || now.Sub(e.assessed) < time.Minute) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, assessTime)
	defer cancel()
	a, err := blank(e.Horizon, present), e.broken
	if err == nil {
		a, err = e.assess(ctx, present)
	}
	if err != nil {
		a.Problem = tooSlow(err, assessTime).Error()
		if a.Problem != e.assessment.Problem {
			s.Log.Warn("cannot evaluate a model", "model", e.ID, "error", a.Problem)
		}
	}
	e.situation, e.assessment, e.assessed, e.revision = present, a, now, max(e.revision+1, now.UnixMilli())
}

func (e *entry) alarmName() string { return alarmPrefix + strconv.FormatInt(e.ID, 10) }

// sound raises, updates or clears the alarm. It leaves it as it is while the
// model cannot be evaluated, or its fits are still to come after a start.
func (s *Service) sound(ctx context.Context, e *entry, now time.Time) error {
	a, site := e.assessment, ""
	if e.retired || a.Risk == nil || e.learnt == nil {
		return nil
	}
	if len(e.sites) > 0 {
		site = e.sites[0]
	}
	switch {
	case e.Limit == 0:
		return s.clear(ctx, e, e.Name+" has no limit any more.")
	case *a.Risk < clearBelow*e.Limit:
		return s.clear(ctx, e, fmt.Sprintf("%s: risk back to %s in %g h, limit %s.", e.Name, percent(*a.Risk), a.Hours, percent(e.Limit)))
	case *a.Risk <= e.Limit && !e.alarm.active:
		return nil
	case e.alarm.site != site:
		if err := s.clear(ctx, e, e.Name+" now belongs to another site."); err != nil {
			return err
		}
	}
	causes := e.causes(a, site)
	if e.alarm.active && causes == e.alarm.causes && now.Sub(e.alarm.told) < retellAfter {
		return nil
	}
	raised := alarm.Cloud{Site: site, Name: e.alarmName(), Priority: e.Priority, Text: e.warning(a, site), Link: fmt.Sprintf("/models/%d", e.ID)}
	if len(a.Restore) > 0 && Ref(a.Restore[0].Name).Site == site {
		raised.Asset = Ref(a.Restore[0].Name).Name
	}
	err := s.Alarms.Raise(ctx, raised)
	if err == nil {
		e.alarm = riskAlarm{active: true, site: site, causes: causes, told: now}
	}
	return err
}

func (s *Service) clear(ctx context.Context, e *entry, text string) (err error) {
	if e.alarm.active {
		if err = s.Alarms.Clear(ctx, e.alarm.site, e.alarmName(), text); err == nil {
			e.alarm = riskAlarm{}
		}
	}
	return err
}

// adoptAlarms takes over the alarms that were active when the cloud stopped.
func (s *Service) adoptAlarms(ctx context.Context) (err error) {
	for _, o := range s.Alarms.Active(alarmPrefix) {
		id, _ := strconv.ParseInt(strings.TrimPrefix(o.Name, alarmPrefix), 10, 64)
		if e := s.models[id]; e != nil {
			e.alarm = riskAlarm{active: true, site: o.Site}
		} else {
			err = errors.Join(err, s.Alarms.Clear(ctx, o.Site, o.Name, "The model was deleted."))
		}
	}
	return err
}
