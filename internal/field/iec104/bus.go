// Package iec104 speaks IEC 60870-5-104: as a controlling station that reads
// relays and RTUs, and as a controlled one that feeds a control centre.
// docs/reference/iec104.md describes what users see.
package iec104

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// Backoff between attempts to connect.
const minReconnect, maxReconnect = 250 * time.Millisecond, 5 * time.Second

// Bus is the field.Driver of one connection, which may lead to several stations.
type Bus struct {
	link *site.IEC104Link
	env  field.Env
	log  *slog.Logger
	pace pace

	mu       sync.Mutex // also held while a result is emitted, which keeps them in order
	stations []*station
	emit     func(field.Result)
	conn     *connection     // nil while there is none
	stranger asdu.CommonAddr // the last common address heard that no device has
}

// NewBus opens nothing.
func NewBus(cfg *site.Bus, env field.Env) *Bus {
	b := &Bus{link: cfg.IEC104, env: env, log: env.Log.With("bus", cfg.Name), pace: fieldPace, emit: func(field.Result) {}}
	for i := range cfg.Devices {
		b.stations = append(b.stations, newStation(&cfg.Devices[i]))
	}
	return b
}

func (b *Bus) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

// Once connects, interrogates each station and disconnects.
func (b *Bus) Once(ctx context.Context) []field.Result {
	if conn := b.connect(ctx); conn != nil {
		b.catchUp(ctx, conn)
		if conn.lost.Err() != nil {
			b.disconnected(context.Cause(conn.lost))
		}
		b.awaitCyclic(ctx, conn)
		_ = conn.Close() // never fails
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	var results []field.Result
	for _, s := range b.stations {
		r := s.result()
		r.Details = s.details()
		results = append(results, r)
	}
	return results
}

// Run keeps the connection up until ctx ends, and returns nil. It reports each
// event as it comes, and each station whole at every multiple of its Every.
func (b *Bus) Run(ctx context.Context, emit func(field.Result)) error {
	b.locked(func() { b.emit = emit })
	var reporters sync.WaitGroup
	defer reporters.Wait()
	for _, s := range b.stations {
		reporters.Go(func() { b.reportEvery(ctx, s) })
	}
	for pause := time.Duration(0); wait.For(ctx, pause); pause = min(max(2*pause, minReconnect), maxReconnect) {
		conn := b.connect(ctx)
		if conn == nil {
			continue
		}
		began := time.Now()
		b.catchUp(ctx, conn)
		b.attend(ctx, conn)
		conn.close()
		if ctx.Err() == nil {
			b.disconnected(context.Cause(conn.lost))
		}
		if time.Since(began) > maxReconnect {
			pause = 0
		}
	}
	return nil
}

// connect returns nil if it fails, having reported that.
func (b *Bus) connect(ctx context.Context) *connection {
	// Events can come before connect returns, so the first of them may have to begin the catching up.
	begin := sync.OnceFunc(func() {
		now, _ := b.env.Now()
		b.locked(func() {
			for _, s := range b.stations {
				s.beginCatchUp(now)
			}
		})
	})
	conn, err := connect(ctx, b.link, func(a *asdu.ASDU) {
		begin()
		b.handle(a)
	}, b.env.Store, b.log)
	if err != nil {
		b.disconnected(err)
		return nil
	}
	begin()
	b.locked(func() { b.conn = conn })
	return conn
}

func (b *Bus) disconnected(why error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.conn = nil
	for _, s := range b.stations {
		s.catchingUp = false
		b.setSilence(s, why)
	}
}

// setSilence says why a station is not read or, given nil, that it is. It logs a change.
func (b *Bus) setSilence(s *station, why error) {
	s.silence = why
	switch {
	case why == nil && s.logged != "":
		b.log.Info("device reads again", "device", s.cfg.Name)
		s.logged = ""
	case why != nil && why.Error() != s.logged && !errors.Is(why, context.Canceled):
		b.log.Warn("device cannot be read", "device", s.cfg.Name, "common_address", s.cfg.ID, "cause", why)
		s.logged = why.Error()
	}
}

func (b *Bus) reportEvery(ctx context.Context, s *station) {
	ticks := time.NewTicker(s.cfg.Every)
	defer ticks.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks.C:
			b.locked(func() { b.report(s) })
		}
	}
}

// report says nothing of a station that is catching up: its buffered events
// have yet to lead to the present.
func (b *Bus) report(s *station) {
	if !s.catchingUp {
		b.emit(s.result())
	}
}

// handle takes one ASDU. What it does not know it passes over.
func (b *Bus) handle(a *asdu.ASDU) {
	now, doubtful := b.env.Now()
	b.mu.Lock()
	defer b.mu.Unlock()
	known := false
	for _, s := range b.stations {
		// An answer from the broadcast address has an owner only if there is one station.
		if a.CommonAddr == asdu.CommonAddr(s.cfg.ID) || a.CommonAddr == asdu.Broadcast && (len(b.stations) == 1 || a.Type.InControlDirection()) {
			known = true
			b.take(s, a, now, doubtful)
		}
	}
	if !known {
		b.stranger = a.CommonAddr
	}
}

func (b *Bus) take(s *station, a *asdu.ASDU, now time.Time, doubtful bool) {
	if a.Type == asdu.C_IC_NA_1 || a.Type == asdu.C_CI_NA_1 {
		s.busyAt = time.Now()
		s.ended = s.ended || a.Cause == asdu.CauseActivationTerm || a.Negative || a.Cause.IsUnknown()
	}
	if a.Cause == asdu.CauseUnknownCommonAddr || a.CommonAddr == asdu.Broadcast && a.Type.InControlDirection() {
		return // no sign that this station is there
	}
	s.heardAt, s.askAgain = time.Now(), s.askAgain || a.Type == asdu.M_EI_NA_1
	b.setSilence(s, nil)
	if a.Test { // made up by a commissioning engineer
		return
	}
	isEvent := a.Cause == asdu.CauseSpontaneous || a.Cause == asdu.CauseReturnRemote || a.Cause == asdu.CauseReturnLocal
	moved := false
	for _, object := range a.Objects {
		from, isValue := sampleOf(object)
		if !isValue {
			return
		}
		if a.Cause >= asdu.CauseInterrogatedStation {
			s.answered, s.busyAt = true, s.heardAt
		}
		for _, i := range s.byIOA[object.Address()] {
			if !isEvent {
				moved = s.takeAnswer(i, from) || moved
			} else if e := s.takeEvent(i, from, a.Type.HasTimeTag(), now, doubtful); e != nil {
				r := s.result()
				r.Event = e
				b.emit(r)
				b.checkClock(s, from.tag, now, doubtful)
			}
		}
	}
	if moved {
		b.report(s)
	}
}

// checkClock says once that a station's live events are far from the gateway's
// time. One that is hours behind would else fill the log with wrong times unnoticed.
func (b *Bus) checkClock(s *station, tag asdu.Timestamp, now time.Time, doubtful bool) {
	if tag.IsZero() || tag.Invalid || doubtful || s.catchingUp {
		return
	}
	at, _ := instantOf(tag, s.cfg.Station.Zone, now, doubtful)
	ahead := at.Sub(now)
	if ahead.Abs() > maxAhead && !s.clockLogged {
		b.log.Warn("the station's clock is off; check the device's timezone, or give it sync_clock_every",
			"device", s.cfg.Name, "timezone", s.cfg.Station.Zone.String(), "ahead", ahead.Round(time.Minute))
		s.clockLogged = true
	}
}
