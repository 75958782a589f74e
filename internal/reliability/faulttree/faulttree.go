// Package faulttree reads a coherent fault tree in Open-PSA XML as the block
// diagram that is down exactly when the top event occurs.
package faulttree

import (
	"slices"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const (
	maxDepth  = 5000 // of gates within gates
	supported = "a fault tree may hold and, or and atleast gates over basic events with a constant <float> probability"
)

type tree struct {
	model   *model.Model
	defined map[string]*element
	gates   []*element
	used    map[string]bool
	blocks  map[*element]*model.Block // nil while it is being built
}

// Parse reads a fault tree. Its errors are of type *model.Error.
func Parse(raw []byte) (*model.Model, error) {
	text, warnings, err := model.Decode(raw)
	if err != nil {
		return nil, err
	}
	root, err := readXML(text)
	if err != nil {
		return nil, err
	}
	t := tree{
		model:   &model.Model{Name: root.name, At: []float64{0}, Warnings: warnings, FaultTree: true},
		defined: map[string]*element{}, used: map[string]bool{}, blocks: map[*element]*model.Block{},
	}
	if err := t.collect(root); err != nil {
		return nil, err
	}
	if len(t.gates) == 0 {
		return nil, model.Errorf(root.line, "there is no <define-gate>")
	}
	tops := slices.DeleteFunc(slices.Clone(t.gates), func(g *element) bool { return t.used[g.name] })
	if len(tops) > 1 {
		return nil, model.Errorf(tops[1].line, "gates %.200q and %.200q are both used by no other gate; a tree has one top event", tops[0].name, tops[1].name)
	}
	// A gate that the top does not reach lies on or under a cycle, which this finds.
	for _, gate := range slices.Concat(tops, t.gates) {
		if _, err := t.definition(gate, 0); err != nil {
			return nil, err
		}
	}
	t.model.System = t.blocks[tops[0]]
	return t.model, nil
}

func unsupported(e *element) error {
	return model.Errorf(e.line, "<%.60s> is not supported here: %s", e.tag, supported)
}

// collect gathers the definitions in a container and refuses all else.
func (t *tree) collect(container *element) error {
	for _, e := range container.children {
		var err error
		switch e.tag {
		case "define-fault-tree", "model-data":
			if t.model.Name == "" {
				t.model.Name = e.name
			}
			err = t.collect(e)
		case "define-gate", "define-basic-event":
			err = t.define(e)
		default:
			err = unsupported(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *tree) define(e *element) error {
	switch first := t.defined[e.name]; {
	case e.name == "":
		return model.Errorf(e.line, "<%s> needs a name", e.tag)
	case first != nil:
		return model.Errorf(e.line, "%.200q is defined again (first on line %d)", e.name, first.line)
	case len(e.children) != 1 && e.tag == "define-gate":
		return model.Errorf(e.line, "gate %.200q needs exactly one formula", e.name)
	case len(e.children) != 1:
		return model.Errorf(e.line, `basic event %.200q needs exactly one probability, such as <float value="0.01"/>`, e.name)
	}
	t.defined[e.name] = e
	if e.tag == "define-gate" {
		t.gates = append(t.gates, e)
		return t.scan(e.children[0])
	}
	_, err := probability(e)
	return err
}

// scan checks the elements of a formula and notes the names it uses.
func (t *tree) scan(e *element) error {
	switch e.tag {
	case "gate", "basic-event", "event":
		t.used[e.name] = true
		if len(e.children) > 0 {
			return unsupported(e.children[0])
		}
	case "and", "or", "atleast":
		if len(e.children) == 0 {
			return model.Errorf(e.line, "<%s> has no inputs", e.tag)
		}
	default:
		return unsupported(e)
	}
	for _, child := range e.children {
		if err := t.scan(child); err != nil {
			return err
		}
	}
	return nil
}

func probability(event *element) (*model.Leaf, error) {
	e := event.children[0]
	if e.tag != "float" {
		return nil, unsupported(e)
	}
	p, err := strconv.ParseFloat(e.value, 64)
	if inRange := p >= 0 && p <= 1; err != nil || !inRange || len(e.value) > 100 {
		return nil, model.Errorf(e.line, "basic event %.200q: value %.60q is not a probability from 0 to 1", event.name, e.value)
	}
	return &model.Leaf{Up: model.Complement(e.value, p), Down: p}, nil
}

func (t *tree) add(b *model.Block) (*model.Block, error) {
	b.ID, b.Output = len(t.model.Blocks), model.One
	if b.ID >= model.MaxBlocks {
		return nil, model.Errorf(b.Line, "the tree has more than %d gates and events", model.MaxBlocks)
	}
	t.model.Blocks = append(t.model.Blocks, b)
	return b, nil
}

func (t *tree) definition(e *element, depth int) (b *model.Block, err error) {
	b, seen := t.blocks[e]
	switch {
	case b != nil:
		return b, nil
	case seen:
		return nil, model.Errorf(e.line, "gate %.200q contains itself", e.name)
	case e.tag == "define-gate":
		t.blocks[e] = nil
		b, err = t.formula(e.children[0], depth+1)
	default:
		leaf, _ := probability(e) // define has checked it
		b, err = t.add(&model.Block{Line: e.line, Kind: model.KindFixed, Leaf: leaf})
	}
	t.blocks[e] = b
	if err == nil && b.Name == "" {
		b.Name = e.name
	}
	return b, err
}

func (t *tree) formula(e *element, depth int) (*model.Block, error) {
	if depth > maxDepth {
		return nil, model.Errorf(e.line, "gates are nested more than %d deep", maxDepth)
	}
	b := &model.Block{Line: e.line}
	switch e.tag {
	case "and":
		b.Kind = model.Parallel
	case "or":
		b.Kind = model.Series
	case "atleast":
		least, err := strconv.Atoi(e.min)
		if err != nil || least < 1 || least > len(e.children) {
			return nil, model.Errorf(e.line, "<atleast>: min must be a whole number from 1 to its %d inputs, not %.60q", len(e.children), e.min)
		}
		b.Kind, b.Need = model.KOfN, len(e.children)-least+1
	default:
		target := t.defined[e.name]
		if target == nil || e.tag != "event" && target.tag != "define-"+e.tag {
			return nil, model.Errorf(e.line, "there is no %s %.200q", e.tag, e.name)
		}
		return t.definition(target, depth)
	}
	for _, child := range e.children {
		member, err := t.formula(child, depth)
		if err != nil {
			return nil, err
		}
		b.Members = append(b.Members, member)
	}
	return t.add(b)
}
