package history

import (
	"context"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// always reaches the end of the year 9999.
var always = indices.Span{To: 253_402_300_799_999}

// job is what the workers on one report share. They only read it.
type job struct {
	*Service
	calendars           map[*time.Location]*calendar
	whole               indices.Span
	properties          map[store.Ref]record.Properties
	majorEvents, bySite bool
}

func (s *Service) newJob(ctx context.Context, q Query) (j *job, err error) {
	j = &job{Service: s, majorEvents: q.MajorEvents, bySite: q.bySite}
	j.calendars, j.whole, err = calendars(q.Assets, q.Range, q.By)
	if err == nil {
		j.properties, err = s.store.AssetProperties(ctx)
	}
	return j, err
}

// output is what an asset's share of a counter came to in each period.
type output struct {
	name, unit string
	amounts    []float64
	during     indices.Span // from the day of the counter's first reading
}

// run reports on some assets, and puts each one's figures in rows.
func (j *job) run(ctx context.Context, assets []Asset, rows []AssetFigures) (*part, error) {
	sites, err := j.sitesOf(ctx, assets, j.properties)
	if err != nil {
		return nil, err
	}
	p, i := newPart(), 0
	outputs, err := j.outputs(ctx, p, assets, sites)
	if err != nil {
		return nil, err
	}
	span := j.whole
	if slices.ContainsFunc(assets, func(a Asset) bool { return j.properties[a.Ref].Customers > 0 }) {
		span = always // an interruption counts whole, where it began
	}
	return p, j.store.ScanHistories(ctx, refs(assets), span, func(h indices.History) {
		rows[i] = j.add(p, assets[i], sites[assets[i].Site], h, outputs[assets[i].Ref])
		i++
	})
}

func (j *job) outputs(ctx context.Context, p *part, assets []Asset, sites map[string]*site) (map[store.Ref][]output, error) {
	var (
		meters []record.Meter
		owners []Asset
		shares []share
	)
	for _, a := range assets {
		c := j.calendars[a.Zone]
		for _, s := range sites[a.Site].shares[a.Name] {
			if size, _ := unitOf(s.Counter); size == 0 || s.Within(c.span).Hours() == 0 {
				continue
			}
			m := record.Meter{Site: a.Site, Point: s.Point, Limits: sites[a.Site].limits[s.Point], Edges: slices.Clone(c.edges)}
			for i, edge := range m.Edges {
				m.Edges[i] = min(max(edge, s.From), s.To)
			}
			meters, owners, shares = append(meters, m), append(owners, a), append(shares, s)
		}
	}
	outputs := map[store.Ref][]output{}
	return outputs, j.store.Rises(ctx, meters, func(i int, r record.Reading) {
		a, s := owners[i], shares[i]
		size, unit := unitOf(s.Counter)
		for k := range r.Rises {
			r.Rises[k] *= size * s.part
		}
		counting := indices.Span{From: indices.DateAt(r.First, a.Zone).Start(a.Zone), To: always.To}
		outputs[a.Ref] = append(outputs[a.Ref], output{s.Name, unit, r.Rises, counting.Within(s.Span)})
		if len(r.Leaps) > 0 {
			first := r.Leaps[0]
			p.setAside = append(p.setAside, SetAside{a.Site, a.SiteName, a.Name, a.Zone.String(), s.Point, len(r.Leaps), utc(first.T), first.From, first.To})
		}
	})
}

func (j *job) add(p *part, a Asset, at *site, h indices.History, outputs []output) AssetFigures {
	c, properties, life := j.calendars[a.Zone], j.properties[a.Ref], at.life(a.Name)
	if a.Retired != 0 {
		life.To = max(life.From, min(life.To, a.Retired))
	}
	var cuts *interruptions
	if properties.Customers > 0 {
		cuts = interruptionsOf(h, properties.Customers, life, at.logged)
		if j.majorEvents {
			cuts.addDays(p.days, c.span, a.Zone)
		}
	}
	count := func(into *sums, span indices.Span, first, end int) {
		into.AddLife(h.Near(span), span, life.Span)
		if cuts != nil {
			into.supply.Merge(cuts.sums(span))
		}
		for _, out := range outputs {
			// A counter runs on while the gateway is off, so unknown time counts here.
			hours, made := span.Within(out.during).Within(h.Known).Hours(), 0.0
			for _, amount := range out.amounts[first:end] {
				made += amount
			}
			switch {
			case hours == 0 && made == 0:
			case out.name == indices.Energy:
				into.AddEnergy(made, properties.Capacity*hours)
			default:
				into.AddTotal(indices.Total{Name: out.name, Unit: out.unit, Total: made})
			}
		}
	}
	var own sums
	count(&own, c.span, 0, len(c.edges)-1)
	group := &p.totals
	if j.bySite {
		group = p.site(a.Site)
	}
	group.total.merge(&own)
	for i, date := range c.dates {
		count(group.period(date), c.period(i), i, i+1)
	}
	for _, n := range h.Notes {
		if in := n.Within(c.span); n.Cause != "" && n.State.Outage() && in.From < in.To {
			p.causes[n.Cause] += in.To - in.From
		}
	}
	return AssetFigures{a.Site, a.SiteName, a.Name, a.Kind, a.Zone.String(), properties, own.figures()}
}
