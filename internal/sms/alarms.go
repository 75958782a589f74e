package sms

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// What is texted one by one. Other changes are held for a summary.
var (
	perAlarm = allowance{burst: 8, every: 30 * time.Minute}
	perLane  = allowance{burst: 30, every: 5 * time.Minute}
)

const (
	// A summary waits until its alarms are quiet, but not for long.
	summaryQuiet, summaryPatience = 10 * time.Second, time.Minute
	// While summaries follow one another, the gap between them doubles.
	minSummaryGap, maxSummaryGap = time.Minute, 30 * time.Minute

	// startName stands for start-ups among the alarms, whose names are never empty.
	startName = ""
)

// alarm is what is remembered of an alarm while it is active, held or recently texted.
type alarm struct {
	Active  bool      `json:"active,omitempty"`
	Rank    rank      `json:"rank"`
	Raised  time.Time `json:"raised,omitzero"`
	Changed time.Time `json:"changed"`
	Rate    rate      `json:"rate,omitzero"`

	Held      int       `json:"held,omitempty"` // changes that no text has told of
	HeldSince time.Time `json:"held_since,omitzero"`
	Line      string    `json:"line,omitempty"` // the newest of them
	Chatters  bool      `json:"chatters,omitempty"`

	thisRun bool // Raised is by this run's own clock
}

// lane keeps high priority apart, so that no flood of lesser alarms can hold it.
type lane struct {
	Rate    rate          `json:"rate,omitzero"`
	Summary time.Time     `json:"summary,omitzero"` // the last one
	Gap     time.Duration `json:"gap,omitempty"`    // before the next
}

func (r rank) lane() int {
	if r == rankHigh {
		return 1
	}
	return 0
}

func (s *Service) alarm(name string) *alarm {
	if s.alarms[name] == nil {
		s.alarms[name] = &alarm{}
	}
	return s.alarms[name]
}

func (s *Service) observeAlarm(event *wire.Alarm, at, now time.Time) {
	a := s.alarm(event.Name)
	line := eventLine(cmp.Or(event.Text, event.Name), at, s.set.Zone)
	if event.Active {
		a.Raised, a.thisRun = at, event.Clock == ""
	} else if !a.Raised.IsZero() {
		line += afterLine(at.Sub(a.Raised))
		a.Raised = time.Time{}
	}
	if event.Clock != "" {
		line += stationLine(at, s.set.Zone)
	}
	a.Active, a.Rank, a.Changed = event.Active, rankOf(event.Priority), now
	// What is held must be kept true, even if its priority is no longer texted.
	if a.Held > 0 || a.Rank >= rankOf(cmp.Or(s.set.MinPriority, wire.Low)) {
		s.tell(event.Name, a, line)
	}
	s.save(alarmKey+event.Name, a)
}

func (s *Service) observeStart(at time.Time) {
	a := s.alarm(startName)
	a.Rank, a.Changed = rankMedium, at
	s.tell(startName, a, eventLine("Gateway started", at, s.set.Zone))
	s.save(alarmKey+startName, a)
}

// tell queues a text or holds the change. What has piled up in the queue counts
// as spent, or days without coverage would earn hundreds of texts.
func (s *Service) tell(name string, a *alarm, line string) {
	if len(s.set.Phonebook) == 0 && a.Held == 0 {
		return
	}
	own, inLane := 0, 0
	for _, t := range s.queue {
		if len(t.Alarms) > 0 && !t.Left && t.Rank.lane() == a.Rank.lane() {
			inLane++
			if !t.Summary && t.Alarms[0] == name {
				own++
			}
		}
	}
	now, shared := a.Changed, &s.meter.Lanes[a.Rank.lane()].Rate
	a.Chatters = !a.Rate.allows(perAlarm, now) || own >= perAlarm.burst
	a.Rate.spend(perAlarm, now) // held changes too: chatter earns nothing until it stops
	if a.Held == 0 && !a.Chatters && inLane < perLane.burst && shared.allows(perLane, now) {
		shared.spend(perLane, now)
		s.enqueue(&text{Body: s.set.Name + ": " + line, Rank: a.Rank, Alarms: []string{name}}, s.set.Phonebook...)
		return
	}
	if a.Held == 0 {
		a.HeldSince = now
	}
	a.Held, a.Line = a.Held+1, line
}

