package history

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// overCapacity is how many times its capacity an asset is believed to make.
const overCapacity = 2

var forever = indices.Span{From: math.MinInt64, To: math.MaxInt64}

// site is which assets and counters a site has had, and when.
type site struct {
	logged []indices.Span
	lives  map[string]life           // of the assets that it has ever described
	shares map[string][]share        // by asset, oldest first
	limits map[string]indices.Limits // by point
}

// life is from when a site first described an asset until it last did.
type life struct {
	indices.Span
	successor bool // it came as another went, and may be that one renamed
}

// share is an asset's part of a counter for a time.
type share struct {
	indices.Span
	record.Counter
	part float64
}

func (s *site) life(asset string) life {
	if l, described := s.lives[asset]; described {
		return l
	}
	return life{Span: forever}
}

// sitesOf reads the sites of some assets, which are in order of site.
func (s *Service) sitesOf(ctx context.Context, assets []Asset, properties map[store.Ref]record.Properties) (map[string]*site, error) {
	ids := make([]string, len(assets))
	for i, a := range assets {
		ids[i] = a.Site
	}
	records, err := s.store.SiteRecords(ctx, slices.Compact(ids))
	sites := make(map[string]*site, len(records))
	for id, r := range records {
		r.Eras = append(r.Eras, record.Present(s.fleet.Description(id)))
		sites[id] = newSite(r, func(asset string) float64 { return properties[store.Ref{Site: id, Name: asset}].Capacity })
	}
	return sites, err
}

func newSite(r record.Site, capacity func(asset string) float64) *site {
	s := &site{logged: r.Logged, lives: map[string]life{}, shares: map[string][]share{}, limits: map[string]indices.Limits{}}
	before := record.Era{Until: forever.From}
	for _, e := range r.Eras {
		span := indices.Span{From: before.Until, To: e.Until}
		dropped := slices.ContainsFunc(before.Assets, func(a record.Asset) bool { return !e.Has(a.Name) })
		for _, a := range e.Assets {
			l, known := s.lives[a.Name]
			if !known {
				l = life{Span: span, successor: dropped}
			}
			l.To = span.To
			s.lives[a.Name] = l
		}
		s.divide(e, span, capacity)
		before = e
	}
	return s
}

// divide shares out an era's counters: by capacity if all the assets on a counter
// have one, and otherwise equally.
func (s *site) divide(e record.Era, span indices.Span, capacity func(asset string) float64) {
	type sharers struct {
		number, rated int
		capacity      float64
		isNew         bool // no earlier era had the counter
	}
	on := map[record.Counter]sharers{}
	for _, a := range e.Assets {
		for _, c := range a.Counters {
			all := on[c]
			all.number, all.capacity, all.isNew = all.number+1, all.capacity+capacity(a.Name), s.limits[c.Point] == nil
			if capacity(a.Name) > 0 {
				all.rated++
			}
			on[c] = all
		}
	}
	limits := map[string]float64{}
	for _, a := range e.Assets {
		for _, c := range a.Counters {
			all := on[c]
			next := share{span, c, 1 / float64(all.number)}
			limits[c.Point] = max(limits[c.Point], 0)
			if all.rated == all.number {
				next.part = capacity(a.Name) / all.capacity
				if size, _ := unitOf(c); c.Name == indices.Energy && size > 0 {
					limits[c.Point] = overCapacity * all.capacity / size
				}
			}
			s.addShare(a.Name, next, all.isNew)
		}
	}
	for point, perHour := range limits {
		if l := s.limits[point]; l == nil || l[len(l)-1].PerHour != perHour {
			s.limits[point] = append(l, indices.Limit{From: span.From, PerHour: perHour})
		}
	}
}

func (s *site) addShare(asset string, next share, newCounter bool) {
	shares := s.shares[asset]
	for i, last := range slices.Backward(shares) {
		if last.Name != next.Name {
			continue
		}
		if last.Counter == next.Counter && last.part == next.part && last.To == next.From {
			shares[i].To = next.To
			return
		}
		newCounter = false
	}
	if newCounter { // a backlog of readings can be older than the description that names it
		next.From = forever.From
	}
	s.shares[asset] = append(shares, next)
}

// unitOf gives the unit that a counter's figure is in, and the size of its own in that.
func unitOf(c record.Counter) (size float64, unit string) {
	if c.Name == indices.Energy {
		return indices.KilowattHours(c.Unit), "kWh"
	}
	if size := indices.CubicMetres(c.Unit); c.Name == indices.Water && size > 0 {
		return size, indices.WaterUnit
	}
	return 1, strings.TrimSpace(c.Unit)
}
