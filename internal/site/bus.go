package site

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Defaults and bounds of buses and devices.
const (
	defaultBaud      = 9600
	defaultEvery     = time.Second
	defaultTimeout   = time.Second
	minBaud, maxBaud = 50, 4_000_000
	maxBuses         = 256
	maxDevices       = 256 // on one bus
	maxName          = 64  // bytes; twice this and a dot fit wire.MaxName
)

// nameRule says what a kind of name may hold.
type nameRule struct {
	allows func(rune) bool
	words  string
}

var (
	// Names that stand in conditions.
	strictName = nameRule{cond.NameRune, "letters, digits, - and _"}
	looseName  = nameRule{
		func(r rune) bool { return r == ' ' || r == '.' || cond.NameRune(r) },
		"letters, digits, spaces, dots, - and _",
	}
)

// name reads a section's name and puts it into later messages. It is unique
// within scope, and empty if it is absent or wrong.
func (f field) name(scope string, rule nameRule) string {
	name, ok := f.filled()
	if !ok {
		return ""
	}
	plain := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	if len(name) > maxName || !strings.ContainsFunc(name, plain) ||
		strings.ContainsFunc(name, func(r rune) bool { return !rule.allows(r) }) {
		f.reject("must be up to %d bytes of %s", maxName, rule.words)
		return ""
	}
	f.claim(scope, name)
	f.s.where += fmt.Sprintf(" %q", f.node.Text)
	f.s.entry.Name = f.node.Text
	return name
}

func (l *loader) bus(s *section, index int) Bus {
	defer s.done()
	b := Bus{Name: s.get("name").name("bus", looseName)}
	if b.Name == "" {
		b.Name = "bus" + strconv.Itoa(index+1)
	}
	var keys func() protocolKeys
	if line := s.oneOf("serial", "tcp", "rtu_over_tcp", "iec104"); line.key == "iec104" {
		b.Protocol, b.IEC104 = IEC104, readIEC104Link(s, line)
		keys = func() protocolKeys { return stationKeys{b.IEC104} }
	} else {
		readModbusLine(s, line, &b)
		keys = func() protocolKeys { return &unitKeys{bus: &b, order: ABCD, exponents: map[int]field{}} }
	}
	usedBy := map[uint16]*section{}
	for _, ds := range s.need("devices").entries("device", maxDevices) {
		d := l.device(ds, keys())
		// One unit may be listed twice, to poll some of its points more slowly.
		if first := usedBy[d.ID]; first != nil && b.TCP == "" {
			ds.warn(ds.node, "has the same id as %s, so both read the same unit", first.where)
		}
		usedBy[d.ID] = ds
		b.Devices = append(b.Devices, d)
	}
	return b
}

var windowsPort = regexp.MustCompile(`^(?i)COM\d+$`)

// readSerial reads the path of a serial port, which only one user can open.
func readSerial(f field) string {
	path, ok := f.filled()
	if !ok {
		return ""
	}
	if !windowsPort.MatchString(path) {
		path = f.s.abs(path)
	}
	f.claim("serial port "+path, "") // paths that differ in case are different
	return path
}

func readAddress(f field, defaultPort string) string {
	text, ok := f.filled()
	if !ok {
		return ""
	}
	address, ok := hostPort(text, defaultPort)
	if !ok {
		f.reject("is not host:port, such as 192.168.1.20:502")
	}
	return address
}

// protocolKeys reads the keys that only one protocol's devices and points have.
type protocolKeys interface {
	begin(s *section, d *Device)    // from the device itself
	settings(s *section, d *Device) // from its profile, and then from itself
	point(s *section, d *Device) Address
	end(d *Device)
}

func (l *loader) device(s *section, keys protocolKeys) Device {
	defer s.done()
	d := Device{Name: s.need("name").name("device", strictName), Every: defaultEvery, Timeout: defaultTimeout}
	keys.begin(s, &d)
	layers := []*section{s}
	profile := s.get("profile")
	if p := l.profile(profile); p != nil {
		layers = []*section{p, s}
	} else if profile.set() {
		l.incomplete = true
	}
	for _, layer := range layers {
		l.deviceSettings(layer, &d)
		keys.settings(layer, &d)
	}
	for _, layer := range layers {
		l.devicePoints(layer, &d, keys)
	}
	keys.end(&d)
	if len(layers) > 1 {
		layers[0].done()
	}
	if len(d.Points) == 0 && !l.incomplete {
		s.fail(s.node, `needs "points" or a "profile"`)
	}
	l.incomplete = l.incomplete || len(d.Points) == 0
	readDeadbands(s.get("deadbands").section(s.where+": deadbands"), &d)
	l.endDevice(s, &d)
	return d
}

// endDevice does what a device of any protocol needs once its points are known.
func (l *loader) endDevice(s *section, d *Device) {
	settleHeartbeat(s, d)
	l.incomplete = l.incomplete || d.Name == "" || len(d.Points) == 0
	l.taken[[2]string{"alarm", strings.ToLower(d.AlarmName())}] = s.node
}

// deviceSettings reads the keys that a profile and a device share, over the
// values that d has.
func (l *loader) deviceSettings(s *section, d *Device) {
	s.get("description").text("", wire.MaxText) // for people only
	d.Every = s.get("every").duration(d.Every, 10*time.Millisecond, day)
	d.Heartbeat = s.get("heartbeat").duration(d.Heartbeat, time.Second, day)
	d.Timeout = s.get("timeout").duration(d.Timeout, 10*time.Millisecond, time.Minute)
	d.SilentFor = s.get("silent_for").duration(d.SilentFor, 0, maxDelay)
	if f := s.get("silent_when"); f.set() {
		l.silentWhen[d.Name] = f
	}
}

func (l *loader) devicePoints(s *section, d *Device, keys protocolKeys) {
	points := s.get("points")
	if l.pointCount > wire.MaxPoints {
		return
	}
	for _, ps := range points.sections(s.where+": point", wire.MaxPoints) {
		if !l.countPoint(s, ps) {
			return
		}
		p := Point{Name: readPointName(ps, d)}
		p.Address = keys.point(ps, d)
		readPointBasics(ps, &p)
		ps.done()
		l.addPoint(d, p)
	}
}

// countPoint reports whether the site has room for one more point.
func (l *loader) countPoint(device, point *section) bool {
	l.pointCount++
	if l.pointCount > wire.MaxPoints {
		l.incomplete = true
		device.fail(point.node, "a site may have at most %d points", wire.MaxPoints)
	}
	return l.pointCount <= wire.MaxPoints
}

func (l *loader) addPoint(d *Device, p Point) {
	d.Points = append(d.Points, p)
	l.points[d.Name+"."+p.Name] = p
	l.incomplete = l.incomplete || p.Name == ""
}
