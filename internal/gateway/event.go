package gateway

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// maxChangesWaiting keeps a chattering contact from filling the outbox with
	// changes and from delaying alarms. Past it they are kept only as readings.
	maxChangesWaiting = 50_000
	// changeShare, in bytes of the outbox's cap for each change, lowers that bound for a small one.
	changeShare = 400
	// storePatience is how long a station's acknowledgement waits for a slow disk.
	storePatience = 2 * time.Second
)

// event takes one change that a device reported by itself. Unlike a scan it is
// taken while the gateway stops, since it will be acknowledged and not come again.
func (c *core) event(r field.Result, seen rules.Instant) {
	d, e := c.devices[r.Device.Name], r.Event
	d.last = wire.Record{Time: seen.Wall, Doubtful: c.clock.Doubtful(), Scan: &wire.Scan{Layout: d.layout, Values: r.Values}}
	source, when := rules.SourceTime{}, seen.Wall
	var out rules.Output
	if e.Time.IsZero() {
		out = c.rules.Scan(seen, d.last.Scan)
	} else {
		source, when = rules.SourceTime{Time: e.Time, Clock: r.Device.Name, Buffered: e.Buffered}, e.Time
		out = c.rules.Event(seen, source, d.last.Scan)
	}
	name, value := d.layout.Points[e.Point], r.Values[e.Point]
	age := max(seen.Wall.Sub(when), 0) // a reading from the future would hide those that follow it
	if d.filter.PassPoint(seen.Mono-age, e.Point, value) {
		scan := &wire.Scan{Layout: wire.NewLayout([]string{name}), Values: []reading.Value{value}}
		c.box.AddSample(wire.Record{Time: seen.Wall.Add(-age), Doubtful: d.last.Doubtful, Scan: scan})
	}
	if e.Discrete && c.roomForChanges() {
		change := &wire.Change{Point: name, Clock: source.Clock}
		if value.OK() {
			change.Value = &value.V
		}
		out.Records = slices.Insert(out.Records, 0, wire.Record{Time: when, Change: change})
	}
	c.unstored = c.unstored || len(out.Records) > 0
	_ = c.commitAs(out, c.clock.Doubtful() || e.BadTime) // the outbox reports its own losses
}

// roomForChanges says so in an event when there first is none.
func (c *core) roomForChanges() bool {
	limit := uint64(min(maxChangesWaiting, c.cfg.Outbox/changeShare))
	waiting := c.box.Waiting(outbox.Events, outbox.Position{})
	if !c.changesLeftOut && waiting >= limit {
		c.notice("changes_left_out", fmt.Sprintf("%d events are waiting for the cloud. Until half have gone, "+
			"changes of a station's points are kept only as readings; alarms are not affected", waiting))
		c.changesLeftOut = true
	}
	c.changesLeftOut = c.changesLeftOut && waiting > limit/2
	return !c.changesLeftOut
}

// storeEvents returns once what devices' events led to is on disk, or the disk
// has proved too slow to wait for. Call it without the lock.
func (c *core) storeEvents() {
	var unstored bool
	c.locked(func() { unstored, c.unstored = c.unstored, false })
	if unstored {
		ctx, cancel := context.WithTimeout(context.Background(), storePatience)
		defer cancel()
		_ = c.box.Flush(ctx) // a failing disk must not stop the alarms
	}
}
