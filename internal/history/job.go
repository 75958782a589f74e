package history

import (
	"context"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// always reaches the end of the year 9999.
var always = indices.Span{To: 253_402_300_799_999}

// job is what the workers on one report share. They only read it.
type job struct {
	store      *store.Store
	calendars  map[*time.Location]*calendar
	whole      indices.Span
	properties map[store.Ref]store.Properties
}

func (s *Service) newJob(ctx context.Context, q Query) (j *job, err error) {
	j = &job{store: s.store}
	j.calendars, j.whole, err = calendars(q.Assets, q.Range, q.By)
	if err == nil {
		j.properties, err = s.store.AssetProperties(ctx)
	}
	return j, err
}

// output is an asset's energy in each period, in kWh.
type output struct {
	kWh   []float64
	since int64 // the start of the day of its counter's first reading
}

// run reports on some assets, and puts each one's figures in rows.
func (j *job) run(ctx context.Context, assets []Asset, rows []AssetFigures) (*part, error) {
	outputs, err := j.outputs(ctx, assets)
	if err != nil {
		return nil, err
	}
	span := j.whole
	if slices.ContainsFunc(assets, func(a Asset) bool { return j.properties[a.Ref].Customers > 0 }) {
		span = always // an interruption counts whole, where it began
	}
	p, i := newPart(), 0
	return p, j.store.ScanHistories(ctx, refs(assets), span, func(h indices.History) {
		rows[i] = j.add(p, assets[i], h, outputs[assets[i].Ref])
		i++
	})
}

func (j *job) outputs(ctx context.Context, assets []Asset) (map[store.Ref]*output, error) {
	metered := slices.DeleteFunc(slices.Clone(assets), func(a Asset) bool { return a.Energy == "" || indices.KilowattHours(a.EnergyUnit) == 0 })
	meters := make([]store.Meter, len(metered))
	for i, a := range metered {
		meters[i] = store.Meter{Ref: a.meter(), Edges: j.calendars[a.Zone].edges}
	}
	outputs := map[store.Ref]*output{}
	return outputs, j.store.Energy(ctx, meters, func(i int, first int64, rises []float64) {
		a := metered[i]
		scale := indices.KilowattHours(a.EnergyUnit) * j.share(a)
		for k := range rises {
			rises[k] *= scale
		}
		outputs[a.Ref] = &output{rises, indices.DateAt(first, a.Zone).Start(a.Zone)}
	})
}

// share is an asset's part of its counter: by capacity if all the assets on
// that counter have one, and otherwise equal.
func (j *job) share(a Asset) float64 {
	total := 0.0
	for _, other := range a.sharers {
		capacity := j.properties[other].Capacity
		total += capacity
		if capacity == 0 {
			return 1 / float64(len(a.sharers))
		}
	}
	return j.properties[a.Ref].Capacity / total
}

func (j *job) add(p *part, a Asset, h indices.History, out *output) AssetFigures {
	c, properties := j.calendars[a.Zone], j.properties[a.Ref]
	var cuts *interruptions
	if properties.Customers > 0 {
		cuts = interruptionsOf(h, always, properties.Customers)
	}
	count := func(into *sums, span indices.Span, first, end int) {
		into.Add(h.Near(span), span)
		if cuts != nil {
			into.supply.Merge(cuts.sums(span))
		}
		if out == nil {
			return
		}
		// A counter runs on while the gateway is off, so unknown time counts here.
		hours, made := span.Within(indices.Span{From: out.since, To: h.Known.To}).Within(h.Known).Hours(), 0.0
		for _, kWh := range out.kWh[first:end] {
			made += kWh
		}
		if hours > 0 || made > 0 {
			into.AddEnergy(made, properties.Capacity*hours)
		}
	}
	var own sums
	count(&own, c.span, 0, len(c.edges)-1)
	p.total.merge(&own)
	for i, date := range c.dates {
		count(p.period(date), c.period(i), i, i+1)
	}
	for _, n := range h.Notes {
		if in := n.Within(c.span); n.Cause != "" && n.State.Outage() && in.From < in.To {
			p.causes[n.Cause] += in.To - in.From
		}
	}
	return AssetFigures{a.Site, a.SiteName, a.Name, a.Kind, a.Zone.String(), properties, own.figures()}
}
