package gateway

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// firstPollsWait is how long a statement waits for every device's first poll.
	firstPollsWait = 30 * time.Second
	// Statements are made at least and at most this often.
	stateAtLeast = 6 * time.Hour
	stateAtMost  = 10 * time.Second
)

// statement is when the cloud is next told what stands. Times are monotonic.
type statement struct {
	owedSince time.Time // zero if none is owed
	made      time.Time
	afterLoss bool
	linked    bool     // the link has been up before
	undecided []string // what the last left open, and has been open since
}

// oweStatement has one made once the devices have been polled.
func (c *core) oweStatement(afterLoss bool) {
	if c.stated.owedSince.IsZero() {
		c.stated.owedSince = time.Now()
	}
	c.stated.afterLoss = c.stated.afterLoss || afterLoss
}

// stateIfDue tells the cloud which alarms stand and each asset's state. A box
// with nothing to read says nothing: it may be waiting for its set-up, and must
// not end the alarms of the box that it replaces.
func (c *core) stateIfDue(now time.Time) {
	was := c.stated
	if c.cfg.Cloud == nil || len(c.devices) == 0 {
		return
	}
	owed := !was.owedSince.IsZero()
	if owed && !c.rules.Polled() && now.Sub(was.owedSince) < firstPollsWait {
		return
	}
	undecided, open := c.rules.Undecided(), map[string]bool{}
	for _, name := range undecided {
		open[name] = true
	}
	stillOpen := slices.DeleteFunc(slices.Clone(was.undecided), func(name string) bool { return !open[name] })
	switch since := now.Sub(was.made); {
	case was.afterLoss, owed && since >= stateAtMost, since >= stateAtLeast:
		stillOpen = undecided
	case len(stillOpen) == len(was.undecided):
		return
	}
	s := wire.StandingOf(c.rules.Present())
	s.Alarms = slices.DeleteFunc(s.Alarms, func(a wire.StandingAlarm) bool { return open[a.Name] })
	s.Undecided, s.AfterLoss = undecided, was.afterLoss
	if !fit(s) {
		c.log.Warn("too many alarms stand for one message, so the cloud cannot check its list of them")
	} else if c.record(wire.Record{Standing: s}, nil) != nil {
		return
	}
	c.stated = statement{made: now, linked: was.linked, undecided: stillOpen}
}

// fit leaves the texts out of a statement that is too large, and reports
// whether it then fits a message.
func fit(s *wire.Standing) bool {
	size := func() int {
		text, _ := json.Marshal(s) // strings and times cannot fail
		return len(text)
	}
	if size() > maxDescriptionSent {
		for i := range s.Alarms {
			s.Alarms[i].Text = ""
		}
	}
	return size() <= maxDescription
}

// missed texts the staff again about alarms that stand although the cloud, and
// so perhaps they, last heard that they were restored.
func (c *core) missed(body []byte) {
	var names []string
	if json.Unmarshal(body, &names) != nil {
		return
	}
	save, now := map[string][]byte{}, c.instant(time.Now()).Wall
	var again []wire.Record
	for _, r := range c.rules.Present() {
		if r.Alarm != nil && slices.Contains(names, r.Alarm.Name) {
			c.alarmChanged(r.Alarm.Name, save)
			again = append(again, wire.Record{Time: now, Alarm: r.Alarm})
		}
	}
	for key, value := range c.sms.Observe(again, c.clock.At(time.Now())) {
		save[key] = value
	}
	c.commit(rules.Output{Save: save})
}
