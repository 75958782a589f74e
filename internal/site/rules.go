package site

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Defaults and bounds of ports, alarms and assets.
const (
	defaultWithin = 30 * time.Second
	maxDelay      = 30 * day
	maxPorts      = 999
	maxAlarms     = 5000
	maxAssets     = 1000
	maxHistories  = 1000 // different uses of rate and stuck
	// lowSun is the elevation in degrees below which a solar drive may be
	// asleep: it wakes after sunrise and stops before sunset.
	lowSun = 10
)

func (l *loader) rules(s *section) {
	c := &l.cfg
	l.tellApart()
	for _, ps := range s.get("ports").entries("port", maxPorts) {
		c.Ports = append(c.Ports, readPort(ps))
	}
	for _, as := range s.get("alarms").entries("alarm", maxAlarms) {
		c.Alarms = append(c.Alarms, readAlarm(as))
	}
	for _, cs := range s.get("channels").entries("channel", maxChannels) {
		l.channel(cs)
	}
	for _, os := range s.get("outputs").entries("output", maxOutputs) {
		c.Outputs = append(c.Outputs, readOutput(os))
	}
	for _, as := range s.get("assets").entries("asset", maxAssets) {
		c.Assets = append(c.Assets, readAsset(as))
	}
	for d := range c.Devices() {
		if f, given := l.silentWhen[d.Name]; given {
			d.SilentWhen = f.condition()
		} else {
			d.SilentWhen = l.sleeps(d)
		}
	}
}

func sunVariable(name string) bool { return name == VarDaylight || name == VarSunElevation }

func (l *loader) knows(name string) bool {
	_, ok := l.points[name]
	return ok || l.cfg.Location != nil && sunVariable(name)
}

// condition returns nil if the key is absent or wrong.
func (f field) condition() *cond.Expr {
	text, ok := f.filled()
	if !ok {
		return nil
	}
	expr, err := cond.Parse(text, f.s.knows)
	var bad *cond.Error
	switch {
	case !errors.As(err, &bad):
		f.countHistories(expr)
		return expr
	case strings.Contains(f.node.Text, "${"):
		f.reject("is not a valid condition once its variables are filled in")
	case bad.Name == "":
		f.fail("%v", bad)
	case sunVariable(strings.ToLower(bad.Name)):
		f.fail(`%q needs the site's "location"`, bad.Name)
	default:
		f.unknownPoint(bad.Error(), bad.Name)
	}
	return nil
}

func (f field) countHistories(expr *cond.Expr) {
	for _, h := range expr.Histories() {
		if sunVariable(h.Point) {
			f.fail("rate and stuck apply only to points")
		}
		if !f.s.histories[h] && len(f.s.histories) == maxHistories {
			f.fail("a site may have at most %d different uses of rate and stuck", maxHistories)
		}
		f.s.histories[h] = true
	}
}

func (f field) unknownPoint(cause, name string) {
	l := f.s.loader
	// The point may be one that an earlier mistake kept out.
	if l.incomplete && len(l.problems) > 0 {
		return
	}
	l.unknownPoints++
	if l.unknownPoints > maxProblems { // each hint searches every point
		return
	}
	hint := suggest(name, l.points)
	if hint == "" && !strings.Contains(name, ".") {
		hint = fmt.Sprintf(" (write device.point, %s or %s)", VarDaylight, VarSunElevation)
	}
	f.fail("%s%s", cause, hint)
}

// point reads a "device.point"; it is empty if the key is absent or wrong.
func (f field) point() string {
	name, ok := f.filled()
	if _, exists := f.s.points[name]; ok && !exists {
		f.unknownPoint(fmt.Sprintf("unknown point %.80q", f.node.Text), f.node.Text)
		return ""
	}
	return name
}

func readPriority(f field, def wire.Priority) wire.Priority {
	return choose(f, def, wire.Priorities[:]...)
}

func readActiveHigh(f field) bool {
	level := choose(f, "high", "high", "low", "1", "0")
	return level == "high" || level == "1"
}

