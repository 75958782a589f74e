package bench

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/uplink"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// A gateway's waits, which docs/reference/forwarding.md gives.
const (
	welcomePatience = 3 * time.Second
	ackPatience     = 10 * time.Second
	// steady is how long a connection must last for earlier failures to be forgotten.
	steady = 30 * time.Second
)

// simulatedSite is one site of a simulated fleet. It holds a gateway's conversation and retries
// as one does, but has no devices or outbox.
type simulatedSite struct {
	*simulatedFleet
	login      feed.Login
	scanSeries scanSeries
	since      time.Time // of its first scan
	acked      int       // scans
	older      int       // messages of earlier scans still to send

	opened   bool
	overdue  atomic.Bool  // it is to send a scan that is an hour old
	caughtUp atomic.Int64 // when it began the last conversation in which it caught up, in Unix nanoseconds
}

func (m *simulatedSite) run(ctx context.Context) {
	for failures := 0; ctx.Err() == nil; failures++ {
		began := time.Now()
		if l, err := dial(ctx, m.cloud.mqtt, m.cloud.trust, m.login, wire.DownTopic(m.login.ID)); err == nil {
			err = l.publish(wire.StatusTopic(m.login.ID), []byte(wire.Online))
			for err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
				err = m.sendScans(l)
			}
			l.close()
			if time.Since(began) > steady {
				failures = 0
			}
		}
		m.failures.Add(1)
		_ = sleep(ctx, uplink.RetryAfter(failures))
	}
}

// due is the scans taken but not yet acked.
func (m *simulatedSite) due() []wire.Record {
	taken := int((time.Since(m.since) + m.every) / m.every)
	return m.scanSeries.play(uint64(m.acked+1), max(0, taken-m.acked), m.since.Add(time.Duration(m.acked)*m.every), m.every)
}

// sendScans says Hello, and then sends each scan as it falls due. A timeout means
// that it is time to say Hello again.
func (m *simulatedSite) sendScans(l *link) error {
	asked := time.Now()
	if err := m.hello(l); err != nil {
		return err
	}
	for spelled := false; ; {
		if scans := m.due(); len(scans) > 0 {
			if err := l.deliver(m.login.ID, &wire.Batch{Stream: scanStream, Records: scans}, spelled, ackPatience); err != nil {
				return err
			}
			m.acked, spelled = m.acked+len(scans), true
			m.messages.Add(1)
		}
		if m.overdue.Load() {
			if err := m.sendOverdue(l); err != nil {
				return err
			}
		}
		m.caughtUp.Store(asked.UnixNano())
		next := m.since.Add(time.Duration(m.acked) * m.every)
		if err := l.awaitMessage(next, func(wire.Message) bool { return false }); !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
	}
}

func (m *simulatedSite) hello(l *link) error {
	up, nonce := wire.UpTopic(m.login.ID), uint64(time.Now().UnixMilli()%(1<<27))
	if err := l.publish(up, wire.Encode(&wire.Hello{Nonce: nonce, Quiet: time.Minute}, nil)); err != nil {
		return err
	}
	if err := l.awaitMessage(time.Now().Add(welcomePatience), func(m wire.Message) bool {
		_, welcomed := m.(*wire.Welcome)
		return welcomed
	}); err != nil {
		return err
	}
	opening := m.scanSeries.opening(m.since.Add(-time.Hour))
	if !m.opened {
		if err := l.deliver(m.login.ID, &wire.Batch{Stream: eventStream, Records: opening}, false, ackPatience); err != nil {
			return err
		}
		m.opened = true
	}
	for ; m.older > 0; m.older-- {
		scan := m.scanSeries.play(uint64(hourScans-m.older+1), 1, m.since.Add(-time.Duration(m.older)*olderStep), 0)
		if err := l.deliver(m.login.ID, &wire.Batch{Stream: "earlier", Records: scan}, m.older < hourScans, ackPatience); err != nil {
			m.older = hourScans // from the start, which spells out the layout
			return err
		}
	}
	if waiting := m.due(); len(waiting) > 0 {
		present := &wire.Present{Stream: eventStream, Seq: 2, Backlog: uint64(len(waiting)), Records: []wire.Record{waiting[len(waiting)-1], opening[1]}}
		return l.publish(up, wire.Encode(present, nil))
	}
	return nil
}

// sendOverdue sends one scan that is old enough to have the site compacted.
func (m *simulatedSite) sendOverdue(l *link) error {
	err := l.deliver(m.login.ID, &wire.Batch{Stream: "overdue", Records: m.scanSeries.play(1, 1, m.since.Add(-time.Hour), 0)}, false, ackPatience)
	m.overdue.Store(err != nil)
	return err
}
