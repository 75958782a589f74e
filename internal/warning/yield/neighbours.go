package yield

import (
	"cmp"
	"math"
	"slices"
)

const (
	mostNeighbours = 8
	// Pumps within nearKm are neighbours. Those that share a tag are too, unless
	// they are known to be more than farKm apart.
	nearKm, farKm = 50, 300
	kmPerDegree   = 111.2
	// mostTried bounds the search among the pumps of a tag.
	mostTried = 200
)

// Place is what decides who a pump's neighbours are.
type Place struct {
	Kind, Zone string
	Tags       []string
	Located    bool
	Lat, Lon   float64 // degrees north and east
}

// km is near enough for places within some hundred kilometres.
func (p Place) km(other Place) float64 {
	east := math.Remainder(p.Lon-other.Lon, 360) * math.Cos((p.Lat+other.Lat)*math.Pi/360)
	return kmPerDegree * math.Hypot(p.Lat-other.Lat, east)
}

// Neighbours gives each pump the nearest of its kind. One that has none near
// gets those of its kind and time zone that share its rarest tag.
func Neighbours(pumps []*Pump) map[*Pump][]*Pump {
	type group struct{ kind, zone, tag string }
	located, tagged := map[string][]*Pump{}, map[group][]*Pump{}
	for _, p := range pumps {
		if p.Located {
			located[p.Kind] = append(located[p.Kind], p)
		}
		for _, tag := range p.Tags {
			tagged[group{p.Kind, p.Zone, tag}] = append(tagged[group{p.Kind, p.Zone, tag}], p)
		}
	}
	of := make(map[*Pump][]*Pump, len(pumps))
	for _, kind := range located {
		slices.SortStableFunc(kind, func(a, b *Pump) int { return cmp.Compare(a.Lat, b.Lat) })
		for i, p := range kind {
			of[p] = nearest(kind, i)
		}
	}
	for _, p := range pumps {
		rarest := math.MaxInt
		if len(of[p]) > 0 {
			continue
		}
		for _, tag := range p.Tags {
			members := tagged[group{p.Kind, p.Zone, tag}]
			if some := p.notFar(members); len(some) > 0 && len(members) < rarest {
				of[p], rarest = some, len(members)
			}
		}
	}
	return of
}

// nearest looks north and south from the i-th pump in order of latitude, as far
// as one could still be nearer.
func nearest(byLatitude []*Pump, i int) []*Pump {
	p := byLatitude[i]
	var found []*Pump
	var distances []float64
	reach := float64(nearKm)
	for _, step := range []int{-1, 1} {
		for j := i + step; j >= 0 && j < len(byLatitude) && kmPerDegree*math.Abs(byLatitude[j].Lat-p.Lat) < reach; j += step {
			km := p.km(byLatitude[j].Place)
			if km >= reach {
				continue
			}
			at, _ := slices.BinarySearch(distances, km)
			found, distances = slices.Insert(found, at, byLatitude[j]), slices.Insert(distances, at, km)
			if len(found) >= mostNeighbours {
				found, distances, reach = found[:mostNeighbours], distances[:mostNeighbours], distances[mostNeighbours-1]
			}
		}
	}
	return found
}

func (p *Pump) notFar(members []*Pump) (some []*Pump) {
	for _, other := range members[:min(len(members), mostTried)] {
		if other != p && (!p.Located || !other.Located || p.km(other.Place) <= farKm) {
			some = append(some, other)
		}
		if len(some) == mostNeighbours {
			break
		}
	}
	return some
}
