package replay

import (
	"slices"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxFirings bounds those listed for one alarm. All are counted.
const maxFirings = 500

// AlarmRun is what one alarm would have done.
type AlarmRun struct {
	Count   int      `json:"count"`
	Seconds float64  `json:"seconds"` // active
	Firings []Firing `json:"firings"` // the first maxFirings
	// Coverage is the lowest among the points that it reads.
	Coverage float64 `json:"coverage"`

	reads  []string
	active bool
	since  time.Time
}

// Firing is one time that an alarm was active. To is nil if it still was at the end.
type Firing struct {
	From time.Time  `json:"from"`
	To   *time.Time `json:"to"`
}

// AssetRun is the states that one asset would have had.
type AssetRun struct {
	Hours        map[wire.AssetState]float64 `json:"hours" required:"true"`
	Starts       int                         `json:"starts"`
	FailedStarts int                         `json:"failed_starts"`

	state wire.AssetState
	since time.Time
}

// ruleSet is one set of rules being replayed.
type ruleSet struct {
	engine *rules.Engine
	span   indices.Span
	reads  []string
	phases []int64 // what the delays have beyond whole ticks, in order
	alarms map[string]*AlarmRun
	assets map[string]*AssetRun
}

func newRuleSet(whole *site.Config, chosen Filter, span indices.Span) *ruleSet {
	cfg := *whole
	cfg.Outputs = nil
	cfg.Ports = slices.DeleteFunc(slices.Clone(cfg.Ports), func(p site.Port) bool { return !p.Enabled || !chosen("port", strconv.Itoa(p.Number)) })
	cfg.Assets = slices.DeleteFunc(slices.Clone(cfg.Assets), func(a site.Asset) bool { return !chosen("asset", a.Name) })
	cfg.Alarms = slices.DeleteFunc(slices.Clone(cfg.Alarms), func(a site.Alarm) bool {
		if a.Channel != "" {
			return !chosen("channel", a.Channel)
		}
		return !chosen("alarm", a.Name)
	})
	s := &ruleSet{engine: rules.New(&cfg, nil), span: span, alarms: map[string]*AlarmRun{}, assets: map[string]*AssetRun{}}
	for _, p := range cfg.Ports {
		s.addAlarm(p.AlarmName(), []string{p.Point}, p.Debounce)
	}
	for _, a := range cfg.Alarms {
		s.addAlarm(a.Name, names(a.When, a.Clear, a.Unless), a.For, a.ClearFor)
	}
	for _, a := range cfg.Assets {
		run := &AssetRun{Hours: map[wire.AssetState]float64{}, state: wire.Unknown, since: time.UnixMilli(span.From)}
		for _, state := range wire.AssetStates {
			run.Hours[state] = 0
			s.reads = append(s.reads, a.Condition(state).Names()...)
		}
		s.assets[a.Name] = run
		if a.Start != nil {
			s.reads = append(s.reads, a.Start.When.Names()...)
		}
	}
	// Calculated points are worked out anew, and a sum goes on from what was stored.
	for _, run := range s.alarms {
		run.reads = slices.DeleteFunc(cfg.Behind(run.reads...), func(name string) bool {
			_, p := cfg.Point(name)
			return p != nil && p.Calculation() != nil
		})
	}
	s.reads = slices.DeleteFunc(cfg.Behind(s.reads...), func(name string) bool {
		_, p := cfg.Point(name)
		return p != nil && p.Calculation() != nil && !p.Accumulates()
	})
	return s
}

func names(conditions ...*cond.Expr) (all []string) {
	for _, c := range conditions {
		all = append(all, c.Names()...)
	}
	return all
}

func (s *ruleSet) addAlarm(name string, reads []string, delays ...time.Duration) {
	for _, delay := range delays {
		if at, has := slices.BinarySearch(s.phases, delay.Milliseconds()%tick); !has {
			s.phases = slices.Insert(s.phases, at, delay.Milliseconds()%tick)
		}
	}
	s.alarms[name] = &AlarmRun{Firings: []Firing{}, reads: reads}
	s.reads = append(s.reads, reads...)
}

func (s *ruleSet) instant(t int64) rules.Instant {
	return rules.Instant{Wall: time.UnixMilli(t), Mono: time.Duration(t-s.span.From) * time.Millisecond}
}

func (s *ruleSet) note(out rules.Output) {
	for _, r := range out.Records {
		switch {
		case r.Alarm != nil && s.alarms[r.Alarm.Name] != nil: // not that of a silent device
			s.alarms[r.Alarm.Name].flip(r.Alarm.Active, r.Time.UTC())
		case r.State != nil:
			s.assets[r.State.Asset].enter(r.State.Is, r.Time)
		case r.Start != nil:
			run := s.assets[r.Start.Asset]
			run.Starts++
			if !r.Start.OK {
				run.FailedStarts++
			}
		}
	}
}

func (a *AlarmRun) flip(active bool, at time.Time) {
	a.active = active
	if active {
		a.Count, a.since = a.Count+1, at
		if a.Count <= maxFirings {
			a.Firings = append(a.Firings, Firing{From: at})
		}
		return
	}
	a.Seconds += at.Sub(a.since).Seconds()
	if a.Count <= maxFirings {
		a.Firings[a.Count-1].To = &at
	}
}

func (a *AssetRun) enter(state wire.AssetState, at time.Time) {
	a.Hours[a.state] += at.Sub(a.since).Hours()
	a.state, a.since = state, at
}

// finish counts the time up to the end. coverage is by point.
func (s *ruleSet) finish(coverage map[string]float64) {
	end := time.UnixMilli(s.span.To)
	for _, a := range s.alarms {
		a.Coverage = 100
		if a.active {
			a.Seconds += end.Sub(a.since).Seconds()
		}
		for _, name := range a.reads {
			if c, isPoint := coverage[name]; isPoint {
				a.Coverage = min(a.Coverage, c)
			}
		}
	}
	for _, a := range s.assets {
		a.enter(wire.Unknown, end)
	}
}
