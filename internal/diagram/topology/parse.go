package topology

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/format/spelling"
)

type parser struct {
	elements []Element
	byName   map[string]int // in lower case
	problems []Problem
}

func (p *parser) fail(line int, format string, args ...any) {
	p.problems = append(p.problems, Problem{line, fmt.Sprintf(format, args...)})
}

// placed is a mention and its element, which is -1 until it is known.
type placed struct {
	mention
	line, element int
	follows       bool // the one before it, on the same line
}

// Parse reads a description. It gives a station or else its first problems, in
// order of line. Each line is a chain of elements, such as
//
//	HV > breaker Q1 (closed relay.q1) > transformer T1 > busbar LV
func Parse(text string) (*Station, []Problem) {
	if len(text) > MaxText {
		return nil, []Problem{{Text: fmt.Sprintf("a description may have up to %d bytes", MaxText)}}
	}
	p := &parser{byName: map[string]int{}}
	var all []placed
	for i, line := range strings.Split(keyboard.Replace(text), "\n") {
		found, err := mentions(line)
		if err != nil {
			p.fail(i+1, "%v", err)
		}
		for j, m := range found {
			all = append(all, placed{m, i + 1, -1, j > 0})
		}
	}
	// A step would only repeat the mistakes of the one before in other words.
	var station *Station
	for _, step := range []func([]placed){p.define, p.resolve, func(all []placed) { station = p.connect(all) }} {
		if len(p.problems) == 0 {
			step(all)
		}
	}
	if len(p.problems) > 0 {
		slices.SortStableFunc(p.problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
		return nil, p.problems[:min(len(p.problems), maxProblems)]
	}
	return station, nil
}

// define makes an element of each mention that begins with a kind.
func (p *parser) define(all []placed) {
	names := map[string]bool{}
	for _, m := range all {
		_, name := m.definition()
		names[strings.ToLower(name)] = true
	}
	for i, m := range all {
		kind, name := m.definition()
		other, taken := p.byName[strings.ToLower(name)]
		switch {
		case kind == "" || names[strings.ToLower(joined(m.head))]: // "Busbar A" may be a name
		case taken && kind == Busbar && p.elements[other].Kind == Busbar:
			all[i].element = other
		case taken:
			p.fail(m.line, "%s is already on line %d: give this one another name, or write the name alone to connect to that one", p.elements[other].Title(), p.elements[other].Line)
		case name == "" && !kind.Switch():
			p.fail(m.line, "the %s needs a name", kind)
		case utf8.RuneCountInString(name) > maxName:
			p.fail(m.line, "the name %.30q... has more than %d characters", name, maxName)
		case len(p.elements) == maxElements:
			p.fail(m.line, "a diagram may have up to %d elements", maxElements)
			return
		default:
			all[i].element = len(p.elements)
			if name != "" {
				p.byName[strings.ToLower(name)] = len(p.elements)
			}
			p.elements = append(p.elements, Element{Kind: kind, Name: name, Line: m.line})
		}
	}
}

// resolve finds the elements that are only named, and applies the settings.
func (p *parser) resolve(all []placed) {
	for i := 0; i < len(all) && len(p.problems) < maxProblems; i++ {
		m := &all[i]
		if m.element < 0 {
			known, ok := p.byName[strings.ToLower(joined(m.head))]
			if !ok {
				p.fail(m.line, "nothing is named %.60q%s", joined(m.head), p.suggestion(m.mention))
				continue
			}
			m.element = known
		}
		e := &p.elements[m.element]
		for _, setting := range m.settings {
			if err := e.set(setting); err != nil {
				p.fail(m.line, "%s: %v", e.Title(), err)
				break
			}
		}
	}
	if len(p.problems) > 0 {
		return
	}
	for _, e := range p.elements {
		if err := e.checkPosition(); err != nil {
			p.fail(e.Line, "%s: %v", e.Title(), err)
		}
	}
}

func (p *parser) suggestion(m mention) string {
	var names, words []string
	for _, e := range p.elements {
		names = append(names, e.Name)
	}
	for _, k := range kinds {
		words = append(words, string(k))
	}
	near := cmp.Or(spelling.Nearest(fmt.Sprintf("%.20s", strings.ToLower(m.head[0].text)), words), spelling.Nearest(fmt.Sprintf("%.60s", joined(m.head)), names))
	if near != "" {
		return fmt.Sprintf(" (did you mean %q?)", near)
	}
	return "; begin a new element with one of " + strings.Join(words, ", ")
}

// connect joins the elements into nets. Element i has the terminals 2i and 2i+1.
func (p *parser) connect(all []placed) *Station {
	terminals, used := newGroups(2*len(p.elements)), make([]bool, 2*len(p.elements))
	for i, e := range p.elements {
		if !e.Kind.twoSided() {
			terminals.join(2*i, 2*i+1)
		}
	}
	for i, m := range all {
		if !m.follows {
			continue
		}
		from, to := all[i-1].element, m.element
		if e := p.elements[from]; e.Kind == Feeder {
			p.fail(m.line, "%s leaves the station, so nothing can follow it", e.Title())
		} else if e := p.elements[to]; e.Kind == Source {
			p.fail(m.line, "%s must begin its line", e.Title())
		}
		terminals.join(2*from+1, 2*to)
		used[2*from+1], used[2*to] = true, true
	}
	nets := map[int]int{}
	net := func(terminal int) int {
		root := terminals.find(terminal)
		if _, ok := nets[root]; !ok {
			nets[root] = len(nets)
		}
		return nets[root]
	}
	busbars := map[int]Element{}
	for i := range p.elements {
		e := &p.elements[i]
		e.Left, e.Right = net(2*i), net(2*i+1)
		other, shared := busbars[e.Left]
		switch {
		case !used[2*i] && !used[2*i+1]:
			p.fail(e.Line, "%s is connected to nothing", e.Title())
		case e.Kind.twoSided() && used[2*i] != used[2*i+1]:
			p.fail(e.Line, "%s needs something on each side; end a line with a busbar, a feeder or the name of another element", e.Title())
		case e.Kind.twoSided() && e.Left == e.Right:
			p.fail(e.Line, "the two sides of %s are joined to each other", e.Title())
		case e.Kind == Busbar && shared:
			p.fail(e.Line, "%s is joined to %s with no switch between them", e.Title(), other.Title())
		case e.Kind == Busbar:
			busbars[e.Left] = *e
		}
	}
	s := &Station{Elements: p.elements, Nets: len(nets)}
	if len(p.problems) == 0 {
		p.checkFed(s)
	}
	return s
}

// checkFed refuses a part that would be dead whatever its switches did.
func (p *parser) checkFed(s *Station) {
	parts := newGroups(s.Nets + 1)
	supply := s.Nets
	for _, e := range s.Elements {
		parts.join(e.Left, e.Right)
		if e.Kind == Source {
			parts.join(e.Left, supply)
		}
	}
	if !slices.ContainsFunc(s.Elements, func(e Element) bool { return e.Kind == Source }) {
		p.fail(0, "there is no source; begin a line with one, as in: source Grid > busbar Main")
		return
	}
	for _, e := range s.Elements {
		if parts.find(e.Left) != parts.find(supply) {
			p.fail(e.Line, "%s has no path to a source", e.Title())
			parts.join(e.Left, supply) // once for each island
		}
	}
}
