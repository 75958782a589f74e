package jsonschema

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"
)

type colour string

type inner struct {
	Hidden int `json:"name"`
	Lent   bool
}

type Rare struct {
	Sometimes int `json:"sometimes"`
}

type node struct {
	inner
	*Rare   `optional:"true"`
	Name    string         `json:"name" doc:"Its own"`
	Next    *node          `json:"next"`
	Size    *float64       `json:"size,omitempty"`
	At      *time.Time     `json:"at" nullable:"false"`
	Counts  map[colour]int `json:"counts" required:"true"`
	Kinds   []string       `json:"kinds" enum:"a,b" nullable:"true"`
	Skipped int            `json:"-"`
}

func keys(t *testing.T, value any) []string {
	var object map[string]any
	text, _ := json.Marshal(value)
	if err := json.Unmarshal(text, &object); err != nil {
		t.Fatal(err)
	}
	return slices.Sorted(maps.Keys(object))
}

func TestKeysAreThoseThatEncodingJSONWrites(t *testing.T) {
	g := &Registry{Enums: map[reflect.Type][]string{reflect.TypeFor[colour](): {"red"}}}
	g.Of(reflect.TypeFor[node](), Written)
	s := g.Named["JsonschemaNode"]
	if fewest := keys(t, node{}); !slices.Equal(s["required"].([]string), fewest) {
		t.Errorf("required: %v, want %v", s["required"], fewest)
	}
	properties := s["properties"].(map[string]Schema)
	if all, most := keys(t, properties), keys(t, node{Rare: &Rare{}, Size: new(1.0)}); !slices.Equal(all, most) {
		t.Errorf("properties: %v, want %v", all, most)
	}
	for key, want := range map[string]string{
		"name":   `{"description":"Its own","type":"string"}`,
		"next":   `{"anyOf":[{"$ref":"#/components/schemas/JsonschemaNode"},{"type":"null"}]}`,
		"size":   `{"type":"number"}`,
		"at":     `{"format":"date-time","type":"string"}`,
		"counts": `{"properties":{"red":{"type":"integer"}},"required":["red"],"type":"object"}`,
		"kinds":  `{"items":{"enum":["a","b"],"type":"string"},"type":["array","null"]}`,
	} {
		if got, _ := json.Marshal(properties[key]); string(got) != want {
			t.Errorf("%s: %s, want %s", key, got, want)
		}
	}
}

type ownWay struct{}

func (ownWay) MarshalJSON() ([]byte, error) { return []byte("1"), nil }

func TestATypeThatMarshalsItselfNeedsAShape(t *testing.T) {
	own := reflect.TypeFor[ownWay]()
	without, with := &Registry{}, &Registry{Shapes: map[reflect.Type]reflect.Type{own: reflect.TypeFor[int]()}}
	without.Of(own, Written)
	if s := with.Of(own, Written); len(without.Problems) != 1 || len(with.Problems) != 0 || s["type"] != "integer" {
		t.Errorf("%v; %v, %v", without.Problems, with.Problems, s)
	}
}
