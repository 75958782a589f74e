package gateway

import (
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/clock"
	"github.com/forewarn-ews/forewarn/internal/rules"
)

// cloudTime is the cloud's own clock, which setdt does not move.
type cloudTime struct {
	asked     time.Time // monotonic: when the last answered Hello left; zero if not known
	was       time.Time // the cloud's time then
	roundTrip time.Duration
}

// when gives the monotonic instant of a time on the cloud's clock.
func (c cloudTime) when(t time.Time) time.Time {
	const far = 100 * 365 * 24 * time.Hour // beyond it, Add drops the monotonic reading
	return c.asked.Add(min(max(t.Sub(c.was), -far), far))
}

// Now implements uplink.Site.
func (c *core) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.clock.ForCertificates(time.Now())
}

// Welcomed implements uplink.Site.
func (c *core) Welcomed(cloud time.Time, roundTrip time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if step := c.clock.Welcome(now, cloud, roundTrip); step != nil {
		c.stepped(step)
	}
	c.cloud = cloudTime{asked: now.Add(-roundTrip), was: cloud.Add(-roundTrip / 2), roundTrip: roundTrip}
	signal(c.welcomes)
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
		c.cloud = cloudTime{} // the machine may have been asleep, which stops our clock
		c.link.AskTime()
	}
}

// stepped makes everything else agree with a step of the clock. The first is
// a correction of this whole run. After that, what lies between the old time
// and the new is unknown: it never counts as service or as an outage.
func (c *core) stepped(step *clock.Step) {
	size := step.Size()
	c.sms.Shift(size)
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
	for _, d := range c.devices {
		d.last.Time, d.last.Doubtful = d.last.Time.Add(size), c.clock.Doubtful()
	}
	c.refreshScans()
	out := rules.Output{Save: map[string][]byte{clockKey: c.clock.Save()}}
	if size != 0 {
		const format = "2006-01-02T15:04:05.000Z"
		out.Records = append(out.Records, c.noticeRecord("clock",
			fmt.Sprintf("Clock set by %s from %s to %s", step.Source, step.From.Format(format), step.To.Format(format))))
	}
	c.commit(out)
}
