package model

import (
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// scope is where a name means one item: the system, or one copy.
type scope struct {
	items map[string]*Block
	copy  bool
}

var blockKeys = []string{
	"series", "parallel", "k_of_n", "weighted", "sum", "max", "min", "reliability", "levels", "life", "standby",
	"load_sharing", "phased", "spares", "markov", "semi_markov", "weather_standby", "one_crew", "states",
}

var (
	chainKeys    = []string{"states", "start", "rates", "steps"}
	allBlockKeys = slices.Concat(blockKeys, chainKeys[1:], []string{"output", "repair"})
)

// block reads a name, a structure or a leaf. It returns nil after a mistake.
func (p *parser) block(v value, in *scope) *Block {
	p.depth++
	defer func() { p.depth-- }()
	switch p.steps++; {
	case p.depth > 2*maxDepth+2: // a name and its block are a step each
		v.fail("blocks are nested more than %d deep", maxDepth)
	case len(p.blocks) >= MaxBlocks, p.steps > 10*MaxBlocks:
		v.fail("the model has more than %d blocks, counting every copy", MaxBlocks)
	case v.is(yaml.List), v.is(yaml.Null):
		v.fail("expected a component's name or a block such as {series: [a, b]}")
	case has(v, "copies"):
		v.fail(`"copies" belongs in a list of members, such as {parallel: [{copies: 2, of: a}]}`)
	}
	if p.err != nil {
		return nil
	}
	if v.is(yaml.Scalar) {
		return p.reference(v, v.text(), in)
	}
	b := new(Block)
	if first := p.leaves[v.node]; first != nil {
		*b = Block{Line: first.Line, Kind: first.Kind, Output: first.Output, Leaf: first.Leaf}
	} else {
		p.define(b, v, in)
		if b.Leaf != nil {
			p.leaves[v.node] = b
		}
	}
	if p.err != nil {
		return nil
	}
	b.ID, b.Copy = len(p.blocks), in.copy
	p.measure(b, v)
	p.blocks = append(p.blocks, b)
	return b
}

func has(v value, key string) bool {
	return v.is(yaml.Map) && slices.ContainsFunc(v.node.Pairs, func(p yaml.Pair) bool { return fold(p.Key.Text) == key })
}

func (p *parser) reference(at value, name string, in *scope) *Block {
	if b := in.items[name]; b != nil {
		return b
	}
	definition, known := p.components[name]
	if !known {
		at.fail("there is no component %.200q%s", name, hint(name, slices.Sorted(maps.Keys(p.components))))
		return nil
	}
	if i := slices.Index(p.open, name); i >= 0 {
		at.fail("component %q contains itself (%s > %s)", name, strings.Join(p.open[i:], " > "), name)
		return nil
	}
	outer := p.component
	p.component, p.open, p.read[name] = name, append(p.open, name), true
	b := p.block(definition, in)
	p.component, p.open = outer, p.open[:len(p.open)-1]
	if b != nil && b.Name == "" {
		b.Name = name
	}
	in.items[name] = b
	return b
}

// define fills b from a map of keys.
func (p *parser) define(b *Block, v value, in *scope) {
	s := v.section(allBlockKeys...)
	var body value
	for _, key := range blockKeys {
		if next := s.get(key); next.given() && body.given() {
			next.fail("cannot be used together with %q", body.key)
		} else if next.given() {
			body = next
		}
	}
	if !body.given() {
		v.fail("needs one of the keys %s", strings.Join(blockKeys, ", "))
		return
	}
	b.Kind, b.Line = Kind(body.key), v.node.Line
	if b.Kind != KindLife {
		s.refuse(`belongs beside "life"`, "repair")
	}
	if body.key == "states" {
		b.Kind = KindMarkov
	} else {
		s.refuse(`belongs beside "states"`, chainKeys...)
	}
	if b.MultiState() {
		s.refuse("a "+string(b.Kind)+" block has outputs of its own", "output")
	} else {
		b.Output = One
		if s.get("output").given() {
			b.Output = s.get("output").positiveLevel()
		}
	}
	switch b.Kind {
	case Series, Parallel, Sum, Max, Min:
		b.Members = p.members(body, in)
	case KOfN:
		inner := body.section("need", "of")
		b.Members = p.members(inner.need("of"), in)
		b.Need = inner.need("need").whole(1, len(b.Members))
	case Weighted:
		inner := body.section("need", "of")
		b.Members = p.members(inner.need("of"), in)
		b.Weight = inner.need("need").positiveLevel()
	default:
		b.Leaf = readLeaf(body, s)
	}
}

func (p *parser) members(v value, in *scope) []*Block {
	var members []*Block
	for _, item := range v.list(1, MaxBlocks) {
		if !has(item, "copies") {
			members = append(members, p.block(item, in))
			continue
		}
		s := item.section("copies", "of")
		for n := s.need("copies").whole(1, MaxBlocks); n > 0 && p.err == nil; n-- {
			members = append(members, p.block(s.need("of"), &scope{items: map[string]*Block{}, copy: true}))
		}
	}
	return members
}

// measure bounds a block's depth and its highest output.
func (p *parser) measure(b *Block, v value) {
	ceiling, height := 0.0, 0
	for _, m := range b.Members {
		height = max(height, p.height[m.ID]+1)
		if b.Kind == Sum {
			ceiling += p.ceiling[m.ID]
		} else {
			ceiling = max(ceiling, p.ceiling[m.ID])
		}
	}
	if levels := b.Outputs(); levels != nil {
		ceiling = slices.Max(levels).Float()
	}
	if ceiling > maxOutput {
		v.fail("the outputs of this sum add up to more than 1e9; use a larger unit")
	} else if height > maxDepth {
		v.fail("blocks are nested more than %d deep", maxDepth)
	}
	p.ceiling, p.height = append(p.ceiling, ceiling), append(p.height, height)
}
