package soak

import (
	"fmt"
	"slices"
	"time"
)

// killWindow is how long before a kill a poll may be and still be missing,
// having been in memory only. The usual is a few milliseconds; this allows for
// a machine under any load, and Audit.Window gives the longest found.
const killWindow = 10 * time.Second

// Entry is a reading or an event as the cloud gives it back.
type Entry struct {
	Count int    // of a reading
	Text  string // of an event
	Time  int64  // Unix milliseconds, as the site gave it
}

// Audit is the outcome of comparing a cloud with the books.
type Audit struct {
	Served, Trips           int // polls, by the devices' books
	AckedScans, AckedEvents int // on the wire
	Scans, Events, Alarms   int // stored; Alarms counts raises
	// Never acked, and excused by a kill or by the disk.
	KilledScans, KilledTrips, SpoiltScans, SpoiltTrips int
	Window                                             time.Duration // see killWindow

	Lost, Doubled []string
	Wrong         []string // about what stands now
}

// Shown is how a cloud says that a site stands: the names of its gateway's
// active alarms, and its assets' states.
type Shown struct{ Alarms, States []string }

// Present wants the cloud to show what the device last served.
func (a *Audit) Present(name string, d *Device, shown Shown) {
	if !d.Agrees(shown) {
		a.Wrong = append(a.Wrong, fmt.Sprintf("%s shows %+v, and its device is otherwise", name, shown))
	}
}

// Site adds one site. Its gateway must have stopped and its tap be closed.
func (a *Audit) Site(name string, d *Device, t *Tap, stored []Entry) {
	lost, doubled := len(a.Lost), len(a.Doubled)
	a.checkWire(t, stored)
	counts, texts := map[int]int{}, map[string]int{}
	for _, e := range stored {
		if e.Text == "" {
			counts[e.Count]++
		} else {
			texts[e.Text]++
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for run, r := range d.runs {
		a.checkScans(run, r, counts)
		a.checkTrips(run, r, texts[alarmText(run, true)])
	}
	for _, found := range [][]string{a.Lost[lost:], a.Doubled[doubled:]} {
		slices.Sort(found)
		for i := range found {
			found[i] = name + ": " + found[i]
		}
	}
}

// checkWire wants each acked record stored, with a time that it was sent with,
// and nothing stored more often than it was sent.
func (a *Audit) checkWire(t *Tap, stored []Entry) {
	unmatched, worded := map[Entry]int{}, map[string]bool{"": true}
	for _, e := range stored {
		unmatched[e]++
	}
	for _, acked := range []bool{true, false} { // the acked have first claim on equal entries
		for stream, s := range t.streams {
			for seq, r := range s.records {
				worded[r.text] = true
				if r.acked == acked && !a.match(r, unmatched) && acked {
					a.Lost = append(a.Lost, fmt.Sprintf("record %d of stream %s was acked: %+v", seq, stream, *r))
				}
			}
		}
	}
	for e, n := range unmatched {
		if n > 0 && worded[e.Text] { // other events are the cloud's own
			a.Doubled = append(a.Doubled, fmt.Sprintf("%+v is stored %d times more than it was sent", e, n))
		}
	}
}

func (a *Audit) match(r *sentRecord, unmatched map[Entry]int) bool {
	acked, stored := &a.AckedEvents, &a.Events
	if r.text == "" {
		acked, stored = &a.AckedScans, &a.Scans
	}
	if r.acked {
		*acked++
	}
	for _, at := range r.times {
		if e := (Entry{r.count, r.text, at}); unmatched[e] > 0 {
			unmatched[e]--
			*stored++
			return true
		}
	}
	return false
}

// checkScans wants each poll stored once, but for the last before a kill.
func (a *Audit) checkScans(run int, r *Run, counts map[int]int) {
	a.Served += len(r.polls)
	later := false // a later poll of the run is stored
	for i := range slices.Backward(r.polls) {
		switch n := counts[run*perRun+i]; {
		case n > 1:
			a.Doubled = append(a.Doubled, fmt.Sprintf("poll %d of run %d is stored %d times", i, run, n))
		case n == 1:
			later = true
		case i >= r.Owed && r.ScansSpoilt:
			a.SpoiltScans++
		case !later && a.killed(r, i):
			a.KilledScans++
		default:
			a.Lost = append(a.Lost, fmt.Sprintf("poll %d of the %d of run %d", i, len(r.polls), run))
		}
	}
}

// checkTrips wants an alarm for each trip, but for the last before a kill.
func (a *Audit) checkTrips(run int, r *Run, alarms int) {
	trips := r.trips()
	a.Trips, a.Alarms = a.Trips+len(trips), a.Alarms+alarms
	if alarms > len(trips) {
		a.Doubled = append(a.Doubled, fmt.Sprintf("run %d has %d alarms for %d trips", run, alarms, len(trips)))
		return
	}
	for _, i := range trips[alarms:] {
		switch {
		case i >= r.Owed && r.AlarmsSpoilt:
			a.SpoiltTrips++
		case a.killed(r, i):
			a.KilledTrips++
		default:
			a.Lost = append(a.Lost, fmt.Sprintf("run %d has %d alarms for %d trips", run, alarms, len(trips)))
			return
		}
	}
}

// killed reports whether the end of the run excuses the loss of a poll.
func (a *Audit) killed(r *Run, i int) bool {
	before := r.polls[len(r.polls)-1].at.Sub(r.polls[i].at)
	if i < r.Owed || before > killWindow {
		return false
	}
	a.Window = max(a.Window, before)
	return true
}

func (a *Audit) String() string {
	return fmt.Sprintf(`served by the devices  %d scans, %d trips
acked on the wire      %d scans, %d events
stored                 %d scans, %d events, of which %d alarms
in memory at a kill    %d scans, %d trips, none more than %v before the last poll
torn, or no room       %d scans, %d trips
lost                   %d
stored twice           %d
wrong about now        %d`, a.Served, a.Trips, a.AckedScans, a.AckedEvents, a.Scans, a.Events, a.Alarms,
		a.KilledScans, a.KilledTrips, a.Window.Round(time.Millisecond), a.SpoiltScans, a.SpoiltTrips, len(a.Lost), len(a.Doubled), len(a.Wrong))
}
