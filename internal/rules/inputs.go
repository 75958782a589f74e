package rules

import (
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/rules/sun"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// The slots ahead of the points.
const (
	slotDaylight = iota
	slotElevation
	slotNowhere // a name that the site does not have: always unknown
	firstPoint
)

const (
	silentScans = 3    // missed in a row before it is more than a dropped reply
	maxLayouts  = 4096 // remembered at once
)

// inputs holds the newest value of every point, by slot. NaN is a bad reading.
type inputs struct {
	fresh  []float64 // as last polled
	steady []float64 // the same, but the last reading stands through a dropped reply
	points []point
	slots  map[string]int

	histories map[cond.History]*history
	derived   map[string]int // their slots, which follow those of the points

	devices []*device
	layouts map[uint64][]int // the slot of each value of a scan, by layout id

	location *site.Location
	sunAt    int64 // the Unix second that the sun's slots are for
}

type point struct {
	device      *device // nil ahead of firstPoint
	cfg         *site.Point
	edges       bool // every change is reported as it happens
	histories   []*history
	calculation *calculation // nil unless it is calculated

	polled bool // it has been read, or given up on
	readAt time.Duration
	misses missedPolls
}

type device struct {
	*site.Device
	misses        missedPolls
	behind        bool       // its last scan was a buffered event
	refusing      bool       // its last answer was a refusal
	heard, missed bool       // in the scan being taken in
	silent        cond.Truth // Unknown while it has missed only a few polls, or had none
}

// missedPolls counts polls missed in a row.
type missedPolls struct {
	count int
	since time.Duration
}

// miss adds one and reports whether the streak is more than a dropped reply.
// Time counts too: when polls are quicker than the timeout, one lost reply can
// cost several.
func (s *missedPolls) miss(now, timeout time.Duration) bool {
	if s.count == 0 {
		s.since = now
	}
	s.count = min(s.count+1, silentScans)
	return s.count == silentScans && now-s.since >= 2*timeout
}

// miss counts a poll without data, and reports whether it is time for the alarm.
func (d *device) miss(now time.Duration) bool {
	long := d.misses.miss(now, d.Timeout)
	if d.SilentFor > 0 {
		return now-d.misses.since >= d.SilentFor
	}
	return long
}

func (in *inputs) init(cfg *site.Config) {
	in.location, in.sunAt = cfg.Location, math.MinInt64
	in.layouts = map[uint64][]int{}
	in.slots = map[string]int{site.VarDaylight: slotDaylight, site.VarSunElevation: slotElevation}
	in.points = make([]point, firstPoint)
	in.histories, in.derived = map[cond.History]*history{}, map[string]int{}
	for dev := range cfg.Devices() {
		d := &device{Device: dev}
		in.devices = append(in.devices, d)
		for i, name := range dev.PointNames() {
			in.slots[name] = len(in.points)
			in.points = append(in.points, point{device: d, cfg: &dev.Points[i], edges: dev.Events})
		}
	}
	for range in.points {
		in.fresh, in.steady = append(in.fresh, math.NaN()), append(in.steady, math.NaN())
	}
}

func (in *inputs) slot(name string) int {
	if slot, ok := in.slots[name]; ok {
		return slot
	}
	return slotNowhere
}

func (in *inputs) slotsOf(layout *wire.Layout) []int {
	slots, ok := in.layouts[layout.ID]
	if !ok {
		if len(in.layouts) >= maxLayouts {
			clear(in.layouts)
		}
		for _, name := range layout.Points {
			slots = append(slots, in.slot(name))
		}
		in.layouts[layout.ID] = slots
	}
	return slots
}

func (in *inputs) take(now time.Duration, scan *wire.Scan, buffered bool) {
	if scan == nil || scan.Layout == nil {
		return
	}
	slots := in.slotsOf(scan.Layout)
	for i, slot := range slots[:min(len(slots), len(scan.Values))] {
		if c := in.points[slot].calculation; c != nil {
			c.resume(scan.Values[i])
		} else if slot >= firstPoint {
			in.set(slot, scan.Values[i], now)
			in.track(slot, now)
		}
	}
	for _, d := range in.devices {
		switch {
		case d.heard:
			d.misses, d.silent = missedPolls{}, cond.False
		case d.missed && d.miss(now):
			d.silent = cond.True
		case d.missed:
			d.silent = cond.Unknown
		}
		if d.heard || d.missed {
			d.behind = buffered
		}
		d.heard, d.missed = false, false
	}
}

func (in *inputs) set(slot int, v reading.Value, now time.Duration) {
	p := &in.points[slot]
	p.readAt = now
	if v.Quality == reading.Absent {
		return
	}
	in.fresh[slot] = math.NaN()
	if v.OK() {
		in.fresh[slot] = v.V
	}
	// A busy device refuses a read now and then, which is as brief as a lost
	// reply. One that refuses every read for good is as blind as a silent one.
	if v.Quality != reading.NoReply && v.Quality != reading.Refused {
		p.device.heard, p.misses = true, missedPolls{}
	} else {
		p.device.missed, p.device.refusing = true, v.Quality == reading.Refused
		if !p.misses.miss(now, p.device.Timeout) {
			return
		}
	}
	in.steady[slot], p.polled = in.fresh[slot], true
}

// unpoll makes everything that waits for a first poll wait again.
func (in *inputs) unpoll() {
	for i := range in.points {
		in.points[i].polled = false
	}
}

func (in *inputs) moveSun(now time.Time) {
	if in.location == nil || now.Unix() == in.sunAt {
		return
	}
	in.sunAt = now.Unix()
	elevation := sun.Elevation(time.Unix(in.sunAt, 0), in.location.Lat, in.location.Lon)
	in.fresh[slotElevation], in.fresh[slotDaylight] = elevation, 0
	if elevation > sun.Horizon {
		in.fresh[slotDaylight] = 1
	}
	copy(in.steady[:firstPoint], in.fresh)
}

// pointsOf lists the slots of the points that the conditions read.
func (in *inputs) pointsOf(conditions ...*cond.Expr) []int {
	var slots []int
	for _, c := range conditions {
		for _, name := range c.Names() {
			if slot := in.slot(name); slot >= firstPoint {
				slots = append(slots, slot)
			}
		}
	}
	return slots
}

func (in *inputs) polled(slots []int) bool {
	for _, slot := range slots {
		if !in.points[slot].polled {
			return false
		}
	}
	return true
}

// readSince reports whether every one of slots was polled at or after t.
func (in *inputs) readSince(slots []int, t time.Duration) bool {
	for _, slot := range slots {
		if in.points[slot].readAt < t {
			return false
		}
	}
	return true
}
