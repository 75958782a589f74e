package site

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxChips    = 64
	maxLines    = 64 // the kernel's limit for one request
	maxLineName = 31 // the kernel's, in bytes
	// defaultPulseDebounce suits a reed switch, and passes 50 pulses a second.
	defaultPulseDebounce = 10 * time.Millisecond
)

var (
	digits   = regexp.MustCompile(`^\d+$`)
	chipName = regexp.MustCompile(`^(?i)(gpiochip)?(\d+)$`)
)

func (l *loader) chip(s *section) Bus {
	defer s.done()
	d := &Device{Name: s.need("name").name("device", strictName), Timeout: defaultTimeout, Volatile: true}
	c := &Chip{Path: readChipPath(s.get("chip")), Edges: s.get("edges").flag(true)}
	d.Source, d.Events = c.Path, c.Edges
	d.Every = s.get("every").duration(defaultEvery, 10*time.Millisecond, day)
	d.Heartbeat = s.get("heartbeat").duration(0, time.Second, day)
	s.get("description").text("", wire.MaxText) // for people only
	lines := s.need("lines")
	for _, ls := range lines.sections(s.where+": line", maxLines) {
		if !l.countPoint(s, ls) {
			break
		}
		point, line := readLine(ls, d, c)
		c.Lines = append(c.Lines, line)
		l.addPoint(d, point)
	}
	if lines.set() && len(lines.node.Items) == 0 && lines.node.Kind != yaml.Scalar && lines.node.Kind != yaml.Map {
		lines.fail("needs at least one line")
	}
	l.endDevice(s, d)
	return Bus{Name: d.Name, Protocol: GPIO, Chip: c, Devices: []Device{*d}}
}

// readChipPath reads 0, gpiochip0 or a path. The library opens nothing outside /dev.
func readChipPath(f field) string {
	name, ok := f.filled()
	if !ok {
		name = "0"
	}
	if m := chipName.FindStringSubmatch(name); m != nil {
		return "/dev/gpiochip" + m[2]
	}
	if !strings.HasPrefix(name, "/dev/") {
		f.reject("is not a chip such as gpiochip0, or a path under /dev")
	}
	return name
}

func readLine(s *section, d *Device, c *Chip) (Point, Line) {
	defer s.done()
	point := Point{Name: readPointName(s, d)}
	line := Line{
		Output:    choose(s.get("direction"), "input", "input", "output") == "output",
		ActiveLow: !readActiveHigh(s.get("active")),
		Bias:      choose(s.get("bias"), BiasAsIs, BiasAsIs, BiasNone, PullUp, PullDown),
	}
	if line.Output && line.Bias != BiasAsIs {
		s.get("bias").fail("applies only to inputs")
	}
	if pulse := s.get("pulse"); pulse.set() {
		line.Pulse, line.Debounce = pulse.number(1, maxFactor), s.get("debounce").duration(defaultPulseDebounce, 0, time.Minute)
		point.Unit = s.get("unit").text("", maxLabel)
		switch {
		case line.Pulse <= 0:
			pulse.reject("must be above 0: it is what the meter gains with each pulse")
		case line.Output || !c.Edges:
			pulse.fail("applies only to the inputs of a chip that reports edges")
		}
	}
	which := s.need("line")
	if text, ok := which.filled(); ok {
		if digits.MatchString(text) || strings.HasPrefix(text, "-") {
			line.Offset = which.whole(0, 0, math.MaxUint16)
		} else {
			line.Label = which.text("", maxLineName)
		}
		which.claim("line "+c.Path+" "+line.String(), "")
	}
	s.get("description").text("", yaml.MaxScalar) // for people only
	point.Address = line
	return point, line
}

// String is the line's name or offset.
func (l Line) String() string { return cmp.Or(l.Label, strconv.Itoa(l.Offset)) }

// Where implements Address.
func (l Line) Where() string { return "gpio " + l.String() }

// Binary implements Address.
func (l Line) Binary() bool { return l.Pulse == 0 }

func (l Line) checkOutput(s *section, o *Output) {
	switch {
	case !l.Output:
		s.get("point").reject(`is an input; give the line "direction: output"`)
	case o.On != 1 || o.Off != 0:
		s.fail(s.node, `a GPIO line is on at 1 and off at 0; to invert it, give the line "active: low"`)
	}
}
