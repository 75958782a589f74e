package iec104

import (
	"cmp"
	"slices"
	"time"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// maxRemembered is how many events a station is expected to send again after a
// break, at most: those that we took but had not acknowledged.
const maxRemembered = 512

// station is what a bus knows of one device. The bus's lock guards it.
type station struct {
	cfg     *site.Device
	byIOA   map[asdu.IOA][]int
	points  []point
	binary  []bool // by point; replaced and never changed, since results share it
	silence error  // why it is not read; nil while it is
	logged  string // the silence last logged

	clockLogged bool // as being off

	// While it catches up after connecting, buffered events go out in order and
	// the interrogation's answers are held, so that no old event outlasts them.
	catchingUp  bool
	connectedAt time.Time // by the gateway's clock
	heardAt     time.Time // monotonic: anything from it
	busyAt      time.Time // monotonic: its last answer or buffered event
	answered    bool      // with data, since it was last asked
	ended       bool      // it has ended or refused what it was last asked
	askAgain    bool      // it has restarted, or contradicted its answers
	viaGlobal   bool      // it answers only the broadcast address

	recent, repeatable []occurrence // events of this connection, and of those before
}

type point struct {
	value reading.Value
	err   error
	kind  site.ObjectType // as the station reports it
	fresh bool            // it was reported on this connection
	held  *sample
	at    time.Time // of its last event, by the station's clock
}

// occurrence tells one event from another.
type occurrence struct {
	point int
	at    int64
	value reading.Value
}

func newStation(cfg *site.Device) *station {
	s := &station{cfg: cfg, byIOA: map[asdu.IOA][]int{}, points: make([]point, len(cfg.Points)), binary: make([]bool, len(cfg.Points)), catchingUp: true}
	for i := range cfg.Points {
		o := cfg.Points[i].Object()
		s.byIOA[asdu.IOA(o.IOA)] = append(s.byIOA[asdu.IOA(o.IOA)], i)
		s.points[i] = point{value: reading.Value{Quality: reading.Absent}, kind: o.Type}
	}
	return s
}

func (s *station) address() asdu.CommonAddr {
	if s.viaGlobal {
		return asdu.Broadcast
	}
	return asdu.CommonAddr(s.cfg.ID)
}

// beginCatchUp keeps the last values, which is how things stood when the first
// buffered event happened.
func (s *station) beginCatchUp(now time.Time) {
	s.catchingUp, s.connectedAt, s.heardAt = true, now, time.Time{}
	s.repeatable, s.recent = newest(append(s.repeatable, s.recent...)), nil
	for i := range s.points {
		s.points[i].fresh, s.points[i].held = false, nil
	}
}

func newest(events []occurrence) []occurrence { return events[max(0, len(events)-maxRemembered):] }

// endCatchUp lets the answers stand, and forgets what was not reported again.
func (s *station) endCatchUp() {
	s.catchingUp = false
	for i := range s.points {
		switch p := &s.points[i]; {
		case p.held != nil:
			s.askAgain = s.set(i, *p.held) && p.fresh && discrete(p.kind) || s.askAgain
			p.fresh, p.held = true, nil
		case !p.fresh:
			p.value, p.err = reading.Value{Quality: reading.NoValue}, errNotReported
		}
	}
}

// missing reports whether a point that passes the test has not been reported.
func (s *station) missing(test func(site.ObjectType) bool) bool {
	return slices.ContainsFunc(s.points, func(p point) bool { return !p.fresh && p.held == nil && test(p.kind) })
}

// set reports whether the point's reading changed.
func (s *station) set(i int, from sample) bool {
	p, before := &s.points[i], s.points[i].value
	p.value, p.err = from.value(s.cfg.Points[i].Object())
	p.kind = from.kind
	if s.binary[i] != p.kind.Binary() {
		s.binary = slices.Clone(s.binary)
		s.binary[i] = p.kind.Binary()
	}
	return p.value != before
}

// takeAnswer takes a value that is no event, and reports whether it changes a
// position or an indication.
func (s *station) takeAnswer(i int, from sample) bool {
	p := &s.points[i]
	if s.catchingUp {
		p.held = &from
		return false
	}
	p.fresh = true
	return s.set(i, from) && discrete(from.kind)
}

// takeEvent takes a spontaneous value. It returns nil if that tells nothing new.
func (s *station) takeEvent(i int, from sample, tagged bool, now time.Time, doubtful bool) *field.Event {
	p, object := &s.points[i], s.cfg.Points[i].Object()
	e := &field.Event{Point: i, Discrete: discrete(from.kind)}
	if tagged {
		at, trusted := instantOf(from.tag, s.cfg.Station.Zone, now, doubtful)
		e.BadTime = !trusted
		if trusted {
			e.Time, e.Buffered = at, s.catchingUp && at.Before(s.connectedAt)
		}
	}
	if e.Buffered {
		s.busyAt = time.Now()
	} else {
		p.held = nil
	}
	if !e.Time.IsZero() && e.Discrete {
		value, _ := from.value(object)
		this := occurrence{i, e.Time.UnixMilli(), value}
		if s.catchingUp && slices.Contains(s.repeatable, this) {
			return nil
		}
		s.recent = newest(append(s.recent, this))
		// Out of order, or the station's clock was set back: only the station can say which.
		s.askAgain = s.askAgain || !s.catchingUp && e.Time.Before(p.at)
		p.at = e.Time
	}
	p.fresh = true
	if !s.set(i, from) && (e.Time.IsZero() || !e.Discrete || object.Bits.Count > 0) {
		return nil
	}
	return e
}

// result is the device as it stands now.
func (s *station) result() field.Result {
	now := time.Now()
	r := field.Result{Device: s.cfg, Due: now, Seen: now, Values: make([]reading.Value, len(s.points)), Binary: s.binary, Err: s.silence}
	for i := range s.points {
		r.Values[i] = s.points[i].value
		if s.silence != nil {
			r.Values[i] = reading.Value{Quality: reading.NoReply}
		}
	}
	return r
}

func (s *station) details() []field.Detail {
	details := make([]field.Detail, len(s.points))
	for i := range s.points {
		details[i].Err = cmp.Or(s.silence, s.points[i].err)
	}
	return details
}

// forget drops every value, so that none passes for new when the station is heard again.
func (s *station) forget() {
	for i := range s.points {
		s.points[i].fresh = false
	}
	s.endCatchUp()
}
