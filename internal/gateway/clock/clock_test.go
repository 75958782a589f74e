package clock

import (
	"testing"
	"time"
)

// machine has a monotonic clock and a system clock that can be set.
type machine struct{ mono, system time.Time }

func boot(system time.Time) *machine { return &machine{time.Now(), system} }

func (m *machine) pass(d time.Duration) { m.mono, m.system = m.mono.Add(d), m.system.Add(d) }

func (m *machine) start(stored []byte, lastAlive time.Time) *Clock {
	return New(m.mono, func() time.Time { return m.system }, stored, lastAlive)
}

func (m *machine) want(t *testing.T, c *Clock, want time.Time, doubtful bool) {
	t.Helper()
	if got := c.At(m.mono); got.Sub(want).Abs() > time.Millisecond || c.Doubtful() != doubtful {
		t.Errorf("the time is %v, doubtful %v; want %v, %v", got, c.Doubtful(), want, doubtful)
	}
}

func noon() time.Time { return time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC) }

func TestStart(t *testing.T) {
	for name, c := range map[string]struct {
		system, lastAlive, want time.Time
		stored                  string
		doubtful                bool
	}{
		"sound":                  {system: noon(), lastAlive: noon().Add(-time.Hour), want: noon()},
		"1970, new":              {system: time.Unix(9, 0), want: Earliest(), doubtful: true},
		"1970":                   {system: time.Unix(9, 0), lastAlive: noon(), want: noon(), doubtful: true},
		"before last alive":      {system: noon().Add(-time.Hour), lastAlive: noon(), want: noon(), doubtful: true},
		"a moment before":        {system: noon().Add(-time.Second), lastAlive: noon(), want: noon()},
		"absurdly late":          {system: noon().AddDate(900, 0, 0), lastAlive: noon(), want: noon(), doubtful: true},
		"stored offset":          {system: noon(), stored: `{"offset_ms":60000}`, want: noon().Add(time.Minute)},
		"system clock since set": {system: noon(), stored: `{"offset_ms":1780000000000,"system_unset":true}`, want: noon()},
		"unreadable offset":      {system: noon(), stored: `{"offset_ms":`, want: noon()},
	} {
		t.Run(name, func(t *testing.T) {
			m := boot(c.system)
			clock := m.start([]byte(c.stored), c.lastAlive)
			m.want(t, clock, c.want, c.doubtful)
			if !clock.At(m.mono).After(c.lastAlive) {
				t.Error("it does not start after the last run ended")
			}
		})
	}
}

func TestWelcome(t *testing.T) {
	m := boot(noon())
	c := m.start(nil, time.Time{})
	if s := c.Welcome(m.mono, time.Unix(9, 0), 0); s != nil {
		t.Errorf("believed a cloud in 1970: %+v", s)
	}
	if s := c.Welcome(m.mono, noon().Add(time.Hour), 2*time.Second); s == nil || !s.First || s.Size() != time.Hour+time.Second {
		t.Errorf("first step is %+v", s)
	}
	if s := c.Welcome(m.mono, c.At(m.mono).Add(-10*time.Second), 8*time.Second); s != nil {
		t.Errorf("stepped on a slow answer: %+v", s)
	}
	if s := c.Welcome(m.mono, noon(), 0); s == nil || s.First || s.To != noon() {
		t.Errorf("second step is %+v", s)
	}
}

func TestConfirmedTime(t *testing.T) {
	m := boot(time.Unix(9, 0))
	c := m.start(nil, noon())
	if s := c.Welcome(m.mono, noon().Add(time.Second), 0); s == nil || !s.First || s.Size() != 0 {
		t.Errorf("a good guess gave %+v", s)
	}
	m.want(t, c, noon(), false)

	m = boot(noon())
	c = m.start(nil, time.Time{})
	c.Welcome(m.mono, noon(), 0)
	if s := c.Welcome(m.mono, noon().Add(time.Hour), 0); s == nil || s.First {
		t.Errorf("a step after the time was confirmed is %+v", s)
	}
}

func TestSystemClockIsFollowedUntilTheCloudSpeaks(t *testing.T) {
	m := boot(time.Unix(9, 0))
	c := m.start(nil, time.Time{})
	m.pass(time.Minute)
	if _, jumped := c.Watch(m.mono); jumped {
		t.Error("saw a jump in steady time")
	}
	m.system = time.Unix(5000, 0)
	if s, _ := c.Watch(m.mono); s != nil {
		t.Errorf("followed a jump within 1970: %+v", s)
	}
	m.system = noon()
	if s, _ := c.Watch(m.mono); s == nil || !s.First || s.Source != System {
		t.Errorf("the jump to noon gave %+v", s)
	}
	m.want(t, c, noon(), false)

	c.Welcome(m.mono, noon(), 0)
	m.system = noon().Add(5 * time.Hour)
	if s, jumped := c.Watch(m.mono); s != nil || !jumped {
		t.Errorf("a jump away from the cloud's time gave %+v, %v", s, jumped)
	}
	m.pass(time.Minute)
	m.want(t, m.start(c.Save(), noon()), noon().Add(time.Minute), false)
}

func TestSetLastsAcrossRestarts(t *testing.T) {
	m := boot(time.Unix(9, 0))
	c := m.start(nil, time.Time{})
	if c.Set(m.mono, noon().AddDate(-30, 0, 0)) != nil || c.Set(m.mono, noon()) == nil {
		t.Fatal("only a time from 2000 on should be taken")
	}
	m.pass(time.Hour)
	lastAlive := c.At(m.mono)
	m.pass(time.Minute)
	m.want(t, m.start(c.Save(), lastAlive), noon().Add(61*time.Minute), false)

	// A power cut sends a clock with no battery back to where it began.
	m = boot(time.Unix(9, 0))
	m.want(t, m.start(c.Save(), lastAlive), lastAlive, true)
}

func TestTimeSetAgainstBetterKnowledge(t *testing.T) {
	m, past := boot(noon()), noon().AddDate(-15, 0, 0)
	c := m.start(nil, time.Time{})
	if step := c.Set(m.mono, past); step.First || c.Guessed() {
		t.Errorf("%+v would move the records of a clock that nobody doubted", step)
	}
	m.want(t, c, past, true)
	m.pass(time.Hour)
	c = m.start(c.Save(), past)
	m.want(t, c, past.Add(time.Hour), true)
	c.Welcome(m.mono, m.system, 0)
	m.want(t, c, m.system, false)

	future := noon().AddDate(60, 0, 0)
	c.Set(m.mono, future)
	m.want(t, c, future, true)
	if !c.ForCertificates(m.mono).Equal(m.system) {
		t.Errorf("certificates are checked against %v", c.ForCertificates(m.mono))
	}
}
