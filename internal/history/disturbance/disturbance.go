// Package disturbance groups a site's sequence of events into bursts, and times
// the breakers in each. It does no I/O.
package disturbance

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	// Quiet is the silence that ends a disturbance. It is longer than a recloser's dead time.
	Quiet = time.Minute
	// longest divides a run of events that never falls quiet.
	longest = 15 * time.Minute
	// slowest is the longest that a breaker is taken to need after a trip signal.
	slowest = 2 * time.Second
)

// Step is an event: a change of a two-state point, or the raise or clear of an alarm.
type Step struct {
	T     time.Time `json:"t"`
	Text  string    `json:"text"`
	Clock string    `json:"clock,omitempty" doc:"The device whose clock stamped it; absent for the gateway's"`

	Doubtful bool   `json:"doubtful,omitempty"`
	Alarm    bool   `json:"-"`
	Name     string `json:"-"` // of the point or alarm
	Label    string `json:"-"` // of the point, if it has one
	On       *bool  `json:"-"` // nil for a point without a value, such as a breaker in mid-travel
}

// Disturbance is a burst of events at one site.
type Disturbance struct {
	Steps    []Step    `json:"steps" doc:"Oldest first"`
	Breakers []Breaker `json:"breakers" doc:"Those that opened, in that order"`
}

// Breaker is what one breaker did in a disturbance.
type Breaker struct {
	Name     string    `json:"name"`
	Openings []Opening `json:"openings"`
	Closed   bool      `json:"closed" doc:"As it was last seen"`
}

// Opening is one opening of a breaker. Its lengths are in milliseconds.
type Opening struct {
	T         time.Time `json:"t"`
	Operating *int64    `json:"operating_ms" doc:"From the trip signal; null if the same clock stamped none"`
	Dead      *int64    `json:"dead_ms" doc:"Until it reclosed; null if it did not"`
}

// Nothing says what a point is but its name or label, so these go by the usual words.
var (
	breakerWords = regexp.MustCompile(`(?i)breaker|recloser|(^|[^a-z])(cb|xcbr)([^a-z]|$)|(^|[^a-z])q0([^0-9a-z]|$)|(^|[^0-9])52a?([^0-9a-z]|$)`)
	tripWords    = regexp.MustCompile(`(?i)trip|protection|operate|ptrc`)
	otherWords   = regexp.MustCompile(`(?i)fail|spring|gas|sf6|supervis|ready|local|remote|block|lock|count|health|pick|start(ed)?([^a-z]|$)`)
	q0           = regexp.MustCompile(`(?i)q0([^0-9]|$)`)
	numbers      = regexp.MustCompile(`\d+`)
)

func (s Step) on() bool { return s.On != nil && *s.On }

// point is the point's own name or, if that has none of the words, as after a scan,
// its label. Both leave out the device, whose name says nothing of its points.
func (s Step) point() string {
	device, name, found := strings.Cut(s.Name, ".")
	if !found {
		name = device
	}
	if s.Label == "" || breakerWords.MatchString(name) || tripWords.MatchString(name) || otherWords.MatchString(name) {
		return name
	}
	return strings.TrimPrefix(s.Label, device+": ")
}

func (s Step) isTrip() bool {
	return !s.Alarm && s.on() && tripWords.MatchString(s.point()) && !otherWords.MatchString(s.point())
}

func (s Step) isBreaker() bool {
	return !s.Alarm && breakerWords.MatchString(s.point()) && !tripWords.MatchString(s.point()) && !otherWords.MatchString(s.point())
}

// Find groups one site's steps, which are oldest first. A burst is a disturbance if
// two different points changed in it, or two different alarms were raised.
func Find(steps []Step) (found []Disturbance) {
	for len(steps) > 0 {
		n := 1
		for n < len(steps) && steps[n].T.Sub(steps[n-1].T) <= Quiet && steps[n].T.Sub(steps[0].T) <= longest {
			n++
		}
		names := map[bool]map[string]bool{false: {}, true: {}}
		for _, s := range steps[:n] {
			if !s.Alarm || s.on() {
				names[s.Alarm][s.Name] = true
			}
		}
		if len(names[false]) > 1 || len(names[true]) > 1 {
			found = append(found, Disturbance{steps[:n], breakers(steps[:n])})
		}
		steps = steps[n:]
	}
	return found
}

func breakers(steps []Step) []Breaker {
	list := []Breaker{}
	for at, s := range steps {
		if s.On == nil || !s.isBreaker() {
			continue
		}
		i := slices.IndexFunc(list, func(b Breaker) bool { return b.Name == s.Name })
		if i < 0 && !s.on() {
			i, list = len(list), append(list, Breaker{Name: s.Name, Closed: true})
		}
		if i < 0 || list[i].Closed == s.on() {
			continue
		}
		b := &list[i]
		b.Closed = s.on()
		if b.Closed {
			last := &b.Openings[len(b.Openings)-1]
			last.Dead = new(s.T.Sub(last.T).Milliseconds())
		} else {
			b.Openings = append(b.Openings, Opening{T: s.T, Operating: operatingTime(s, steps[:at])})
		}
	}
	return list
}

// operatingTime goes from the first trip signal since the breaker last closed. Two
// clocks may differ by more than a breaker takes, so only the same one counts. A signal
// with other numbers in its name than the breaker's belongs to another bay.
func operatingTime(open Step, before []Step) (ms *int64) {
	bay := bayOf(open)
	for _, s := range slices.Backward(before) {
		if open.T.Sub(s.T) > slowest || s.Name == open.Name && s.on() {
			break
		}
		if s.isTrip() && s.Clock == open.Clock && !s.Doubtful && !open.Doubtful && (bay == "" || bayOf(s) == "" || bayOf(s) == bay) {
			ms = new(open.T.Sub(s.T).Milliseconds())
		}
	}
	return ms
}

// bayOf is the first number in a point's own name, unless that is the 0 of Q0 or
// 52, which mean a breaker.
func bayOf(s Step) string {
	if number := numbers.FindString(q0.ReplaceAllString(s.point(), " ")); number != "52" {
		return number
	}
	return ""
}
