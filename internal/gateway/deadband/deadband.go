// Package deadband decides which readings are worth sending: those that
// changed, and all of them at each heartbeat. It does no I/O and reads no clock.
package deadband

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Filter thins the scans of one device. It is not safe for concurrent use.
type Filter struct {
	dev    *site.Device
	sent   []reading.Value // the last value sent, by point
	fullAt time.Duration   // when everything was last sent
	sentAt time.Duration   // the latest time that anything sent bears
	owed   bool            // the next scan is sent whole
}

// New returns a filter whose first scan is sent whole.
func New(dev *site.Device) *Filter {
	return &Filter{dev: dev, sent: make([]reading.Value, len(dev.Points)), owed: true}
}

// Refresh has the next scan sent whole.
func (f *Filter) Refresh() { f.owed = true }

// Pass takes a scan that was due at a monotonic time and returns what to send:
// values itself, a copy in which unchanged points are reading.Absent, or nil if
// nothing changed.
func (f *Filter) Pass(due time.Duration, values []reading.Value) []reading.Value {
	if f.dev.Heartbeat == 0 || len(values) != len(f.sent) {
		return values
	}
	// The last poll within the heartbeat is sent, so that no gap is longer.
	if f.owed || due+f.dev.Every-f.fullAt > f.dev.Heartbeat {
		f.owed, f.fullAt, f.sentAt = false, due, due
		copy(f.sent, values)
		return values
	}
	var out []reading.Value
	for i, v := range values {
		if !f.dev.Points[i].Deadband.Passes(f.sent[i], v) {
			continue
		}
		if out == nil {
			out = make([]reading.Value, len(values))
			for k := range out {
				out[k].Quality = reading.Absent
			}
		}
		out[i], f.sent[i], f.sentAt = v, v, due
	}
	return out
}

// PassPoint reports whether one point's new reading, between scans, is worth sending.
// One that is dated before what was already sent only fills in history, so the
// next scan sends the point again.
func (f *Filter) PassPoint(at time.Duration, point int, v reading.Value) bool {
	if !f.dev.Points[point].Deadband.Passes(f.sent[point], v) {
		return false
	}
	f.sent[point] = v
	if at < f.sentAt {
		f.sent[point] = reading.Value{Quality: reading.Absent}
	}
	f.sentAt = max(f.sentAt, at)
	return true
}
