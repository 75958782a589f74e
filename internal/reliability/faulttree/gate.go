package faulttree

import (
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

// Each of these gives the block that is down when an event occurs.

func (t *tree) add(b *model.Block) *model.Block {
	b.ID, b.Output = len(t.model.Blocks), model.One
	t.model.Blocks = append(t.model.Blocks, b)
	return b
}

func (t *tree) constant(e *element, occurs bool) *model.Block {
	leaf := &model.Leaf{Up: 1}
	if occurs {
		leaf = &model.Leaf{Down: 1}
	}
	return t.add(&model.Block{Line: e.line, Kind: model.KindFixed, Leaf: leaf})
}

func (t *tree) and(e *element, inputs ...*model.Block) *model.Block {
	return t.add(&model.Block{Line: e.line, Kind: model.Parallel, Members: inputs})
}

func (t *tree) or(e *element, inputs ...*model.Block) *model.Block {
	return t.add(&model.Block{Line: e.line, Kind: model.Series, Members: inputs})
}

func (t *tree) not(e *element, input *model.Block) *model.Block {
	if t.negation[input] == nil {
		t.negation[input] = t.add(&model.Block{Line: e.line, Kind: model.Not, Members: []*model.Block{input}})
	}
	return t.negation[input]
}

func (t *tree) xor(e *element, a, b *model.Block) *model.Block {
	return t.or(e, t.and(e, a, t.not(e, b)), t.and(e, t.not(e, a), b))
}

func (t *tree) atLeast(e *element, least int, inputs []*model.Block) *model.Block {
	if least < 1 || least > len(inputs) {
		return t.constant(e, least < 1)
	}
	return t.add(&model.Block{Line: e.line, Kind: model.KOfN, Need: len(inputs) - least + 1, Members: inputs})
}

func (t *tree) definition(e *element, depth int) (b *model.Block, err error) {
	b, seen := t.blocks[e]
	switch {
	case b != nil:
		return b, nil
	case seen:
		return nil, e.errorf("gate %.200q contains itself", e.name)
	case e.tag == "define-basic-event":
		b, err = t.basicEvent(e)
	case len(e.children) == 0: // a house event is false unless it says otherwise
		b = t.constant(e, false)
	case e.tag == "define-house-event" && e.children[0].tag != "constant":
		err = e.errorf(`house event %.200q needs <constant value="true"/> or "false"`, e.name)
	default:
		t.blocks[e] = nil
		b, err = t.formula(e.children[0], depth+1)
	}
	t.blocks[e] = b
	if err == nil && b.Name == "" {
		b.Name = e.name
	}
	return b, err
}

func (t *tree) basicEvent(e *element) (*model.Block, error) {
	if len(e.children) == 0 {
		return nil, e.errorf(`basic event %.200q needs exactly one probability, such as <float value="0.01"/>`, e.name)
	}
	given := e.children[0]
	p, err := t.expression(given, 0)
	isProbability := err == nil && p >= 0 && p <= 1
	leaf := &model.Leaf{Up: 1 - p, Down: p}
	switch {
	case given.tag == "float" && isProbability:
		leaf.Up = model.Complement(given.value, p)
	case given.tag == "float":
		return nil, given.errorf("basic event %.200q: value %.60q is not a probability from 0 to 1", e.name, given.value)
	case err != nil:
		return nil, err
	case !isProbability:
		return nil, given.errorf("basic event %.200q comes to %g, which is not a probability from 0 to 1", e.name, p)
	}
	return t.add(&model.Block{Line: e.line, Kind: model.KindFixed, Leaf: leaf}), nil
}

func (t *tree) formula(e *element, depth int) (*model.Block, error) {
	switch {
	case depth > maxDepth:
		return nil, e.errorf("gates are nested more than %d deep", maxDepth)
	case len(t.model.Blocks) >= model.MaxBlocks:
		return nil, e.errorf("the tree has more than %d gates and events", model.MaxBlocks)
	}
	switch e.tag {
	case "constant":
		occurs, err := truth(e)
		return t.constant(e, occurs), err
	case "gate", "basic-event", "house-event", "event":
		target := t.lookUp(e)
		if len(e.children) > 0 {
			return nil, e.errorf("<%s> only names an event, and holds nothing", e.tag)
		}
		if target == nil || e.tag != "event" && target.tag != "define-"+e.tag {
			return nil, e.errorf("there is no %s %.200q; if another file defines it, give that file too", e.tag, e.name)
		}
		return t.definition(target, depth)
	}
	inputs := make([]*model.Block, len(e.children))
	for i, child := range e.children {
		var err error
		inputs[i], err = t.formula(child, depth)
		if err != nil {
			return nil, err
		}
	}
	return t.gate(e, inputs)
}

func (t *tree) gate(e *element, inputs []*model.Block) (*model.Block, error) {
	if want, fixed := map[string]int{"not": 1, "imply": 2, "iff": 2}[e.tag]; fixed && len(inputs) != want {
		return nil, e.errorf("<%s> takes %d input(s), not %d", e.tag, want, len(inputs))
	}
	if len(inputs) == 0 {
		return nil, e.errorf("<%.60s> has no inputs", e.tag)
	}
	switch e.tag {
	case "and":
		return t.and(e, inputs...), nil
	case "or":
		return t.or(e, inputs...), nil
	case "not":
		return t.not(e, inputs[0]), nil
	case "nand":
		return t.not(e, t.and(e, inputs...)), nil
	case "nor":
		return t.not(e, t.or(e, inputs...)), nil
	case "imply":
		return t.or(e, t.not(e, inputs[0]), inputs[1]), nil
	case "iff":
		return t.not(e, t.xor(e, inputs[0], inputs[1])), nil
	case "xor": // an odd number of them
		odd := inputs[0]
		for _, input := range inputs[1:] {
			odd = t.xor(e, odd, input)
		}
		return odd, nil
	case "atleast":
		least, err := strconv.Atoi(e.min)
		if err != nil || least < 1 || least > len(inputs) {
			return nil, e.errorf("<atleast>: min must be a whole number from 1 to its %d inputs, not %.60q", len(inputs), e.min)
		}
		return t.atLeast(e, least, inputs), nil
	case "cardinality":
		least, badMin := strconv.Atoi(e.min)
		most, badMax := strconv.Atoi(e.max)
		if badMin != nil || badMax != nil || least < 0 || least > most || most > len(inputs) {
			return nil, e.errorf("<cardinality>: min and max must be whole numbers, in order, from 0 to its %d inputs", len(inputs))
		}
		return t.and(e, t.atLeast(e, least, inputs), t.not(e, t.atLeast(e, most+1, inputs))), nil
	}
	return nil, e.errorf("<%.60s> is not supported: the gates are and, or, not, xor, nand, nor, iff, imply, atleast and cardinality", e.tag)
}

func truth(e *element) (bool, error) {
	v, err := strconv.ParseBool(e.value)
	if err != nil {
		return false, e.errorf("<%s>: value %.60q is neither true nor false", e.tag, e.value)
	}
	return v, nil
}
