package site

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Chip is a set of lines of one Linux GPIO chip. To the rules and the cloud it
// is a device whose points are the lines.
type Chip struct {
	Path  string // such as /dev/gpiochip0
	Edges bool   // false: the chip has no interrupts, so inputs are only polled
	Lines []Line // the addresses of the device's points, in their order
}

// Bias is the resistor that holds an open input at a level.
type Bias string

const (
	BiasAsIs Bias = "as_is"
	BiasNone Bias = "none"
	PullUp   Bias = "pull_up"
	PullDown Bias = "pull_down"
)

// Line is the Address of a GPIO point, which is 1 while it is at its active level.
type Line struct {
	Offset    int    // used if Label is empty
	Label     string // the kernel's name for the line
	Output    bool
	ActiveLow bool
	Bias      Bias
	// Pulse, unless 0, makes the point a meter that gains so much with each pulse.
	Pulse    float64
	Debounce time.Duration // how long it must have been steady before a pulse
}

// Deadband is how far a value may move from the last one sent without being
// sent again. The zero value lets every change through.
type Deadband struct {
	Size    float64 // in the point's unit, or in percent
	Percent bool    // of the last value sent
}

// Passes reports whether v is worth sending after sent. A nil Deadband lets every change pass.
func (d *Deadband) Passes(sent, v reading.Value) bool {
	switch {
	case v == sent, v.Quality == reading.Absent:
		return false
	case v.Quality != sent.Quality, d == nil:
		return true
	}
	size := d.Size
	if d.Percent {
		size *= math.Abs(sent.V) / 100
	}
	// The slack keeps 230.1 to 230.3 inside a deadband of 0.2 despite rounding.
	return math.Abs(v.V-sent.V) > size*(1+1e-9)
}

// Channel is an analog value with a normal band. Its alarms, NAME.low and
// NAME.high, are in Config.Alarms.
type Channel struct {
	Name       string
	Point      string   // "device.point"
	Low, High  *float64 // nil: no limit on that side
	Hysteresis float64
}

// Output is something that can be switched on and off.
type Output struct {
	Name    string
	Point   string  // "device.point" that is written, and read back
	On, Off float64 // in the point's unit
	// Rule switches the output on where an alarm would be raised and off where
	// it would be restored. It is nil if only people switch the output.
	Rule *Alarm
}

// Value is what to write to the output's point.
func (o *Output) Value(on bool) float64 {
	if on {
		return o.On
	}
	return o.Off
}

// State interprets a reading of the output's point. It is not known if the
// reading is bad, or is neither of the two values.
func (o *Output) State(v reading.Value) (on, known bool) {
	// The slack is for a float32 register, which holds 7 digits.
	near := func(want float64) bool { return math.Abs(v.V-want) <= 1e-6*math.Abs(want) }
	if !v.OK() || !near(o.On) && !near(o.Off) {
		return false, false
	}
	return math.Abs(v.V-o.On) < math.Abs(v.V-o.Off), true
}

// Output finds an output by its name, in any letter case; nil if there is none.
func (c *Config) Output(name string) *Output {
	if i := slices.IndexFunc(c.Outputs, func(o Output) bool { return strings.EqualFold(o.Name, name) }); i >= 0 {
		return &c.Outputs[i]
	}
	return nil
}

// Point finds "device.point"; both results are nil if there is none.
func (c *Config) Point(name string) (*Device, *Point) {
	device, point, _ := strings.Cut(name, ".")
	for d := range c.Devices() {
		if d.Name != device {
			continue
		}
		if i := slices.IndexFunc(d.Points, func(p Point) bool { return p.Name == point }); i >= 0 {
			return d, &d.Points[i]
		}
	}
	return nil, nil
}
