package model

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

type parser struct {
	err        error
	components map[string]value
	component  string          // the one being read, for messages
	open       []string        // components being read, outermost first
	read       map[string]bool // components that have been checked
	leaves     map[*yaml.Node]*Block
	blocks     []*Block
	ceiling    []float64 // highest output, by block ID
	height     []int     // by block ID
	depth      int
	steps      int // blocks and names read
}

// Parse reads and checks a model in YAML. Its errors are of type *Error.
func Parse(raw []byte) (*Model, error) {
	text, warnings, err := Decode(raw)
	if err != nil {
		return nil, err
	}
	plain := strings.ReplaceAll(string(text), "\u00a0", " ") // as pasted from a web page
	tree := (&yaml.Parser{Nesting: 400, Keys: 5000, ExactKeys: true, AnyTag: true}).Parse("", plain)
	root := tree.Root
	if root == nil {
		return nil, Errorf(tree.Errors[0].Line, "%s", tree.Errors[0].Cause)
	}
	p := &parser{components: map[string]value{}, read: map[string]bool{}, leaves: map[*yaml.Node]*Block{}}
	m := &Model{Warnings: warnings}
	p.model(m, value{p, root, "model"}.section("name", "components", "system", "at", "demand", "importance", "contingencies", "allocate"))
	if p.err != nil {
		return nil, p.err
	}
	return m, nil
}

func (p *parser) model(m *Model, s section) {
	if v := s.get("name"); v.given() && !v.is(yaml.Null) {
		m.Name = v.text()
	}
	var components []value
	if v := s.get("components"); v.given() && !v.is(yaml.Null) {
		components = v.named()
	}
	for _, c := range components {
		p.components[c.key] = c
	}
	top := &scope{items: map[string]*Block{}}
	m.System = p.block(s.need("system"), top)
	m.Blocks = slices.Clip(p.blocks)
	spare := &scope{items: maps.Clone(top.items)}
	for _, c := range components {
		if !p.read[c.key] { // unused, but a mistake in it is still a mistake
			p.reference(c, c.key, spare)
		}
	}
	if p.err != nil {
		return
	}
	for _, b := range m.Blocks {
		if b != m.System && b.Discrete() {
			p.err = Errorf(b.Line, "steps: a discrete chain must be the whole system")
		}
	}
	m.At = readTimes(s.get("at"), m)
	if v := s.get("demand"); v.given() {
		m.Demand = v.positiveLevel()
		if !m.System.MultiState() {
			m.Demand = 0
			m.Warnings = append(m.Warnings, Errorf(v.node.Line, "demand has no effect, because the system has only two states").Error())
		}
	}
	m.Importance = s.get("importance").given() && s.get("importance").flag()
	if v := s.get("contingencies"); v.given() {
		m.Contingencies = readCount(v)
	}
	if v := s.get("allocate"); v.given() {
		m.Allocate = readAllocation(v, m, top)
	}
}

// readCount reads how many contingencies to list: a number, or true for 10.
func readCount(v value) int {
	if quantityPattern.MatchString(v.text()) {
		return v.whole(0, maxListed)
	}
	if v.flag() {
		return 10
	}
	return 0
}

func readTimes(v value, m *Model) []float64 {
	end := math.Inf(1)
	for _, b := range m.Blocks {
		if b.Kind == KindPhased {
			end = min(end, b.Leaf.Phased.End())
		}
	}
	if !v.given() {
		if m.System.Kind == KindPhased {
			return []float64{end}
		}
		return []float64{0}
	}
	items := []value{v}
	if !v.is(yaml.Scalar) {
		items = v.list(1, maxTimes)
	}
	times := make([]float64, len(items))
	for i, item := range items {
		if m.System.Discrete() {
			times[i] = float64(item.whole(0, math.MaxInt32))
			continue
		}
		t := item.notNegative(item.hours())
		if t > end*(1+1e-12) {
			item.fail("%s is past the mission's end at %g h", item.text(), end)
		}
		times[i] = min(t, end)
	}
	return times
}

func readAllocation(v value, m *Model, top *scope) *Allocation {
	s := v.section("target", "cost", "max_copies")
	a := &Allocation{Target: s.need("target").probability(), MaxCopies: 5, Line: v.node.Line}
	if most := s.get("max_copies"); most.given() {
		a.MaxCopies = most.whole(1, maxCopies)
	}
	if i := slices.IndexFunc(m.Blocks, (*Block).Repaired); i >= 0 {
		v.fail("needs a model without repair, but the %s block on line %d is repaired", m.Blocks[i].Kind, m.Blocks[i].Line)
	}
	listed := map[*Block]bool{}
	for _, price := range s.need("cost").named() {
		at := value{v.p, price.node, "allocate: cost"}
		switch b := top.items[price.key]; {
		case !v.p.components[price.key].given():
			at.fail("there is no component %q%s", price.key, hint(price.key, slices.Sorted(maps.Keys(v.p.components))))
		case b == nil:
			at.fail("the system does not use %q outside copies", price.key)
		case b.Leaf == nil || b.MultiState():
			at.fail("%q is not a two-state leaf", price.key)
		case listed[b]:
			at.fail("%q is the same item as %q", price.key, b.Name)
		default:
			listed[b] = true
			a.Items = append(a.Items, Price{b, price.notNegative(price.number()), price.key})
		}
	}
	if len(a.Items) == 0 {
		s.get("cost").fail("name at least one component")
	}
	return a
}
