package iec104

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// pace holds the waits that no setting changes.
type pace struct {
	look    time.Duration // between looks at what has come
	settled time.Duration // of quiet after a complete answer, in case buffered events follow it
	stalled time.Duration // of quiet, at least, before an answer is taken to be over without its end
	longest time.Duration // for one answer, however busy the station
	retry   time.Duration // before a station that gave no data is asked again
	confirm time.Duration // for a switched point to show its new state, at least
}

var fieldPace = pace{
	look: 20 * time.Millisecond, settled: 250 * time.Millisecond, stalled: 2 * time.Second,
	longest: 30 * time.Second, retry: 10 * time.Second, confirm: 15 * time.Second,
}

func notCounter(t site.ObjectType) bool   { return t != site.Counter }
func mayBeCounter(t site.ObjectType) bool { return t == site.Counter || t == site.AnyObject }

// catchUp brings each station's points up to date on a new connection. One is
// asked at a time, since some RTUs refuse a second interrogation.
func (b *Bus) catchUp(ctx context.Context, conn *connection) {
	for _, s := range b.stations {
		b.interrogate(ctx, conn, s)
		var counters bool
		b.locked(func() { counters = !s.heardAt.IsZero() && s.missing(mayBeCounter) })
		if counters {
			b.readCounters(ctx, conn, s)
		}
		if ctx.Err() != nil || conn.lost.Err() != nil {
			return
		}
		b.locked(func() {
			s.endCatchUp()
			if s.heardAt.IsZero() {
				b.setSilence(s, b.unanswered(s))
			}
			b.report(s)
		})
	}
}

// awaitCyclic gives the points that no interrogation brought their station's
// timeout to come unasked.
func (b *Bus) awaitCyclic(ctx context.Context, conn *connection) {
	for began, waiting := time.Now(), true; waiting && conn.lost.Err() == nil && wait.For(ctx, b.pace.look); {
		b.locked(func() {
			waiting = slices.ContainsFunc(b.stations, func(s *station) bool {
				return s.silence == nil && time.Since(began) < s.cfg.Timeout && s.missing(notCounter)
			})
		})
	}
}

func (b *Bus) unanswered(s *station) error {
	if b.stranger != 0 && b.stranger != asdu.Broadcast {
		return fmt.Errorf("connected, but no answer from common address %d; the station answers as %d", s.cfg.ID, b.stranger)
	}
	return fmt.Errorf("connected, but no answer from common address %d; check the device's id, or raise its timeout", s.cfg.ID)
}

// interrogate reports whether the station answered with data. One that takes no
// notice of its own address is asked by the broadcast address.
func (b *Bus) interrogate(ctx context.Context, conn *connection, s *station) bool {
	for range 2 {
		if b.ask(ctx, conn, s, asdu.Interrogation{Qualifier: asdu.QOIStation}, notCounter) {
			return true
		}
		b.locked(func() { s.viaGlobal = !s.viaGlobal })
	}
	return false
}

func (b *Bus) readCounters(ctx context.Context, conn *connection, s *station) {
	if s.cfg.Station.FreezeCounters {
		b.ask(ctx, conn, s, asdu.CounterInterrogation{Request: asdu.CounterGeneral, Freeze: asdu.FreezeWithoutReset}, mayBeCounter)
	}
	b.ask(ctx, conn, s, asdu.CounterInterrogation{Request: asdu.CounterGeneral}, mayBeCounter)
}

// ask sends an interrogation and waits until its answer is over, which some
// stations never say. expected picks the points that it should bring. It reports
// whether any data came.
func (b *Bus) ask(ctx context.Context, conn *connection, s *station, request asdu.InformationObject, expected func(site.ObjectType) bool) (answered bool) {
	var address asdu.CommonAddr
	began := time.Now()
	b.locked(func() { address, s.answered, s.ended, s.busyAt = s.address(), false, false, began })
	conn.send(ctx, address, request)
	for over := false; !over && wait.For(ctx, b.pace.look) && conn.lost.Err() == nil; {
		b.locked(func() {
			quiet := max(b.pace.stalled, s.cfg.Timeout)
			if s.ended || s.catchingUp && s.answered && !s.missing(expected) {
				quiet = b.pace.settled
			}
			answered = s.answered
			over = time.Since(s.busyAt) >= quiet || time.Since(began) >= max(b.pace.longest, s.cfg.Timeout)
		})
	}
	return answered
}

// schedule is when a station was last asked each thing, by the monotonic clock.
type schedule struct {
	interrogated, counted, synchronised time.Time
	unanswered                          bool
}

func due(last time.Time, every time.Duration) bool { return every > 0 && time.Since(last) >= every }

// attend does what is periodic, until ctx or the connection ends.
func (b *Bus) attend(ctx context.Context, conn *connection) {
	schedules := make([]schedule, len(b.stations))
	for i, s := range b.stations {
		b.locked(func() {
			schedules[i] = schedule{interrogated: time.Now(), counted: time.Now(), unanswered: s.silence != nil}
		})
	}
	for conn.lost.Err() == nil && ctx.Err() == nil {
		for i, s := range b.stations {
			b.attendTo(ctx, conn, s, &schedules[i])
		}
		wait.ForOrWake(ctx, b.pace.settled, conn.lost.Done())
	}
}

func (b *Bus) attendTo(ctx context.Context, conn *connection, s *station, last *schedule) {
	cfg := s.cfg.Station
	var again, counters, silent bool
	b.locked(func() {
		again, silent = s.askAgain && due(last.interrogated, b.pace.stalled), s.silence != nil
		s.askAgain = s.askAgain && !again
		counters = slices.ContainsFunc(s.points, func(p point) bool { return mayBeCounter(p.kind) })
	})
	if now, doubtful := b.env.Now(); !doubtful && !silent && due(last.synchronised, cfg.SyncClockEvery) {
		last.synchronised = time.Now()
		conn.send(ctx, asdu.CommonAddr(s.cfg.ID), asdu.ClockSync{Time: tagOf(now, cfg.Zone)})
	}
	if again || due(last.interrogated, cfg.InterrogateEvery) || last.unanswered && due(last.interrogated, b.pace.retry) {
		asked := time.Now()
		last.unanswered = !b.interrogate(ctx, conn, s)
		last.interrogated = time.Now()
		b.locked(func() {
			// The link can be well while a relay behind an RTU is not.
			if s.heardAt.Before(asked) && ctx.Err() == nil {
				b.setSilence(s, b.unanswered(s))
				s.forget()
			}
		})
	}
	if counters && !silent && due(last.counted, cfg.CountersEvery) {
		last.counted = time.Now()
		b.readCounters(ctx, conn, s)
	}
}
