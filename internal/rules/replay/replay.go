// Package replay runs the gateway's rule engine over stored readings, to show
// what a draft's alarms and assets would have done beside the present ones.
package replay

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Times are in milliseconds.
const (
	day = 24 * indices.Hour
	// MaxSpan is the longest replay.
	MaxSpan = 31 * day
	// tick is how often time passes between readings, and so how late a delay may end.
	tick = 1000
	// maxHeld bounds the readings of one day, which are in memory together: 32 bytes each.
	maxHeld = 4 << 20
)

// ErrTooDense refuses a replay that would hold too many readings.
var ErrTooDense = errors.New("these rules read over 4 million readings a day; replay fewer rules at once")

// Source visits a point's stored readings within span, in any order, until visit returns false.
type Source func(ctx context.Context, point string, span indices.Span, visit func(t int64, v reading.Value) bool) error

// Filter chooses what to replay, by the kind and name of its entry in the site
// file: "alarm", "channel", "asset", or "port" with its number.
type Filter func(kind, name string) bool

// Result is what the rules would have done.
type Result struct {
	From   time.Time        `json:"from"`
	To     time.Time        `json:"to"`
	Alarms []Pair[AlarmRun] `json:"alarms"`
	Assets []Pair[AssetRun] `json:"assets"`
	Points []History        `json:"points"`
}

// Pair is one alarm or asset under both sets of rules; nil where a set lacks it.
type Pair[T any] struct {
	Name    string `json:"name"`
	Draft   *T     `json:"draft"`
	Present *T     `json:"present"`
}

// Run replays the chosen rules of both configurations until it is done or ctx ends.
func Run(ctx context.Context, draft, present *site.Config, chosen Filter, span indices.Span, source Source) (*Result, error) {
	p := &replayer{now: span.From, polled: span.From, sides: [2]*ruleSet{newRuleSet(draft, chosen, span), newRuleSet(present, chosen, span)}}
	p.choosePoints(present, draft) // what is stored was polled as the present file says
	p.idle = len(p.points) > 0     // rules on the sun alone need no readings
	var held []sample
	for from := span.From; from < span.To; {
		to := min((from/day+1)*day, span.To) // readings are stored by the day
		var err error
		held, err = p.load(ctx, source, indices.Span{From: from, To: to}, held[:0])
		if err != nil {
			return nil, err
		}
		if err := p.play(ctx, held, to); err != nil {
			return nil, err
		}
		from = to
	}
	return p.result(span), nil
}

type sample struct {
	t int64
	reading.Value
	point *point
}

type replayer struct {
	sides   [2]*ruleSet // draft, present
	devices []*device
	points  []*point
	now     int64
	polled  int64 // when a device last was
	idle    bool  // no point has a reading in force
}

func (p *replayer) choosePoints(configs ...*site.Config) {
	wanted := map[string]bool{}
	for _, s := range p.sides {
		for _, name := range s.reads {
			wanted[name] = true
		}
	}
	for _, cfg := range configs {
		for dev := range cfg.Devices() {
			names := slices.DeleteFunc(dev.PointNames(), func(name string) bool { return !wanted[name] })
			if len(names) == 0 {
				continue
			}
			d := &device{Device: dev, scan: wire.Scan{Layout: wire.NewLayout(names), Values: make([]reading.Value, len(names))}}
			for i, name := range names {
				delete(wanted, name)
				d.scan.Values[i].Quality = reading.Absent
				p.points = append(p.points, &point{name: name, device: d, value: &d.scan.Values[i]})
			}
			p.devices = append(p.devices, d)
		}
	}
}

func (p *replayer) load(ctx context.Context, source Source, span indices.Span, held []sample) ([]sample, error) {
	for _, pt := range p.points {
		if err := source(ctx, pt.name, span, func(t int64, v reading.Value) bool {
			held = append(held, sample{t, v, pt})
			return len(held) <= maxHeld
		}); err != nil {
			return nil, err
		}
		if len(held) > maxHeld {
			return nil, ErrTooDense
		}
	}
	slices.SortFunc(held, func(a, b sample) int { return cmp.Compare(a.t, b.t) })
	return held, nil
}

// play takes samples in order of time, and then lets time pass up to end.
func (p *replayer) play(ctx context.Context, samples []sample, end int64) error {
	for len(samples) > 0 {
		t := samples[0].t
		if err := p.wait(ctx, t); err != nil {
			return err
		}
		for ; len(samples) > 0 && samples[0].t == t; samples = samples[1:] {
			samples[0].point.take(t, samples[0].Value)
		}
		p.idle = false
		p.step(t)
	}
	return p.wait(ctx, end)
}

// wait lets time pass until just before t, so that a delay which ends between
// two readings does so under the first.
func (p *replayer) wait(ctx context.Context, t int64) error {
	for !p.idle && p.now < t-1 && ctx.Err() == nil {
		next := min(p.nextTick(), t-1)
		p.idle = len(p.points) > 0
		for _, pt := range p.points {
			p.idle = !pt.holds(next) && p.idle
		}
		if p.idle {
			for _, s := range p.sides {
				s.note(s.engine.Interrupt(time.UnixMilli(next)))
			}
		}
		p.step(next)
	}
	return ctx.Err()
}

// nextTick is the next moment at which a delay that began at the last poll could end.
func (p *replayer) nextTick() int64 {
	phase := (p.now - p.polled) % tick
	wait := tick - phase
	for _, s := range p.sides {
		if i, _ := slices.BinarySearch(s.phases, phase+1); i < len(s.phases) {
			wait = min(wait, s.phases[i]-phase)
		}
	}
	return p.now + wait
}

// step gives both engines the polls that are due at t, or else only the time.
func (p *replayer) step(t int64) {
	p.now = t
	polled := false
	for _, d := range p.devices {
		// The polls that a device by exception did not send repeated what it had.
		if d.changed || d.Heartbeat > 0 && t-d.polled >= d.Every.Milliseconds() {
			d.changed, d.polled, p.polled, polled = false, t, t, true
			for _, s := range p.sides {
				s.note(s.engine.Scan(s.instant(t), &d.scan))
			}
		}
	}
	if !polled {
		for _, s := range p.sides {
			s.note(s.engine.Tick(s.instant(t)))
		}
	}
}

func (p *replayer) result(span indices.Span) *Result {
	r := &Result{From: time.UnixMilli(span.From).UTC(), To: time.UnixMilli(span.To).UTC(), Points: []History{}}
	coverage := map[string]float64{}
	for _, pt := range p.points {
		h := pt.history(span)
		r.Points, coverage[h.Name] = append(r.Points, h), h.Coverage
	}
	for _, s := range p.sides {
		s.finish(coverage)
	}
	r.Alarms = pairs(p.sides[0].alarms, p.sides[1].alarms)
	r.Assets = pairs(p.sides[0].assets, p.sides[1].assets)
	return r
}

func pairs[T any](draft, present map[string]*T) []Pair[T] {
	all := []Pair[T]{}
	for name, run := range draft {
		all = append(all, Pair[T]{name, run, present[name]})
	}
	for name, run := range present {
		if draft[name] == nil {
			all = append(all, Pair[T]{name, nil, run})
		}
	}
	slices.SortFunc(all, func(a, b Pair[T]) int { return cmp.Compare(a.Name, b.Name) })
	return all
}
