package site

import (
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// readCounters reads an asset's energy, its water and its other counters.
func readCounters(s *section, a *Asset) {
	energy, water := s.get(indices.Energy), s.get(indices.Water)
	a.Energy = energy.point()
	if unit := s.points[a.Energy].Unit; a.Energy != "" && (!slices.Contains([]string{"wh", "kwh", "mwh"}, strings.ToLower(unit)) || unit == "mWh") {
		energy.reject("must be a point whose unit is Wh, kWh or MWh")
	}
	counters := map[string]string{}
	if point := water.point(); point != "" {
		counters[indices.Water] = point
		if unit := s.points[point].Unit; unit == "" || indices.CubicMetres(unit) == 0 {
			water.reject("must be a point whose unit is m3, L, kL, ML, ft3, USgal or UKgal")
		}
	}
	for _, counter := range s.get("counters").sections(s.where+": counter", wire.MaxCounters-1) {
		given := counter.need("name")
		name := given.name("counter of "+a.Name, looseName)
		if key := strings.ToLower(name); key == indices.Energy || key == indices.Water {
			given.reject("has a key of its own: write %s: POINT", key)
		}
		counters[name] = counter.need("point").point()
		counter.done()
	}
	if len(counters) > 0 {
		a.Counters = counters
	}
}
