// Package field is what every field protocol has in common: a Driver that runs
// one bus, and the readings that it gives.
package field

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Driver speaks one protocol to the devices of one bus. Write may be called
// from any goroutine; Run and Once must not overlap, and Run is called at most once.
type Driver interface {
	// Run reports each device at every multiple of its Every, and at each event,
	// until ctx ends. emit is called by one goroutine at a time, which it holds up.
	Run(ctx context.Context, emit func(Result)) error
	// Once reads every device once, switches nothing, and releases the bus.
	Once(ctx context.Context) []Result
	// Write sets a point of a running bus, at most once, and returns what it
	// reads afterwards. Its error wraps ErrNotSent, ErrRefused or ErrUnconfirmed.
	Write(ctx context.Context, dev *site.Device, p *site.Point, value float64) (reading.Value, error)
}

// How a write can fail.
var (
	// ErrNotSent means that the write never left and never will.
	ErrNotSent = errors.New("not sent")
	// ErrRefused means that the device rejected the write.
	ErrRefused = errors.New("refused")
	// ErrUnconfirmed means that the write may have happened.
	ErrUnconfirmed = errors.New("sent but not confirmed")
)

// Env is what a driver may need from the program that runs it.
type Env struct {
	Log *slog.Logger
	// Now is the gateway's time of day, which may not be the system's.
	Now func() (t time.Time, doubtful bool)
	// Store returns once the events emitted so far would outlast a power cut.
	Store func()
	// SwitchedOn names the points of a volatile device that were last switched on.
	SwitchedOn func(*site.Device) map[string]bool
	// Saved is the gateway's keyed state, as far as Counted reads it.
	Saved map[string][]byte
}

// Standalone is the Env of a command that reads once and keeps nothing.
func Standalone() Env {
	return Env{
		Log:        slog.New(slog.DiscardHandler),
		Now:        func() (time.Time, bool) { return time.Now(), false },
		Store:      func() {},
		SwitchedOn: func(*site.Device) map[string]bool { return nil },
	}
}

// Result is all the points of one device at one moment. The receiver may keep it.
type Result struct {
	Device  *site.Device
	Due     time.Time       // the slot in the schedule; for an event, the same as Seen
	Seen    time.Time       // when the last data came or, without any, when the poll ended
	Values  []reading.Value // in the order of Device.Points
	Details []Detail        // likewise; only Once is sure to give them
	Err     error           // the cause of the first failed read; nil if all were answered with data
	Binary  []bool          // the points that the device has shown to be bits; nil if it cannot tell
	Event   *Event          // nil unless the device itself reported a change
}

// Event says which point of a Result changed, and when by the source's own clock.
type Event struct {
	Point int // index into Device.Points
	// Time is zero if the source gave none or, as BadTime then says, one that
	// cannot be trusted.
	Time    time.Time
	BadTime bool
	// Buffered means that the source kept it while it could not be reached. The
	// Result's values are then as they stood at the time.
	Buffered bool
	// Discrete means a position or an indication, and not a measurement.
	Discrete bool
}

// Detail is what lies behind one value.
type Detail struct {
	Raw []byte // its registers as they arrived, if it has any and could be read
	Err error  // why the value is bad
}
