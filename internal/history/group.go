package history

import (
	"cmp"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// Asset is a member of a group.
type Asset struct {
	fleet.Asset
	SiteName string
	Zone     *time.Location
}

// Path names an asset as SITE/ASSET.
func Path(a store.Ref) string { return a.Site + "/" + a.Name }

// Filter selects the assets that pass each of its lists that is not empty.
type Filter struct {
	Sites, Tags, Kinds []string
	Assets             []string // as Path gives them
}

// Select lists the assets that pass f, in order of site and name.
func (s *Service) Select(f Filter) []Asset {
	passes := func(wanted []string, has ...string) bool {
		return len(wanted) == 0 || slices.ContainsFunc(has, func(h string) bool { return slices.Contains(wanted, h) })
	}
	var (
		group []Asset
		site  fleet.View
	)
	for _, a := range s.fleet.Assets() {
		if !passes(f.Sites, a.Site) || !passes(f.Tags, a.Tags...) || !passes(f.Kinds, a.Kind) || !passes(f.Assets, Path(a.Ref)) {
			continue
		}
		if site.ID != a.Site {
			site, _ = s.fleet.Site(a.Site)
		}
		if site.About != nil { // or it has just been deleted
			group = append(group, Asset{a, site.Name, cmp.Or(s.zone(site.Timezone), time.UTC)})
		}
	}
	return group
}

// zone is nil if there is none of that name.
func (s *Service) zone(name string) *time.Location {
	if known, ok := s.zones.Load(name); ok {
		return known.(*time.Location)
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" {
		return nil
	}
	s.zones.Store(name, zone)
	return zone
}

func refs(group []Asset) []store.Ref {
	all := make([]store.Ref, len(group))
	for i, a := range group {
		all[i] = a.Ref
	}
	return all
}

// Range is a span either end of which may be a date, given as its midnight in
// UTC. A date begins at a different time at each site.
type Range struct {
	indices.Span
	FromDate, ToDate bool
}

// Between is the same span at every site.
func Between(span indices.Span) Range { return Range{Span: span} }

// In is the span at a site in zone.
func (r Range) In(zone *time.Location) indices.Span {
	span := r.Span
	if r.FromDate {
		span.From = indices.DateAt(r.From, time.UTC).Start(zone)
	}
	if r.ToDate {
		span.To = indices.DateAt(r.To, time.UTC).Start(zone)
	}
	span.To = max(span.From, span.To)
	return span
}

// Steps that a range can be divided into.
const (
	Day   = "day"
	Month = "month"
)

// maxPeriods is three years of days.
const maxPeriods = 1100

// calendar is a range as one zone sees it.
type calendar struct {
	span  indices.Span
	dates []indices.Date // the first day of each period; none if it is not divided
	edges []int64        // of the periods, or of span
}

func (c *calendar) period(i int) indices.Span {
	return indices.Span{From: c.edges[i], To: c.edges[i+1]}
}

// calendars divides r for each zone in the group, and gives the span that holds all.
func calendars(group []Asset, r Range, by string) (map[*time.Location]*calendar, indices.Span, error) {
	if by != "" && by != Day && by != Month {
		return nil, r.Span, invalid("by=%.40q is neither day nor month", by)
	}
	all, whole := map[*time.Location]*calendar{}, r.Span
	for _, a := range group {
		if all[a.Zone] != nil {
			continue
		}
		c := &calendar{span: r.In(a.Zone)}
		c.edges = []int64{c.span.From}
		if by == "" || c.span.From == c.span.To {
			c.edges = append(c.edges, c.span.To)
		}
		for date := indices.DateAt(c.span.From, a.Zone); c.edges[len(c.edges)-1] < c.span.To; {
			first, next := date, date+1
			if by == Month {
				first, next = date.Month(0), date.Month(1)
			}
			c.dates, c.edges, date = append(c.dates, first), append(c.edges, min(next.Start(a.Zone), c.span.To)), next
			if len(c.dates) > maxPeriods {
				return nil, whole, invalid("the range has more than %d %ss; shorten it, or divide it by month", maxPeriods, by)
			}
		}
		if len(all) == 0 {
			whole = c.span
		}
		all[a.Zone], whole = c, indices.Span{From: min(whole.From, c.span.From), To: max(whole.To, c.span.To)}
	}
	return all, whole, nil
}
