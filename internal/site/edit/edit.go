// Package edit shows a site file as entries that a form can edit, and makes
// such edits in its text. It does no I/O.
package edit

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Bounds on one draft.
const (
	MaxEdits  = 200
	maxFields = 32
)

// Kinds of entry. Each but Device is an item of the top-level list of its plural.
const (
	Alarm   = "alarm"
	Port    = "port"
	Channel = "channel"
	Asset   = "asset"
	Output  = "output"
	Device  = "device"
)

var listed = []string{Alarm, Port, Channel, Asset, Output}

// states are the keys of an asset whose order matters.
var states = []string{"forced_outage", "maintenance_outage", "planned_outage", "in_service", "no_resource", "reserve"}

// Fields are an entry's keys and values as the site file has them.
type Fields []yaml.Field

func (fs Fields) get(key string) string {
	for _, f := range fs {
		if f.Key == key {
			return strings.TrimSpace(f.Value)
		}
	}
	return ""
}

// filled leaves out the keys that have no value.
func (fs Fields) filled() Fields {
	return slices.DeleteFunc(slices.Clone(fs), func(f yaml.Field) bool { return strings.TrimSpace(f.Value) == "" })
}

// same ignores the order of keys, except that of states.
func (fs Fields) same(other Fields) bool {
	sorted := func(fs Fields) Fields {
		rank := func(f yaml.Field) string {
			if slices.Contains(states, f.Key) {
				return ""
			}
			return f.Key
		}
		fs = fs.filled()
		slices.SortStableFunc(fs, func(a, b yaml.Field) int { return strings.Compare(rank(a), rank(b)) })
		return fs
	}
	return slices.Equal(sorted(fs), sorted(other))
}

// name is what tells an entry from the others of its kind.
func (fs Fields) name(kind string) string {
	if kind != Port {
		return fs.get("name")
	}
	text := fs.get("port")
	for _, base := range []int{10, 0} { // 010 is ten
		if n, err := strconv.ParseInt(text, base, 64); err == nil {
			return strconv.FormatInt(n, 10)
		}
	}
	return text
}

func find(items [][]yaml.Field, kind, name string) int {
	return slices.IndexFunc(items, func(item []yaml.Field) bool {
		return name != "" && strings.EqualFold(Fields(item).name(kind), name)
	})
}

func listOf(kind string) yaml.Path { return yaml.Path{kind + "s"} }

// Edit adds, replaces or removes one entry.
type Edit struct {
	Kind string `json:"kind" required:"true" enum:"alarm,port,channel,asset,output,device"`
	// Name is the entry to replace or remove; a port's is its number. A file that
	// lacks it gains the entry. Without a Name, the entry must be new.
	Name   string `json:"name,omitempty"`
	Fields Fields `json:"fields,omitempty"`
	Remove bool   `json:"remove,omitempty"`
	// For a new device: the bus of this name, made with these fields if there
	// is none, and the text of the profile file that the device names, if any.
	Bus     Fields `json:"bus,omitempty"`
	Profile string `json:"profile,omitempty"`
}

// Validate refuses edits that no site could take.
func Validate(edits []Edit) error {
	if len(edits) > MaxEdits {
		return fmt.Errorf("a draft may have %d edits", MaxEdits)
	}
	for i, e := range edits {
		if err := e.validate(); err != nil {
			return fmt.Errorf("edit %d: %w", i+1, err)
		}
	}
	return nil
}

func (e Edit) validate() error {
	switch {
	case e.Kind != Device && !slices.Contains(listed, e.Kind):
		return fmt.Errorf(`"kind" must be %s or %s`, strings.Join(listed, ", "), Device)
	case e.Remove && e.Name == "":
		return errors.New(`"remove" needs a "name"`)
	case !e.Remove && len(e.Fields) == 0:
		return errors.New(`it needs "fields" or "remove"`)
	case e.Kind == Device && !e.Remove && e.Name != "":
		return errors.New("a device can be added or removed, but not replaced")
	case len(e.Fields) > maxFields || len(e.Bus) > maxFields:
		return fmt.Errorf("it may have %d fields", maxFields)
	}
	for _, fields := range []Fields{e.Fields, e.Bus} {
		for i, f := range fields {
			if key := strings.TrimPrefix(f.Key, "start."); key == "" || f.Key == "start" || strings.Trim(key, "abcdefghijklmnopqrstuvwxyz0123456789_") != "" {
				return fmt.Errorf("%.60q is not a key with a single value", f.Key)
			}
			if slices.ContainsFunc(fields[:i], func(g yaml.Field) bool { return g.Key == f.Key }) {
				return fmt.Errorf("the key %.60q is repeated", f.Key)
			}
		}
	}
	return nil
}

// Apply makes valid edits in turn. The result may have mistakes: Check finds
// them. An error is a Problem if one field is at fault.
func Apply(c wire.Config, edits []Edit) (wire.Config, error) {
	c.Files = maps.Clone(c.Files)
	for _, e := range edits {
		doc, err := yaml.Read(c.Text)
		if err != nil {
			return c, err
		}
		e.Fields = e.Fields.filled()
		switch stray := e.strayVariable(c.Text); {
		case stray != "":
			err = Problem{Kind: e.Kind, Name: e.Fields.name(e.Kind), Key: stray, Cause: `names a variable that the site file does not use; write "$${" for the characters themselves`}
		case !e.Remove && e.Fields.name(e.Kind) == "":
			err = e.nameProblem("is needed")
		case e.Kind != Device:
			c.Text, err = e.apply(c.Text, doc)
		case e.Remove:
			err = e.removeDevice(&c, doc)
		default:
			err = e.addDevice(&c, doc)
		}
		if err != nil {
			return c, err
		}
	}
	return c, nil
}

var variable = regexp.MustCompile(`\$?\$\{\w+\}`)

// strayVariable gives the key, if any, that a gateway would reject for naming a new variable.
func (e Edit) strayVariable(text string) (key string) {
	for _, f := range e.Fields {
		for _, use := range variable.FindAllString(f.Value, -1) {
			if !strings.HasPrefix(use, "$$") && !strings.Contains(text, use) {
				return f.Key
			}
		}
	}
	return ""
}

func (e Edit) nameProblem(cause string) Problem {
	key := "name"
	if e.Kind == Port {
		key = "port"
	}
	return Problem{Kind: e.Kind, Name: e.Fields.name(e.Kind), Key: key, Cause: cause}
}

const taken = "is already in use at this site"

func (e Edit) apply(text string, doc yaml.Doc) (string, error) {
	path := listOf(e.Kind)
	items := doc.Items(path)
	old, namesake := find(items, e.Kind, e.Name), find(items, e.Kind, e.Fields.name(e.Kind))
	switch {
	case e.Remove && old < 0:
		return text, nil
	case e.Remove:
		return yaml.Remove(text, path, old)
	case old < 0 && namesake >= 0 && e.Fields.same(items[namesake]):
		return text, nil
	case namesake >= 0 && namesake != old:
		return "", e.nameProblem(taken)
	case old < 0:
		return yaml.Append(text, path, e.Fields)
	}
	return yaml.Replace(text, path, old, e.Fields, states...)
}

// Touches reports whether any of the edits concerns an entry.
func Touches(edits []Edit, kind, name string) bool {
	return slices.ContainsFunc(edits, func(e Edit) bool {
		return e.Kind == kind && (strings.EqualFold(e.Name, name) || strings.EqualFold(e.Fields.name(kind), name))
	})
}