// summarize queues the summaries that are due. It is called only when they can
// be sent, so that they say how things stand then.
func (s *Service) summarize(now time.Time) {
	var held [2][]string
	for _, name := range slices.Sorted(maps.Keys(s.alarms)) {
		if a := s.alarms[name]; a.Held > 0 {
			held[a.Rank.lane()] = append(held[a.Rank.lane()], name)
		} else if !a.Active && now.After(a.Rate.Full) {
			delete(s.alarms, name)
			s.drop(alarmKey + name)
		}
	}
	for i, names := range held {
		if len(names) > 0 && s.summaryDue(i, names, now) {
			s.queueSummary(&s.meter.Lanes[i], names, now)
		}
	}
}

func (s *Service) summaryDue(lane int, names []string, now time.Time) bool {
	if slices.ContainsFunc(s.queue, func(t *text) bool { return t.Summary && !t.Left && t.Rank.lane() == lane }) {
		return false
	}
	l := s.meter.Lanes[lane]
	quiet, overdue := true, false
	for _, name := range names {
		a := s.alarms[name]
		quiet = quiet && passed(now, a.Changed, summaryQuiet)
		overdue = overdue || passed(now, a.HeldSince, summaryPatience)
		if a.Rank == rankHigh && !a.Chatters {
			l.Gap = min(l.Gap, minSummaryGap) // news, which must not wait out another's chatter
		}
	}
	return (quiet || overdue) && passed(now, l.Summary, l.Gap)
}

func (s *Service) queueSummary(l *lane, names []string, now time.Time) {
	if !slices.ContainsFunc(names, func(name string) bool { return !passed(s.alarms[name].HeldSince, l.Summary, 2*maxSummaryGap) }) {
		l.Gap = 0 // a calm spell, and not just one without coverage, followed the last summary
	}
	l.Summary, l.Gap = now, min(max(2*l.Gap, minSummaryGap), maxSummaryGap)
	t := &text{Alarms: names, Summary: true, Chatter: true}
	var held []alarm
	for _, name := range names {
		a := s.alarms[name]
		held, t.Rank, t.Chatter = append(held, *a), max(t.Rank, a.Rank), t.Chatter && a.Chatters
		a.Held, a.HeldSince, a.Line = 0, time.Time{}, ""
		s.save(alarmKey+name, a)
	}
	t.Body = s.set.Name + ": " + summary(held)
	s.enqueue(t, s.set.Phonebook...)
}

// summary gives the last state of as many alarms as fit, and counts the rest.
// Active ones come first, then the more urgent, then the newer.
func summary(held []alarm) string {
	if len(held) == 1 && held[0].Held == 1 {
		return held[0].Line
	}
	slices.SortStableFunc(held, func(a, b alarm) int {
		return cmp.Or(count(b.Active)-count(a.Active), cmp.Compare(b.Rank, a.Rank), b.Changed.Compare(a.Changed))
	})
	changes, lines := 0, make([]string, len(held))
	for i, a := range held {
		changes, lines[i] = changes+a.Held, a.Line
	}
	shown := fitting(lines, 300)
	text := fmt.Sprintf("Summary of %d events. Latest: %s", changes, strings.Join(lines[:shown], " "))
	if rest := held[shown:]; len(rest) > 0 {
		active := 0
		for _, a := range rest {
			active += count(a.Active)
		}
		text += fmt.Sprintf(" And %d more, %d of them active. Send status.", len(rest), active)
	}
	return text
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
