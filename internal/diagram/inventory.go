package diagram

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/diagram/catalog"
	"github.com/forewarn-ews/forewarn/internal/diagram/topology"
	"github.com/forewarn-ews/forewarn/internal/format/spelling"
)

const maxWarnings = 20

// inventory is what a site has that a description can name.
type inventory struct {
	points []string
	assets map[string][]string // with the points that are of each
	before map[string][]string // the same, when the description was last saved
}

func (s *Service) inventory(site string, saved catalog.DiagramVersion) inventory {
	has := inventory{assets: map[string][]string{}, before: saved.Assets}
	view, ok := s.fleet.Site(site)
	if !ok {
		return has
	}
	for _, a := range view.Assets {
		has.assets[a.Name] = nil
	}
	for _, p := range view.Points {
		has.points = append(has.points, p.Name)
		owner := p.Asset
		if len(view.Assets) == 1 {
			owner = view.Assets[0].Name
		}
		if _, ok := has.assets[owner]; ok {
			has.assets[owner] = append(has.assets[owner], p.Name)
		}
	}
	return has
}

// remember gives the assets to keep with a text: those there are, and those gone that it still names.
func (has inventory) remember(text string) map[string][]string {
	assets := maps.Clone(has.assets)
	station, _ := topology.Parse(text)
	if station == nil {
		return assets
	}
	for _, e := range station.Elements {
		if gone := find(has.before, cmp.Or(e.Asset, e.Name)); gone != "" && find(has.assets, gone) == "" {
			assets[gone] = has.before[gone]
			delete(assets, has.successor(gone)) // it must stay new to be followed
		}
	}
	return assets
}

// find gives the key that is name, whatever its case, or "".
func find(assets map[string][]string, name string) string {
	if _, ok := assets[name]; ok {
		return name
	}
	for _, key := range slices.Sorted(maps.Keys(assets)) {
		if strings.EqualFold(key, name) {
			return key
		}
	}
	return ""
}

// successor is the one new asset that has taken over points of one that is gone,
// which is what a rename in the site file looks like. Otherwise it is "".
func (has inventory) successor(gone string) string {
	var heirs []string
	for name, points := range has.assets {
		if _, old := has.before[name]; !old && slices.ContainsFunc(points, func(p string) bool { return slices.Contains(has.before[gone], p) }) {
			heirs = append(heirs, name)
		}
	}
	if len(heirs) != 1 {
		return ""
	}
	return heirs[0]
}

// bind gives each element the asset that it names or is named after, as that is
// called now. What the site lacks is only a warning, since its gateway may be yet
// to report it.
func (has inventory) bind(station *topology.Station) (warnings []topology.Problem) {
	for i := range station.Elements {
		e := &station.Elements[i]
		warn := func(text, mistyped string, known []string) {
			if len(warnings) == maxWarnings {
				return
			}
			if near := spelling.Nearest(mistyped, known); near != "" {
				text += fmt.Sprintf(" (did you mean %q?)", near)
			}
			warnings = append(warnings, topology.Problem{Line: e.Line, Text: e.Title() + ": " + text})
		}
		for _, point := range e.Points() {
			if !slices.Contains(has.points, point) {
				warn(fmt.Sprintf("the site has no point %.80q", point), point, has.points)
			}
		}
		if e.Kind.Switch() && e.Closed == nil && e.Open == nil && e.Hand == "" {
			warn("its position is not known; give it closed POINT, open POINT, hand closed or hand open", "", nil)
		}
		name, stated := e.Asset, e.Asset != ""
		if !stated {
			name = e.Name
		}
		e.Asset = find(has.assets, name)
		gone := find(has.before, name)
		if e.Asset != "" || !stated && gone == "" {
			continue
		}
		e.Asset = has.successor(gone)
		if e.Asset != "" {
			warn(fmt.Sprintf("the asset %q is gone, and %q, which has its points, stands in for it; write asset %[2]s to settle that", gone, e.Asset), "", nil)
		} else {
			warn(fmt.Sprintf("the site has no asset %.80q", name), name, slices.Sorted(maps.Keys(has.assets)))
		}
	}
	return warnings
}
