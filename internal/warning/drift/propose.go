package drift

import (
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Proposal is a watch that the units of an asset's points call for.
type Proposal struct {
	Watch     []string           `json:"watch"`
	Given     []string           `json:"given"`
	Direction detector.Direction `json:"direction" enum:"above,below,both"`
	LearnDays int                `json:"learn_days"`
	Shows     string             `json:"shows" doc:"What it can warn of"`
}

func inUnits(units ...string) func(wire.PointInfo) bool {
	return func(p wire.PointInfo) bool { return !p.Bool && slices.Contains(units, p.Unit) }
}

func isTemperature(p wire.PointInfo) bool { return detector.IsTemperature(p.Unit) }

func mentions(p wire.PointInfo, choices ...string) bool {
	name := words(p.Name)
	return slices.ContainsFunc(choices, func(word string) bool { return strings.Contains(name, " "+word+" ") })
}

// isModelled reports whether a thermal model works the point out, so that it can show no fault of its own.
func isModelled(p wire.PointInfo) bool {
	return strings.HasPrefix(p.Name, site.CalculatedDevice+".") && (strings.HasSuffix(p.Name, "_"+site.HotSpot) || strings.HasSuffix(p.Name, "_"+site.TopOil))
}

func isAir(p wire.PointInfo) bool {
	return isTemperature(p) && mentions(p, "air", "ambient", "amb", "outside", "outdoor", "room")
}

// Propose gives the watches for an asset, the most telling first.
func (s *Site) Propose(asset wire.AssetInfo) (proposals []Proposal) {
	var own []wire.PointInfo
	var air []string
	for i, p := range s.points {
		if mentions(p, "setpoint", "limit", "rated", "max", "min") || isModelled(p) {
			continue
		}
		if s.owns(asset, i) {
			own = append(own, p)
		}
		if air == nil && isAir(p) && !s.isSibling(s.owners[i], asset) {
			air = []string{p.Name}
		}
	}
	named := func(most int, test func(wire.PointInfo) bool) (names []string) {
		for _, p := range own {
			if len(names) < most && test(p) {
				names = append(names, p.Name)
			}
		}
		return names
	}
	// A drive's DC side follows the sun, and a grid's frequency is no speed.
	motorSide := func(p wire.PointInfo) bool { return !mentions(p, "dc", "pv", "grid", "line", "mains") }
	currents := named(3, func(p wire.PointInfo) bool { return inUnits("A")(p) && motorSide(p) })
	power := named(1, inUnits("kW", "W", "MW", "kVA", "MVA"))
	speed := named(1, func(p wire.PointInfo) bool { return inUnits("Hz", "rpm")(p) && motorSide(p) })
	drawn := currents
	if drawn == nil {
		drawn = power
	}
	if drawn != nil && speed != nil && !slices.Contains([]string{"transformer", "feeder", "line", "busbar"}, asset.Kind) {
		// The air moves a current so little that giving it adds more error than it takes away.
		proposals = append(proposals, Proposal{drawn, speed, detector.Above, 10, "Worn bearings, silt or a dragging impeller"})
	}
	hot := named(MaxPoints, func(p wire.PointInfo) bool { return isTemperature(p) && !isAir(p) })
	if hot != nil && drawn != nil {
		proposals = append(proposals, Proposal{hot, slices.Concat(drawn, air), detector.Above, 30, "Failing cooling, or a hot bearing or joint"})
	}
	if shaking := named(MaxPoints, inUnits("mm/s", "g", "m/s2", "m/s²")); shaking != nil {
		proposals = append(proposals, Proposal{shaking, append([]string{}, speed...), detector.Above, 30, "Imbalance, looseness or a damaged bearing"})
	}
	return proposals
}
