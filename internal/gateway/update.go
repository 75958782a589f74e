package gateway

import (
	"context"
	"errors"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// errSwitch is a clean stop for a change of binary: an update is ready for its
// trial, or has passed it.
var errSwitch = errors.New("stopped to change the binary")

// runUpdates reports whether it is time for a change of binary.
func (c *core) runUpdates(ctx context.Context) bool {
	if c.program.OnTrial() {
		defer background(func(ctx context.Context) { c.updates.Run(ctx) })()
		return c.prove(ctx)
	}
	if !c.updates.Run(ctx) {
		return false
	}
	_, _, err := c.beginChange(ctx) // a revision on trial ends first, and no other begins
	return err == nil
}

// prove waits until the cloud has stored the news of this start, and the
// gateway has kept running for a while after that.
func (c *core) prove(ctx context.Context) bool {
	started := c.box.Newest()
	for started.Seq == 0 || c.flush(ctx) != nil || !c.isAcked(started) {
		if !wait.For(ctx, tickEvery) {
			return false
		}
		if started.Seq == 0 {
			started = c.box.Newest()
		}
	}
	c.log.Info("the update has reached the cloud", "passes_in", c.program.Settle())
	return wait.For(ctx, c.program.Settle())
}

// isAcked reports whether the cloud has the events up to p, which are on disk.
func (c *core) isAcked(p outbox.Position) bool {
	later := c.box.Waiting(outbox.Events, p) // first, so that a new event cannot pass for an ack
	return c.box.Waiting(outbox.Events, outbox.Position{}) <= later
}

// updateLink implements install.Link.
type updateLink struct{ *core }

func (l updateLink) Send(m *wire.Control) {
	l.locked(func() {
		if l.link != nil && l.link.up {
			l.link.Send(m)
		}
	})
}

func (l updateLink) Busy() bool { return l.box.Waiting(outbox.Events, outbox.Position{}) > 0 }

func (l updateLink) RoundTrip() (d time.Duration) {
	l.locked(func() { d = l.cloud.roundTrip })
	return d
}
