package gateway

import (
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/uplink"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// link is a running uplink.
type link struct {
	*uplink.Uplink
	linkSettings
	up   bool
	stop func()
}

// linkSettings is all of a configuration that a link depends on.
type linkSettings struct {
	cloud     site.Cloud
	heartbeat time.Duration // the shortest of any device; 0 if one sends every scan
}

func linkSettingsOf(cfg *site.Config) (s linkSettings) {
	if cfg.Cloud == nil {
		return s
	}
	s.cloud = *cfg.Cloud
	var beats []time.Duration
	for d := range cfg.Devices() {
		beats = append(beats, d.Heartbeat)
	}
	if len(beats) > 0 {
		s.heartbeat = slices.Min(beats)
	}
	return s
}

// connect makes the link the one that cfg asks for, and reports whether that
// took a new one. Call it without the lock.
func (c *core) connect(cfg *site.Config) bool {
	var old *link
	c.locked(func() { old = c.link })
	want := linkSettingsOf(cfg)
	if old != nil && old.linkSettings == want {
		return false
	} else if old != nil {
		old.stop()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.link = nil
	if cfg.Cloud == nil {
		return false
	}
	u, err := uplink.New(cfg.ID, want.cloud, c.box, c, c.log)
	if err != nil {
		c.log.Error("nothing is forwarded", "error", err)
		return true
	}
	u.Expect(want.heartbeat)
	c.link = &link{Uplink: u, linkSettings: want, stop: background(u.Run)}
	return true
}

// Present implements uplink.Site.
func (c *core) Present() *wire.Present {
	c.mu.Lock()
	defer c.mu.Unlock()
	newest := c.box.Newest()
	p := &wire.Present{Stream: newest.Stream, Seq: newest.Seq, Records: c.rules.Present(), States: true}
	for _, name := range slices.Sorted(maps.Keys(c.devices)) {
		if last := c.devices[name].last; last.Scan != nil {
			p.Records = append(p.Records, last)
		}
	}
	return p
}

// Linked implements uplink.Site. Once someone can hear of losses, none is held back.
func (c *core) Linked(up bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.link.up = up
	if up {
		c.reportLosses(true)
		if c.stated.linked { // another box may have spoken for the site meanwhile
			c.oweStatement(false)
		}
		c.stated.linked = true
	}
}

// Control implements uplink.Site. What is dropped here the cloud sends again.
func (c *core) Control(m *wire.Control) {
	switch m.Kind {
	case wire.ControlCommand:
		c.locked(func() { c.command(m.Body) })
	case wire.ControlMissed:
		c.locked(func() { c.missed(m.Body) })
	case wire.ControlUpdateOffer, wire.ControlUpdatePiece, wire.ControlUpdateStop:
		c.updates.Control(m)
	case wire.ControlRevision:
		if c.program.OnTrial() {
			return // it may need this version, which may yet give way to the old
		}
		select {
		case c.revisions <- m.Body:
		default:
		}
	default:
		c.log.Debug("ignored a control message", "kind", m.Kind)
	}
}
