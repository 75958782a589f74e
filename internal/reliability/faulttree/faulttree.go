// Package faulttree reads a fault tree in Open-PSA XML as the block diagram
// that is down exactly when the top event occurs.
package faulttree

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/reliability/model"
)

const (
	maxDepth = 5000 // of gates within gates, or parameters within parameters
	maxFiles = 100
	// defaultMissionTime is a year in hours, as in SCRAM.
	defaultMissionTime = 8760
)

// Options are the choices that a tree's file does not make.
type Options struct {
	Top         string   // the top gate; empty for the one that no other uses
	MissionTime *float64 // hours
	Name        string   // of the first file, from whose folder its includes start
	More        []string // further files of the same tree
	// Open reads those files, and included ones. Without it there can be none.
	Open func(name string) ([]byte, error)
}

type tree struct {
	Options
	model       *model.Model
	files       int
	definitions []*element
	defined     map[symbol]*element // by path, and the public ones by name too

	blocks   map[*element]*model.Block // nil while it is being built
	negation map[*model.Block]*model.Block
	values   map[*element]*float64 // of parameters; nil while it is being worked out
}

// symbol is a name or a path. Parameters have names of their own.
type symbol struct {
	name      string
	parameter bool
}

// Parse reads a fault tree. An error in it is of type *model.Error.
func Parse(raw []byte, o Options) (*model.Model, error) {
	t := tree{Options: o, model: &model.Model{At: []float64{0}, FaultTree: true}, defined: map[symbol]*element{},
		blocks: map[*element]*model.Block{}, negation: map[*model.Block]*model.Block{}, values: map[*element]*float64{}}
	if err := t.collectFile(raw, ""); err != nil {
		return nil, err
	}
	for _, name := range o.More {
		raw, err := o.Open(name)
		if err != nil {
			return nil, err
		}
		if err := t.collectFile(raw, name); err != nil {
			return nil, err
		}
	}
	top, err := t.top()
	if err != nil {
		return nil, err
	}
	if top != nil {
		t.model.System, err = t.definition(top, 0)
		if err != nil {
			return nil, err
		}
	}
	// What the top does not reach is checked, cycles included, and then left out.
	reached := len(t.model.Blocks)
	for _, e := range t.definitions {
		switch {
		case e.tag == "define-parameter":
			_, err = t.parameter(e, 0)
		case len(e.children) > 0:
			_, err = t.definition(e, 0)
		}
		if err != nil {
			return nil, err
		}
	}
	t.model.Blocks = t.model.Blocks[:reached]
	return t.model, nil
}

// read gives a file's root element.
func (t *tree) read(raw []byte, file string) (root *element, err error) {
	t.files++
	text, warnings, err := model.Decode(raw)
	if err == nil {
		root, err = readXML(text, file)
	}
	if bad, ok := errors.AsType[*model.Error](err); ok {
		bad.File = file
	}
	for _, warning := range warnings {
		t.note("%s", strings.TrimSpace(file+" "+warning))
	}
	return root, err
}

func (t *tree) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(t.model.Warnings, text) && len(t.model.Warnings) < maxFiles {
		t.model.Warnings = append(t.model.Warnings, text)
	}
}

func (t *tree) collectFile(raw []byte, file string) error {
	root, err := t.read(raw, file)
	if err != nil {
		return err
	}
	if root.tag != "opsa-mef" {
		return root.errorf("<%.60s>: a fault tree is one <opsa-mef> element", root.tag)
	}
	return t.collect(root, "", "public")
}

