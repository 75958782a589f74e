package record

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// MaxEras bounds a site's eras. Past it the oldest is forgotten, and the next
// stands for its time too.
const MaxEras = 500

// Era is a time in which a site had the same assets and counters. It begins
// where the one before ends. Figures of the past go by the era that they lie in,
// so renaming an asset or a counter changes none.
type Era struct {
	Until  int64
	Assets []Asset // in order of name
}

// Asset is an asset as its site describes it. It is stored as JSON.
type Asset struct {
	Name     string    `json:"name"`
	Counters []Counter `json:"counters,omitempty"`
}

// Counter is a point that counts something of an asset, such as its energy.
type Counter struct {
	Name  string `json:"name"`
	Point string `json:"point"`
	Unit  string `json:"unit"`
}

// Present is the era of a site's description, which has no end yet.
func Present(d wire.Description) Era {
	e, units := Era{Until: math.MaxInt64}, map[string]string{}
	for _, info := range d.Assets {
		if len(units) == 0 && (info.Energy != "" || len(info.Counters) > 0) {
			for _, p := range d.Points {
				units[p.Name] = p.Unit
			}
		}
		a := Asset{Name: info.Name}
		if info.Energy != "" {
			a.Counters = append(a.Counters, Counter{indices.Energy, info.Energy, units[info.Energy]})
		}
		for _, name := range slices.Sorted(maps.Keys(info.Counters)) {
			point := info.Counters[name]
			if name != indices.Energy || info.Energy == "" {
				a.Counters = append(a.Counters, Counter{name, point, units[point]})
			}
		}
		e.Assets = append(e.Assets, a)
	}
	slices.SortStableFunc(e.Assets, func(a, b Asset) int { return cmp.Compare(a.Name, b.Name) })
	return e
}

// Same reports whether two eras have the same assets and counters.
func (e Era) Same(other Era) bool {
	return slices.EqualFunc(e.Assets, other.Assets, func(a, b Asset) bool { return a.Name == b.Name && slices.Equal(a.Counters, b.Counters) })
}

// Has reports whether the era has an asset of that name.
func (e Era) Has(name string) bool {
	_, found := slices.BinarySearchFunc(e.Assets, name, func(a Asset, name string) int { return cmp.Compare(a.Name, name) })
	return found
}
