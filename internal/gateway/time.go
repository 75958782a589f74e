package gateway

import (
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/clock"
	"github.com/forewarn-ews/forewarn/internal/rules"
)

// Now implements uplink.Site.
func (c *core) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.clock.At(time.Now())
}

// Welcomed implements uplink.Site.
func (c *core) Welcomed(cloud time.Time, roundTrip time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if step := c.clock.Welcome(time.Now(), cloud, roundTrip); step != nil {
		c.stepped(step)
	}
}

func (c *core) watchClock() {
	step, jumped := c.clock.Watch(time.Now())
	switch {
	case step != nil:
		c.stepped(step)
	case jumped:
		c.commit(rules.Output{Save: map[string][]byte{clockKey: c.clock.Save()}})
	}
	if jumped && c.link != nil {
		c.link.AskTime() // the machine may have been asleep, which stops our clock
	}
}

// stepped makes everything else agree with a step of the clock. The first is
// a correction of this whole run. After that, what lies between the old time
// and the new is unknown: it never counts as service or as an outage.
func (c *core) stepped(step *clock.Step) {
	size := step.Size()
	if step.First {
		c.box.Correct(size, step.To)
		c.rules.Shift(size)
	} else {
		// After a step back, unknown at the old time would come later than
		// the states announced next, and outlast them.
		since := step.From
		if size < 0 {
			since = step.To
		}
		c.rules.Shift(size)
		c.commit(c.rules.Interrupt(since))
		c.box.Stepped(step.To)
	}
	for device, scan := range c.scans {
		scan.Time, scan.Doubtful = scan.Time.Add(size), false
		c.scans[device] = scan
	}
	out := rules.Output{Save: map[string][]byte{clockKey: c.clock.Save()}}
	if size != 0 {
		const format = "2006-01-02T15:04:05.000Z"
		out.Records = append(out.Records, c.noticeRecord("clock",
			fmt.Sprintf("Clock set by %s from %s to %s", step.Source, step.From.Format(format), step.To.Format(format))))
	}
	c.commit(out)
}