// collect gathers the definitions in e, and refuses all else. A definition has
// the role of what holds it unless it states one.
func (t *tree) collect(e *element, scope, role string) error {
	role = cmp.Or(e.role, role)
	switch e.tag {
	case "define-gate", "define-basic-event", "define-house-event", "define-parameter":
		return t.define(e, scope, role)
	case "include":
		return t.include(e, scope, role)
	case "define-fault-tree", "define-component":
		t.model.Name, scope = cmp.Or(t.model.Name, e.name), scope+e.name+"."
	case "opsa-mef", "model-data":
		t.model.Name = cmp.Or(t.model.Name, e.name)
	default:
		return e.errorf("<%.60s> is not supported: a file may define fault trees, components, gates, basic events, house events and parameters", e.tag)
	}
	if len(scope) > maxPath {
		return e.errorf("the names of the trees and components around this are longer than %d bytes", maxPath)
	}
	for _, child := range e.children {
		if err := t.collect(child, scope, role); err != nil {
			return err
		}
	}
	return nil
}

const maxPath = 1000

func (t *tree) include(e *element, scope, role string) error {
	if t.Open == nil {
		return e.errorf("other files cannot be included here; put it all in one, or use forewarn-cloud model eval")
	}
	if t.files >= maxFiles {
		return e.errorf("the tree has more than %d files; does one include itself?", maxFiles)
	}
	name := e.href
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(cmp.Or(e.file, t.Name)), name)
	}
	raw, err := t.Open(name)
	if err != nil {
		return e.errorf("%v", err)
	}
	root, err := t.read(raw, name)
	if err != nil {
		return err
	}
	return t.collect(root, scope, role)
}

func (t *tree) define(e *element, scope, role string) error {
	switch {
	case e.name == "":
		return e.errorf("<%s> needs a name", e.tag)
	case len(e.children) != 1 && e.tag == "define-gate":
		return e.errorf("gate %.200q needs exactly one formula", e.name)
	case len(e.children) > 1, len(e.children) == 0 && e.tag == "define-parameter":
		return e.errorf("%.200q needs exactly one value", e.name)
	}
	e.place(scope)
	names := []string{scope + e.name}
	if role != "private" && scope != "" {
		names = append(names, e.name)
	}
	for _, name := range names {
		key := symbol{name, e.tag == "define-parameter"}
		if first := t.defined[key]; first != nil {
			where := fmt.Sprint("line ", first.line)
			if first.file != e.file {
				where += " of " + cmp.Or(first.file, t.Name)
			}
			return e.errorf("%.200q is defined again (first on %s)", e.name, where)
		}
		t.defined[key] = e
	}
	t.definitions = append(t.definitions, e)
	return nil
}

func (e *element) place(scope string) {
	e.scope = scope
	for _, child := range e.children {
		child.place(scope)
	}
}

// lookUp finds what a reference names: in its own tree or component first.
func (t *tree) lookUp(ref *element) *element {
	parameter := ref.tag == "parameter"
	return cmp.Or(t.defined[symbol{ref.scope + ref.name, parameter}], t.defined[symbol{ref.name, parameter}])
}

// top is nil if every gate is used by another, which takes a cycle.
func (t *tree) top() (*element, error) {
	gates := slices.DeleteFunc(slices.Clone(t.definitions), func(e *element) bool { return e.tag != "define-gate" })
	if len(gates) == 0 {
		return nil, model.Errorf(1, "there is no <define-gate>")
	}
	if t.Top != "" {
		if i := slices.IndexFunc(gates, func(g *element) bool { return g.name == t.Top || g.scope+g.name == t.Top }); i >= 0 {
			return gates[i], nil
		}
		return nil, model.Errorf(1, "--top: there is no gate %.200q", t.Top)
	}
	used := map[*element]bool{}
	var mark func(*element)
	mark = func(e *element) {
		for _, child := range e.children {
			used[t.lookUp(child)] = true
			mark(child)
		}
	}
	for _, gate := range gates {
		mark(gate)
	}
	switch tops := slices.DeleteFunc(gates, func(g *element) bool { return used[g] }); len(tops) {
	case 0:
		return nil, nil
	case 1:
		return tops[0], nil
	default:
		return nil, tops[1].errorf("gates %.200q and %.200q are both used by no other gate; choose the top event with --top", tops[0].name, tops[1].name)
	}
}
