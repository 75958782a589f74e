package edit

import (
	"slices"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// View is a site file for a form.
type View struct {
	// Points are what conditions may name, the sun included at a site with a location.
	Points  []wire.PointInfo `json:"points"`
	Entries []Entry          `json:"entries"`
	Buses   []Bus            `json:"buses"`
}

// Entry is one alarm, port, channel, asset, output or device.
type Entry struct {
	Kind   string `json:"kind" enum:"alarm,port,channel,asset,output,device"`
	Name   string `json:"name"`
	Fields Fields `json:"fields"`
	// Trees has, by key, those of its conditions that are groups of simple tests.
	Trees map[string]cond.Tree `json:"trees,omitempty"`
}

var conditions = append([]string{"when", "clear", "unless", "start.when"}, states...)

// Show lays a configuration out. If its points cannot be worked out here,
// reported stands in for them.
func Show(c wire.Config, reported []wire.PointInfo) (View, error) {
	doc, err := yaml.Read(c.Text)
	if err != nil {
		return View{}, err
	}
	v := View{Points: append([]wire.PointInfo{}, reported...), Entries: []Entry{}, Buses: buses(doc)}
	if cfg, err := Parse(c); err == nil {
		v.Points = append(v.Points[:0], cfg.Describe().Points...)
	}
	if _, located := yaml.Get(c.Text, yaml.Path{"location", "lat"}); located {
		v.Points = append(v.Points, wire.PointInfo{Name: site.VarDaylight, Bool: true}, wire.PointInfo{Name: site.VarSunElevation, Unit: "deg"})
	}
	known := map[string]bool{}
	for _, p := range v.Points {
		known[p.Name] = true
	}
	for _, kind := range listed {
		for _, fields := range doc.Items(listOf(kind)) {
			v.Entries = append(v.Entries, Entry{kind, Fields(fields).name(kind), fields, trees(fields, known)})
		}
	}
	return v, nil
}

func trees(fields Fields, known map[string]bool) map[string]cond.Tree {
	found := map[string]cond.Tree{}
	for _, f := range fields {
		if !slices.Contains(conditions, f.Key) {
			continue
		}
		if expr, err := cond.Parse(f.Value, func(name string) bool { return known[name] }); err == nil {
			if tree, fits := expr.Tree(); fits {
				found[f.Key] = tree
			}
		}
	}
	return found
}
