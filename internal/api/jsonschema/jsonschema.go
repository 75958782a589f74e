// Package jsonschema describes Go types as encoding/json writes and reads them.
//
// A field's tags add what its type cannot say:
//
//	doc:"text"       a description
//	enum:"a,b"       the values of a string, or of the strings in a list
//	as:"integer"     a JSON type to give in place of the field's own
//	nullable:"true"  a list or map that may be null; "false", a value that never is
//	optional:"true"  an embedded pointer that may be nil, so that its keys are absent
//	required:"true"  a key that a request must have, or a map that has every key of an enum
package jsonschema

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"
)

// Schema is a JSON Schema, of the 2020-12 draft.
type Schema map[string]any

// Direction is whether a value is written or read. When written, it has every
// key that is not omitempty; when read, it may lack any that is not required.
type Direction bool

const (
	Written Direction = false
	Read    Direction = true
)

// Registry collects the schemas of named structs.
type Registry struct {
	// Shapes gives, for a type that marshals itself, a plain one with the same JSON.
	Shapes map[reflect.Type]reflect.Type
	// Enums lists the values of string types.
	Enums map[reflect.Type][]string

	// Named is what the references in the schemas lead to, as #/components/schemas/NAME.
	Named map[string]Schema
	// Problems lists the types that could not be described.
	Problems []error

	types map[string]reflect.Type
}

// Of describes a type.
func (g *Registry) Of(t reflect.Type, d Direction) Schema {
	if shape := g.Shapes[t]; shape != nil {
		return g.Of(shape, d)
	}
	switch {
	case t == reflect.TypeFor[time.Time]():
		return Schema{"type": "string", "format": "date-time"}
	case t == reflect.TypeFor[json.RawMessage](), t.Kind() == reflect.Interface:
		return Schema{}
	case t.Kind() == reflect.Pointer:
		return orNull(g.Of(t.Elem(), d))
	case reflect.PointerTo(t).Implements(reflect.TypeFor[json.Marshaler]()):
		g.Problems = append(g.Problems, fmt.Errorf("%v marshals itself, and has no shape", t))
		return Schema{}
	case g.Enums[t] != nil:
		return Schema{"type": "string", "enum": g.Enums[t]}
	case t.Kind() == reflect.String, reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return Schema{"type": "string"}
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return Schema{"type": "boolean"}
	case zero.CanInt(), zero.CanUint():
		return Schema{"type": "integer"}
	case zero.CanFloat():
		return Schema{"type": "number"}
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return Schema{"type": "string", "contentEncoding": "base64"}
	case t.Kind() == reflect.Slice:
		return Schema{"type": "array", "items": g.Of(t.Elem(), d)}
	case t.Kind() == reflect.Array:
		return Schema{"type": "array", "prefixItems": slices.Repeat([]Schema{g.Of(t.Elem(), d)}, t.Len()), "minItems": t.Len(), "maxItems": t.Len()}
	case t.Kind() == reflect.Map:
		return Schema{"type": "object", "additionalProperties": g.Of(t.Elem(), d)}
	case t.Kind() == reflect.Struct && (t.Name() == "" || strings.Contains(t.Name(), "[")):
		return g.object(t, d)
	case t.Kind() == reflect.Struct:
		return g.reference(t, d)
	}
	g.Problems = append(g.Problems, fmt.Errorf("%v has no JSON", t))
	return Schema{}
}

func (g *Registry) reference(t reflect.Type, d Direction) Schema {
	name := capital(path.Base(t.PkgPath())) + capital(t.Name())
	if d == Read {
		name += "Input"
	}
	if g.types == nil {
		g.types, g.Named = map[string]reflect.Type{}, map[string]Schema{}
	}
	if known := g.types[name]; known == nil {
		g.types[name] = t // before its fields, which may lead back to it
		g.Named[name] = g.object(t, d)
	} else if known != t {
		g.Problems = append(g.Problems, fmt.Errorf("%v and %v are both named %s", known, t, name))
	}
	return Schema{"$ref": "#/components/schemas/" + name}
}

func capital(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

// key is a struct's field, or that of one embedded in it.
type key struct {
	reflect.StructField
	name            string
	depth           int
	omitted, absent bool // when empty; when its embedded struct is nil
}

func keysOf(t reflect.Type, d Direction, depth int, absent bool) (keys []key) {
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		inner := f.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		switch {
		case name == "-":
		case f.Anonymous && name == "" && inner.Kind() == reflect.Struct:
			keys = append(keys, keysOf(inner, d, depth+1, absent || f.Tag.Get("optional") != "")...)
		case !f.IsExported():
		case d == Read: // reading ignores letter case
			keys = append(keys, key{StructField: f, name: cmp.Or(name, strings.ToLower(f.Name)), depth: depth})
		default:
			keys = append(keys, key{f, cmp.Or(name, f.Name), depth, strings.Contains(options, "omit"), absent})
		}
	}
	return keys
}

func (g *Registry) object(t reflect.Type, d Direction) Schema {
	keys := keysOf(t, d, 0, false)
	slices.SortStableFunc(keys, func(a, b key) int { return a.depth - b.depth }) // the outer hides the inner
	properties, required := map[string]Schema{}, []string{}
	for _, k := range keys {
		if properties[k.name] != nil {
			continue
		}
		if k.Type.Kind() == reflect.Pointer && k.omitted {
			k.Type = k.Type.Elem()
		}
		properties[k.name] = g.Field(k.StructField, d)
		if d == Written && !k.omitted && !k.absent || k.Tag.Get("required") != "" {
			required = append(required, k.name)
		}
	}
	slices.Sort(required)
	return Schema{"type": "object", "properties": properties, "required": required}
}

// Field describes a field's type, with what its tags add.
func (g *Registry) Field(f reflect.StructField, d Direction) Schema {
	s := g.Of(f.Type, d)
	if as := f.Tag.Get("as"); as != "" {
		s = Schema{"type": as}
	}
	if values := f.Tag.Get("enum"); values != "" {
		items, _ := s["items"].(Schema)
		if items == nil {
			items = s
		}
		items["enum"] = strings.Split(values, ",")
	}
	if f.Type.Kind() == reflect.Map && f.Tag.Get("required") != "" {
		keys, properties := g.Enums[f.Type.Key()], map[string]any{}
		for _, key := range keys {
			properties[key] = s["additionalProperties"]
		}
		s = Schema{"type": "object", "properties": properties, "required": keys}
	}
	if kinds, ok := s["type"].([]string); ok && f.Tag.Get("nullable") == "false" {
		s["type"] = kinds[0]
	} else if f.Tag.Get("nullable") == "true" {
		s = orNull(s)
	}
	if doc := f.Tag.Get("doc"); doc != "" {
		s["description"] = doc
	}
	return s
}

func orNull(s Schema) Schema {
	if kind, ok := s["type"].(string); ok && s["enum"] == nil {
		s["type"] = []string{kind, "null"}
		return s
	}
	return Schema{"anyOf": []Schema{s, {"type": "null"}}}
}
