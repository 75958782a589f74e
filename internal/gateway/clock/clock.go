// Package clock keeps a gateway's time of day on the monotonic clock, so that
// it jumps only when the gateway decides so and can account for it.
package clock

import (
	"encoding/json"
	"time"
)

// Tolerance is the disagreement with another clock that is left alone.
const Tolerance = 2 * time.Second

// Earliest is the first plausible time: this program did not exist before.
func Earliest() time.Time { return time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC) }

// Plausible reports whether t could be the present. The upper end keeps every
// step within a time.Duration.
func Plausible(t time.Time) bool { return !t.Before(Earliest()) && t.Year() < 2200 }

// earliestByHand is the first time that a two-digit year can name.
func earliestByHand() time.Time { return time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC) }

func settable(t time.Time) bool { return !t.Before(earliestByHand()) && t.Year() < 2200 }

// Source is who gave the time.
type Source string

const (
	Cloud  Source = "the cloud"
	System Source = "the system clock"
	Hand   Source = "hand"
)

// Step is a change of the gateway's time.
type Step struct {
	From, To time.Time // the same moment, before and after
	Source   Source
	// First means that the time had not been put right or confirmed since
	// start-up, so everything stamped so far was off by the same amount.
	First bool
}

// Size is positive for a step forward. It is zero if a doubtful time turned
// out to be right.
func (s *Step) Size() time.Duration { return s.To.Sub(s.From) }

// Clock maps monotonic instants, as from time.Now, to the time of day. It is
// not safe for concurrent use.
type Clock struct {
	system   func() time.Time
	mono     time.Time // the anchor
	wall     time.Time // the time of day at mono; steps move it by whole milliseconds
	sysAt    time.Time // the system clock at mono, had it always run as it does now
	doubtful bool
	settled  bool // put right or confirmed since start-up
	verified bool // by the cloud, and not set by hand since
	disputed bool // set by hand, to a time that is implausible or not the cloud's
	saved    saved
}

// saved is the stored form. Fields may be added.
type saved struct {
	Offset int64 `json:"offset_ms"`              // gateway time less system time
	Unset  bool  `json:"system_unset,omitempty"` // the system clock was implausible then
	ByHand bool  `json:"by_hand,omitempty"`      // a person gave the time
}

// New starts a clock at the instant now from the system clock and the stored
// result of Save. If that gives an implausible time, or one before lastAlive,
// it carries on from lastAlive and is doubtful.
func New(now time.Time, system func() time.Time, stored []byte, lastAlive time.Time) *Clock {
	c := &Clock{system: system, mono: now, sysAt: system().Round(0)}
	// An offset that made up for an unset system clock is void once that is set.
	if json.Unmarshal(stored, &c.saved) != nil || c.saved.Unset && Plausible(c.sysAt) {
		c.saved = saved{}
	}
	c.wall = time.UnixMilli(c.sysAt.UnixMilli() + c.saved.Offset).UTC()
	floor := Earliest()
	if c.saved.ByHand {
		floor = earliestByHand()
	}
	if lastAlive.After(floor) {
		floor = lastAlive.UTC()
	}
	if usable := Plausible(c.wall) || c.saved.ByHand && settable(c.wall); !usable || !c.wall.After(floor) {
		c.doubtful = !usable || floor.Sub(c.wall) > Tolerance
		c.wall = floor.Add(time.Millisecond)
	}
	c.disputed = !Plausible(c.wall)
	return c
}

// At is the time of day at a monotonic instant, to the millisecond.
func (c *Clock) At(instant time.Time) time.Time {
	return c.wall.Add(instant.Sub(c.mono)).Truncate(time.Millisecond)
}

// Doubtful reports whether records should be marked: the time is a guess, or a
// person has set it against better knowledge.
func (c *Clock) Doubtful() bool { return c.doubtful || c.disputed }

// Guessed reports whether nobody and nothing has given the time.
func (c *Clock) Guessed() bool { return c.doubtful }

// ForCertificates is At, but no later than the system clock while the time is a
// person's word: a mistyped year must not expire the certificate of the cloud
// that would put it right.
func (c *Clock) ForCertificates(now time.Time) time.Time {
	if system := c.system(); c.saved.ByHand && system.Before(c.At(now)) {
		return system
	}
	return c.At(now)
}

// Save gives what New needs to arrive at the same time after a restart.
func (c *Clock) Save() []byte {
	b, _ := json.Marshal(c.saved) // numbers cannot fail
	return b
}

// Welcome takes the cloud's time, which arrived at now in answer to a question
// asked roundTrip earlier. It returns nil if nothing changes.
func (c *Clock) Welcome(now, cloud time.Time, roundTrip time.Duration) *Step {
	if !Plausible(cloud) {
		return nil
	}
	c.verified = true
	to := cloud.Add(roundTrip / 2)
	if to.Sub(c.At(now)).Abs() <= Tolerance+roundTrip {
		to = c.At(now)
		if !c.Doubtful() {
			c.settled = true
			return nil
		}
	}
	return c.step(now, to, Cloud)
}

// Set takes a person's word that the time at now is t, until the cloud says
// otherwise. It returns nil, and changes nothing, if t is before 2000 or after
// 2199. Only a guess is corrected back to the start of the run on that word.
func (c *Clock) Set(now, t time.Time) *Step {
	const typing = 5 * time.Minute // from reading a watch to the text's arrival
	if !settable(t) {
		return nil
	}
	disputed := !Plausible(t) || c.verified && t.Sub(c.At(now)).Abs() > typing
	c.verified, c.settled = false, c.settled || !c.doubtful || disputed
	s := c.step(now, t, Hand)
	c.disputed = disputed
	return s
}

// Watch looks for a jump of the system clock; call it about once a second. A
// jump to a plausible time is followed unless the cloud has vouched for ours.
// After any jump, Save has changed.
func (c *Clock) Watch(now time.Time) (step *Step, jumped bool) {
	system := c.system().Round(0)
	sysAt := system.Add(-now.Sub(c.mono))
	if sysAt.Sub(c.sysAt).Abs() <= Tolerance {
		return nil, false
	}
	c.sysAt = sysAt
	if !c.verified && Plausible(system) {
		if !c.doubtful && system.Sub(c.At(now)).Abs() <= Tolerance {
			c.remember(now) // it has only caught up with us
			return nil, true
		}
		return c.step(now, system, System), true
	}
	if !c.doubtful {
		c.remember(now)
	}
	return nil, true
}

func (c *Clock) step(now, to time.Time, source Source) *Step {
	s := &Step{From: c.At(now), Source: source, First: !c.settled}
	c.wall = c.wall.Add(to.Sub(s.From).Truncate(time.Millisecond))
	c.doubtful, c.disputed, c.settled, c.saved.ByHand = false, false, true, source == Hand
	c.remember(now)
	s.To = c.At(now)
	return s
}

func (c *Clock) remember(now time.Time) {
	c.saved.Offset, c.saved.Unset = c.wall.UnixMilli()-c.sysAt.UnixMilli(), !Plausible(c.sysAt.Add(now.Sub(c.mono)))
}
