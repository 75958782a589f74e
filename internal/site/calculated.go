package site

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
)

// CalculatedDevice is the device whose points are calculated.
const CalculatedDevice = "calc"

const maxCalculated = 500

// The kinds of Calculation, by their keys.
const (
	Formula = "value"
	Total   = "total" // the formula, summed over time
	Count   = "count" // the times that the formula turned true
)

// Calculation is the Address of a calculated point.
type Calculation struct {
	Kind string
	Of   *cond.Expr
	Per  time.Duration // of a Total: the time in which it gains Of
	Add  *cond.Expr    // of a Count: what each time adds; nil for 1

	Transformer *Transformer // in place of those three, for the kinds that it has
}

// Where implements Address.
func (c *Calculation) Where() string {
	if c.Transformer != nil {
		return c.Transformer.where(c.Kind)
	}
	return map[string]string{Formula: "", Total: "total of ", Count: "count of "}[c.Kind] + oneLine(c.Of)
}

func oneLine(e *cond.Expr) string { return strings.Join(strings.Fields(e.String()), " ") }

// Binary implements Address.
func (*Calculation) Binary() bool { return false }

func (*Calculation) checkOutput(s *section, _ *Output) {
	s.get("point").reject("is calculated, and cannot be switched")
}

// Formulas lists those that it reads. Some may be nil.
func (c *Calculation) Formulas() []*cond.Expr {
	if t := c.Transformer; t != nil {
		return []*cond.Expr{t.Load, t.Ambient, t.TopOil}
	}
	return []*cond.Expr{c.Of, c.Add}
}

// Names lists the points and variables that it reads.
func (c *Calculation) Names() (names []string) {
	for _, formula := range c.Formulas() {
		names = append(names, formula.Names()...)
	}
	return names
}

// Calculation is nil unless the point is calculated.
func (p *Point) Calculation() *Calculation {
	c, _ := p.Address.(*Calculation)
	return c
}

// Accumulates reports whether the point is a sum that the gateway keeps across restarts.
func (p *Point) Accumulates() bool {
	line, _ := p.Address.(Line)
	c := p.Calculation()
	return line.Pulse > 0 || c != nil && (c.Kind == Total || c.Kind == Count || c.Kind == LossOfLife)
}

// SumsEvery is how often a point that accumulates is saved and sent while it
// changes. That spares the disk a sync at every poll, and is the most of it that
// a power cut can take.
const SumsEvery = 5 * time.Second

func (p *Point) sentEvery() time.Duration {
	if p.Accumulates() {
		return SumsEvery
	}
	return 0
}

// Behind lists names and, for those that are calculated, all that they read.
func (c *Config) Behind(names ...string) []string {
	seen := map[string]bool{}
	var all []string
	for queue := slices.Clone(names); len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if seen[name] {
			continue
		}
		all, seen[name] = append(all, name), true
		if _, p := c.Point(name); p != nil && p.Calculation() != nil {
			queue = append(queue, p.Calculation().Names()...)
		}
	}
	return all
}

// calculated reads the list. A point may use those above and below it, and they
// are put in an order in which each follows those that it uses.
func (l *loader) calculated(list field) {
	entries := list.entries("calculated point", maxCalculated)
	if len(entries) == 0 {
		return
	}
	d := &Device{Name: CalculatedDevice, Source: CalculatedDevice}
	for other := range l.cfg.Devices() {
		if strings.EqualFold(other.Name, d.Name) {
			list.fail("its points are named %s.NAME, so give the device %q another name", d.Name, other.Name)
			return
		}
	}
	entries = slices.DeleteFunc(entries, func(s *section) bool { return !l.countPoint(s, s) })
	var entryOf []*section // by point
	for _, s := range entries {
		p := Point{Name: readPointName(s, d), Address: &Calculation{}}
		readPointBasics(s, &p)
		if transformerMark(s).set() {
			l.addTransformer(s, d, p)
		} else {
			l.addPoint(d, p)
		}
		entryOf = append(entryOf, slices.Repeat([]*section{s}, len(d.Points)-len(entryOf))...)
	}
	formulas := make([]field, len(entryOf))
	for i, s := range entryOf {
		c := d.Points[i].Calculation()
		formulas[i] = transformerMark(s)
		if c.Transformer == nil {
			formulas[i] = readCalculation(s, c)
		} else if c.Kind == HotSpot {
			readTransformer(s, c.Transformer)
		}
	}
	d.Points = inOrderOfUse(d, formulas)
	l.pace(d)
	l.cfg.Calculated = d
}

func readCalculation(s *section, c *Calculation) field {
	defer s.done()
	formula, per, add := s.oneOf(Formula, Total, Count, transformerKey), s.get("per"), s.get("add")
	*c = Calculation{Kind: formula.key, Of: formula.condition(), Per: per.duration(0, time.Millisecond, 366*day), Add: add.condition()}
	switch {
	case c.Kind == Total && !per.set():
		formula.fail(`needs "per", the time in the unit of what it sums: 1h for m3/h or kW, 1s for L/s`)
	case c.Kind != Total && per.set():
		per.fail("applies only to a total")
	case c.Kind != Count && add.set():
		add.fail("applies only to a count")
	}
	return formula
}

func inOrderOfUse(d *Device, formulas []field) (ordered []Point) {
	const open, done = 1, 2
	names, progress := d.PointNames(), make([]int, len(d.Points))
	circular := map[*yaml.Node]bool{}
	var visit func(i int)
	visit = func(i int) {
		if progress[i] == open && !circular[formulas[i].at] {
			formulas[i].fail("depends on itself")
			circular[formulas[i].at] = true
		}
		if progress[i] != 0 {
			return
		}
		progress[i] = open
		for _, name := range d.Points[i].Calculation().Names() {
			if used := slices.Index(names, name); used >= 0 {
				visit(used)
			}
		}
		progress[i], ordered = done, append(ordered, d.Points[i])
	}
	for i := range d.Points {
		visit(i)
	}
	return ordered
}

// pace has d reported as often as the quickest device that it reads, and by
// exception if they all are.
func (l *loader) pace(d *Device) {
	var every, heartbeats []time.Duration
	for _, p := range d.Points {
		for _, name := range p.Calculation().Names() {
			if source, _ := l.cfg.Point(name); source != nil {
				every, heartbeats = append(every, source.Every), append(heartbeats, source.Heartbeat)
			}
		}
	}
	d.Every = defaultEvery
	if len(every) > 0 {
		d.Every, d.Heartbeat = slices.Min(every), slices.Min(heartbeats)
	}
	if slices.ContainsFunc(d.Points, func(p Point) bool { return p.Deadband != nil }) {
		d.Heartbeat = cmp.Or(d.Heartbeat, max(defaultHeartbeat, d.Every))
	}
}
