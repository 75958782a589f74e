package drift

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// assetMark stands for the asset's name in a relation's points.
const assetMark = "{asset}"

// Site is what a site has, as far as it tells whose each point is.
type Site struct {
	assets []wire.AssetInfo
	points []wire.PointInfo
	owners []string // of each point; empty for one that is shared, or nobody's
}

// NewSite gives a point to the asset that is named in it, as in "well2.current";
// or else to the one that the site says; or else, of several of a kind, to the one
// whose number its device has, as drive2 has that of well2.
func NewSite(assets []wire.AssetInfo, points []wire.PointInfo) *Site {
	s := &Site{assets: assets, points: points, owners: make([]string, len(points))}
	stated := slices.ContainsFunc(points, func(p wire.PointInfo) bool { return p.Asset != "" })
	for i, p := range points {
		spaced, longest := words(p.Name), 0
		s.owners[i] = p.Asset
		for _, a := range assets {
			if len(a.Name) > longest && strings.Contains(spaced, words(a.Name)) {
				s.owners[i], longest = a.Name, len(a.Name)
			}
		}
		if s.owners[i] == "" && !stated {
			s.owners[i] = s.numbered(p.Name)
		}
	}
	return s
}

// words spells "Well_2.current" as " well 2 current ".
func words(name string) string {
	spaced, last := []rune{' '}, ' '
	for _, r := range strings.ToLower(name) + " " {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			r = ' '
		}
		if last != ' ' && (r == ' ' || unicode.IsDigit(r) != unicode.IsDigit(last)) {
			spaced = append(spaced, ' ')
		}
		if r != ' ' {
			spaced = append(spaced, r)
		}
		last = r
	}
	return string(spaced)
}

func endNumber(name string) string { return name[len(strings.TrimRightFunc(name, unicode.IsDigit)):] }

func (s *Site) numbered(point string) (owner string) {
	device, _, _ := strings.Cut(point, ".")
	for _, a := range s.assets {
		if n := endNumber(a.Name); n == "" || n != endNumber(device) || !s.hasSiblings(a) {
			continue
		}
		if owner != "" {
			return ""
		}
		owner = a.Name
	}
	return owner
}

func (s *Site) hasSiblings(asset wire.AssetInfo) bool {
	return slices.ContainsFunc(s.assets, func(a wire.AssetInfo) bool { return a.Kind == asset.Kind && a.Name != asset.Name })
}

func (s *Site) isSibling(name string, of wire.AssetInfo) bool {
	return slices.ContainsFunc(s.assets, func(a wire.AssetInfo) bool { return a.Name == name && a.Kind == of.Kind && a.Name != of.Name })
}

// role is what a point measures, whichever asset it is of: its name without its
// device and without that of any asset, such as " output current ".
func (s *Site) role(point string) string {
	_, own, dotted := strings.Cut(point, ".")
	if !dotted {
		own = point
	}
	role := words(own)
	for _, a := range s.assets {
		role = strings.ReplaceAll(role, words(a.Name), " ")
	}
	return role
}

// Points finds the points of a relation at an asset, or at the site as a whole for
// an asset without a name. Its error says in a sentence what the site lacks. The
// lists are full even so, with only a name for what is missing.
func (s *Site) Points(r Relation, asset wire.AssetInfo) (readings, conditions []wire.PointInfo, err error) {
	var all []wire.PointInfo
	for i, name := range slices.Concat(r.Watch, r.Given) {
		point, missing := s.point(name, asset, r.Kind != "", i < len(r.Watch))
		all = append(all, point)
		if err == nil {
			err = missing
		}
	}
	return all[:len(r.Watch):len(r.Watch)], all[len(r.Watch):], err
}

// point takes a name as it stands, but for a relation of a kind. That names one
// asset's points, and means the like of them at every other.
func (s *Site) point(name string, asset wire.AssetInfo, forKind, watched bool) (wire.PointInfo, error) {
	exact := !forKind || strings.Contains(name, assetMark)
	name = strings.ReplaceAll(name, assetMark, asset.Name)
	named := slices.IndexFunc(s.points, func(p wire.PointInfo) bool { return p.Name == name })
	alone := !s.hasSiblings(asset)
	if named >= 0 && (exact || alone || s.owners[named] == asset.Name) {
		return s.points[named], nil
	}
	var alike []wire.PointInfo
	for i, p := range s.points {
		if !exact && s.owns(asset, i) && s.role(p.Name) == s.role(name) {
			alike = append(alike, p)
		}
	}
	switch {
	case len(alike) == 1:
		return alike[0], nil
	case named < 0:
		return wire.PointInfo{Name: name}, Invalid(fmt.Sprintf("This site has no point %s.", name))
	case !watched && !s.isSibling(s.owners[named], asset):
		return s.points[named], nil // such as the air's temperature
	}
	return wire.PointInfo{Name: name}, Invalid(fmt.Sprintf("%s may be another %s's, and %s has no one point of its own like it. Give it a watch of its own.", name, asset.Kind, asset.Name))
}

// owns reports whether a point is the asset's. All are, at a site with one asset.
func (s *Site) owns(asset wire.AssetInfo, point int) bool {
	return s.owners[point] == asset.Name || len(s.assets) == 1
}
