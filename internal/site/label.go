package site

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxWording bounds a site's labels and state names together, in bytes, so that
// its description still fits in one message.
const maxWording = 200 << 10

// readLabels reads the words by which people know a point and its values.
func readLabels(s *section, p *Point) {
	label, states := s.get("label"), s.get("states")
	p.Label, p.States = label.text("", maxLabel), readStates(states.section(s.where+": states"))
	before := s.wording
	s.wording += len(p.Label)
	for value, name := range p.States {
		s.wording += len(value) + len(name) + len(`"":"",`)
	}
	if s.wording > maxWording {
		p.Label, p.States = "", nil
		if before <= maxWording {
			s.warn(s.node, "the site's labels and states pass %d KiB; from here on they are not used", maxWording>>10)
		}
	}
}

func readStates(s *section) map[string]string {
	if s == nil {
		return nil
	}
	states := map[string]string{}
	for _, pair := range s.node.Pairs {
		f := field{s: s, key: pair.Key.Text, at: pair.Key, node: pair.Value}
		value, ok := stateValue(pair.Key.Text)
		switch key := wire.StateKey(value); {
		case !ok:
			s.fail(pair.Key, "%.40q is not a whole number; write states as {0: Open, 1: Closed}", pair.Key.Text)
		case states[key] != "":
			f.fail("the value %s has a name already", key)
		default:
			states[key] = f.text("", maxLabel)
			if states[key] == "" {
				delete(states, key)
			}
		}
	}
	return states
}

func stateValue(text string) (value float64, ok bool) {
	switch fold(text) {
	case "false", "off":
		return 0, true
	case "true", "on":
		return 1, true
	}
	digits, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	n, err := parseUint(digits)
	if negative {
		return -float64(n), err == nil
	}
	return float64(n), err == nil
}

// Say gives a value as people read it: "Dry run", or "42.99 Hz".
func (p *Point) Say(v float64) string {
	return cmp.Or(p.States[wire.StateKey(v)], strings.TrimSpace(strconv.FormatFloat(v, 'g', 12, 64)+" "+p.Unit))
}

// tellApart puts its device's name before each label that several devices
// have, as those of one profile do. It runs once all points are known.
func (l *loader) tellApart() {
	first, shared := map[string]string{}, map[string]bool{}
	for d := range l.cfg.Devices() {
		for _, p := range d.Points {
			first[p.Label] = cmp.Or(first[p.Label], d.Name)
			shared[p.Label] = shared[p.Label] || first[p.Label] != d.Name
		}
	}
	for d := range l.cfg.Devices() {
		for i, name := range d.PointNames() {
			if p := &d.Points[i]; p.Label != "" && shared[p.Label] {
				p.Label = d.Name + ": " + p.Label
				l.points[name] = *p
			}
		}
	}
}

// portWording is the texts of a port that gives none.
func (l *loader) portWording(port *Port) (raised, restored string) {
	p := l.points[port.Point]
	active, other := p.States["1"], p.States["0"]
	if !port.ActiveHigh {
		active, other = other, active
	}
	subject := cmp.Or(p.Label, port.Point)
	if p.Binary() && active != "" && other != "" {
		return subject + ": " + active, subject + ": " + other
	}
	return plainWording(cmp.Or(p.Label, "Port "+strconv.Itoa(port.Number)+" ("+port.Point+")"))
}

func plainWording(subject string) (raised, restored string) {
	return subject + " raised", subject + " restored"
}
