package alarms

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	standingAfter = 24 * time.Hour
	topSize       = 10
)

// Stats is the load that some sites' alarms put on whoever watches them all.
// Raises under a hold count only in Held. Shares are percentages, and nil where
// the divisor is zero.
type Stats struct {
	Total      int                     `json:"total"`
	Held       int                     `json:"held"`
	Counts     map[wire.Priority][]int `json:"counts" required:"true"` // in each step
	Priorities map[wire.Priority]int   `json:"priorities" required:"true"`
	Rate       *float64                `json:"rate"` // mean, per 10 minutes
	Peak       int                     `json:"peak"` // the most in any 10 minutes
	Floods     int                     `json:"floods"`
	InFlood    *float64                `json:"in_flood"`
	Chattering int                     `json:"chattering"` // alarms, not raises
	Worst      []Offender              `json:"worst"`
	WorstShare *float64                `json:"worst_share"`
	Standing   int                     `json:"standing"` // now, whatever the span
	Oldest     []alarm.Occurrence      `json:"oldest"`   // of those
}

// Offender is one alarm of one site, and how often it was raised.
type Offender struct {
	Site       string        `json:"site"`
	Name       string        `json:"name"`
	Text       string        `json:"text"` // of its newest raise
	Priority   wire.Priority `json:"priority"`
	Count      int           `json:"count"`
	Chattering bool          `json:"chattering"`
	Last       int64         `json:"last"` // the ID of its newest raise
}

func ratio(part, whole float64) *float64 {
	if whole <= 0 {
		return nil
	}
	return new(part / whole)
}

// Stats measures span in steps of `step` milliseconds. Time after now is left
// out of rates and shares.
func (s *Service) Stats(ctx context.Context, f alarm.Filter, span indices.Span, step int64, now time.Time) (Stats, error) {
	m := newMeter(span, step, now.UnixMilli())
	// The raises just before the span tell whether it opens in a flood.
	if err := s.c.Store.Raises(ctx, f, indices.Span{From: span.From - alarm.FloodWindow, To: span.To}, m.add); err != nil {
		return Stats{}, err
	}
	stats := m.finish()
	for i, worst := range stats.Worst {
		o, err := s.c.Store.Occurrence(ctx, worst.Last)
		if err != nil {
			return Stats{}, err
		}
		stats.Worst[i].Text = o.Text
	}
	var err error
	stats.Oldest, err = s.c.Store.OpenAlarms(ctx, f, func(open []alarm.Brief) (ids []int64) {
		slices.SortFunc(open, func(a, b alarm.Brief) int { return cmp.Compare(a.Raised, b.Raised) })
		for _, b := range open {
			if (b.State == alarm.Unacknowledged || b.State == alarm.Acknowledged) && now.UnixMilli()-b.Raised > standingAfter.Milliseconds() {
				ids = append(ids, b.ID)
			}
		}
		stats.Standing = len(ids)
		return ids[:min(len(ids), topSize)]
	})
	return stats, err
}

// meter takes raises in order of time.
type meter struct {
	Stats
	span, past indices.Span // past is the part of span that has happened
	step       int64
	offenders  map[[2]string]Offender

	window  []int64 // the times of the raises in the last 10 minutes
	flooded bool
	since   int64 // when the present flood began
	inFlood int64 // milliseconds
}

func newMeter(span indices.Span, step, now int64) *meter {
	m := &meter{span: span, past: indices.Span{From: span.From, To: min(span.To, now)}, step: step, offenders: map[[2]string]Offender{}}
	m.Counts, m.Priorities = map[wire.Priority][]int{}, map[wire.Priority]int{}
	for _, p := range wire.Priorities {
		m.Counts[p], m.Priorities[p] = make([]int, span.Steps(step)), 0
	}
	return m
}

// advance drops the raises that have left the window by t.
func (m *meter) advance(t int64) {
	for len(m.window) > 0 && m.window[0]+alarm.FloodWindow <= t {
		left := m.window[0] + alarm.FloodWindow
		m.window = m.window[1:]
		if m.flooded && len(m.window) < alarm.FloodEnd {
			m.flooded = false
			if part := min(left, m.past.To) - max(m.since, m.past.From); part > 0 {
				m.Floods++
				m.inFlood += part
			}
		}
	}
}

func (m *meter) add(b alarm.Brief) {
	within := m.span.Contains(b.Raised)
	if b.Muted {
		if within {
			m.Held++
		}
		return
	}
	m.advance(b.Raised)
	m.window = append(m.window, b.Raised)
	if !m.flooded && len(m.window) > alarm.FloodStart {
		m.flooded, m.since = true, b.Raised
	}
	if !within {
		return
	}
	m.Total++
	m.Priorities[b.Priority]++
	m.Counts[b.Priority][(b.Raised-m.span.From)/m.step]++
	m.Peak = max(m.Peak, len(m.window))
	key := [2]string{b.Site, b.Name}
	o := m.offenders[key]
	m.offenders[key] = Offender{Site: b.Site, Name: b.Name, Priority: b.Priority, Count: o.Count + 1, Chattering: o.Chattering || b.Chattering, Last: b.ID}
}

func (m *meter) finish() Stats {
	m.advance(m.span.To + alarm.FloodWindow)
	length := float64(m.past.To - m.past.From)
	m.Rate, m.InFlood = ratio(float64(m.Total)*alarm.FloodWindow, length), ratio(100*float64(m.inFlood), length)
	all := slices.SortedFunc(maps.Values(m.offenders), func(a, b Offender) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(b.Last, a.Last))
	})
	m.Worst = append([]Offender{}, all[:min(len(all), topSize)]...)
	worst := 0
	for i, o := range all {
		if o.Chattering {
			m.Chattering++
		}
		if i < topSize {
			worst += o.Count
		}
	}
	m.WorstShare = ratio(100*float64(worst), float64(m.Total))
	return m.Stats
}
