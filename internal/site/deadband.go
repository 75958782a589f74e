package site

import (
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/figure"
)

// defaultHeartbeat applies to a device that has a deadband but no heartbeat.
const defaultHeartbeat = 15 * time.Minute

// readDeadband reads 0.5 or 2% into p.
func readDeadband(f field, p *Point) {
	text, ok := f.scalar()
	if !ok {
		return
	}
	number, percent := strings.CutSuffix(strings.TrimPrefix(figure.Plain(text), "±"), "%")
	size, err := parseNumber(number)
	switch inRange := size >= 0 && size <= maxFactor && (!percent || size < 100); {
	case err != nil || !inRange:
		f.reject("is not an amount such as 0.5, or a share below 100%% such as 2%%")
	case p.Binary():
		f.fail(`applies only to numbers; to send a bit only when it changes, give its device a "heartbeat"`)
	default:
		p.Deadband = &Deadband{Size: size, Percent: percent}
	}
}

// readDeadbands reads deadbands by point name, which is how a profile's points get theirs.
func readDeadbands(s *section, d *Device) {
	if s == nil {
		return
	}
	defer s.done()
	for _, p := range s.node.Pairs {
		f := s.get(fold(p.Key.Text))
		i := slices.IndexFunc(d.Points, func(point Point) bool { return point.Name == p.Key.Text })
		if i < 0 {
			i = slices.IndexFunc(d.Points, func(point Point) bool { return fold(point.Name) == f.key })
		}
		if i >= 0 {
			readDeadband(f, &d.Points[i])
		} else if !s.incomplete {
			f.fail("the device has no such point%s", suggest(d.Name+"."+p.Key.Text, s.points))
		}
	}
}

// settleHeartbeat fills in the default, once the device's points are known.
func settleHeartbeat(s *section, d *Device) {
	if f := s.get("heartbeat"); f.set() && d.Heartbeat > 0 && d.Heartbeat < d.Every {
		f.reject(`is shorter than "every", %s`, d.Every)
	}
	if d.Heartbeat == 0 && slices.ContainsFunc(d.Points, func(p Point) bool { return p.Deadband != nil }) {
		d.Heartbeat = defaultHeartbeat
	}
	if d.Heartbeat > 0 {
		d.Heartbeat = max(d.Heartbeat, d.Every)
	}
}