// readWording reads what ports and alarms have in common, given the default texts.
func readWording(s *section, raised, restored string) (wire.Priority, string, string) {
	return readPriority(s.get("priority"), wire.Medium), s.get("raised").text(raised, wire.MaxText), s.get("restored").text(restored, wire.MaxText)
}

func readPort(s *section) Port {
	defer s.done()
	number := s.need("port")
	p := Port{Number: number.whole(-1, 0, maxPorts)}
	if p.Number >= 0 {
		number.claim("alarm", p.AlarmName())
		s.where, s.entry.Name = fmt.Sprintf("port %d", p.Number), fmt.Sprint(p.Number)
	}
	p.Point = s.need("point").point()
	p.Enabled = s.get("enabled").flag(true)
	p.ActiveHigh = readActiveHigh(s.get("active"))
	p.Debounce = s.get("debounce").duration(0, 0, time.Hour)
	raised, restored := s.portWording(&p)
	p.Priority, p.Raised, p.Restored = readWording(s, raised, restored)
	return p
}

// readRule reads what alarms and outputs have in common.
func readRule(s *section, when field) Alarm {
	return Alarm{
		When:     when.condition(),
		Clear:    s.get("clear").condition(),
		For:      s.get("for").duration(0, 0, maxDelay),
		ClearFor: s.get("clear_for").duration(0, 0, maxDelay),
	}
}

func readAlarm(s *section) Alarm {
	defer s.done()
	name := s.need("name").name("alarm", looseName)
	a := readRule(s, s.need("when"))
	a.Name, a.Unless = name, s.get("unless").condition()
	raised, restored := plainWording(a.Name)
	a.Priority, a.Raised, a.Restored = readWording(s, raised, restored)
	if names := a.When.Names(); len(names) == 1 && len(s.points[names[0]].States) > 0 && a.Raised == raised && a.Restored == restored {
		a.Coded = names[0]
	}
	return a
}

func readAsset(s *section) Asset {
	defer s.done()
	a := Asset{Name: s.need("name").name("asset", looseName), Kind: s.get("kind").text("", maxLabel)}
	readCounters(s, &a)
	states := map[string]field{}
	for _, state := range wire.AssetStates {
		if state != wire.Unknown {
			states[string(state)] = s.get(string(state))
		}
	}
	for _, p := range s.node.Pairs {
		if f := states[fold(p.Key.Text)]; f.at == p.Key {
			a.States = append(a.States, StateRule{wire.AssetState(f.key), f.condition()})
		}
	}
	if len(a.States) == 0 && s.node.Kind == yaml.Map {
		s.fail(s.node, "needs a condition for at least one state, such as in_service or forced_outage")
	}
	if start := s.get("start").section(s.where + ": start"); start != nil {
		a.Start = &Start{When: start.need("when").condition(), Within: start.get("within").duration(defaultWithin, 10*time.Millisecond, day)}
		if !s.get(string(wire.InService)).set() {
			start.fail(start.node, `needs the asset to have "in_service", to tell whether it started`)
		}
		start.done()
	}
	return a
}

// sleeps is the default silent_when. A device that tells whether an asset is in
// service is taken to share its power, so it may be silent while the asset has
// no resource.
func (l *loader) sleeps(d *Device) *cond.Expr {
	var terms []string
	solar := false
	for _, a := range l.cfg.Assets {
		idle := a.Condition(wire.NoResource)
		if idle == nil || !slices.ContainsFunc(a.Condition(wire.InService).Names(), func(point string) bool {
			return strings.HasPrefix(point, d.Name+".")
		}) {
			continue
		}
		if term := "(" + idle.String() + ")"; !slices.Contains(terms, term) {
			terms = append(terms, term)
		}
		solar = solar || slices.ContainsFunc(idle.Names(), sunVariable)
	}
	if solar {
		terms = append(terms, fmt.Sprintf("%s < %d", VarSunElevation, lowSun))
	}
	// No terms, or too many for one condition, leave nil: silence always counts.
	expr, _ := cond.Parse(strings.Join(terms, " or "), l.knows)
	return expr
}
