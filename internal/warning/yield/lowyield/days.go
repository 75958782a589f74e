package lowyield

import (
	"context"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/yield"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// keptDays lets a warning stand for most of a year against the days before it.
	keptDays   = 400
	readAtOnce = 100 // pumps in one transaction
	// A day says nothing of a pump that was out, or unheard of, for more hours than these.
	mostOut, mostUnknown = 0.5, 20
)

// solar matches the kinds of asset whose energy follows the sun.
var solar = regexp.MustCompile(`(?i)pump|well|borehole|solar|inverter|\bpv`)

// pump is an asset with its days.
type pump struct {
	history.Asset
	days yield.Pump
	// A record from before `from` is late, and one from `to` on ends another day.
	from, to int64

	neighbours []store.Ref
	result     yield.Result
}

func (p *pump) meter() store.Ref { return store.Ref{Site: p.Site, Name: p.Energy} }

// pumpsOf picks the solar assets that have an energy counter to themselves.
func pumpsOf(assets []history.Asset) (pumps []*pump) {
	users, isSolar := map[store.Ref]int{}, map[string]bool{}
	for _, a := range assets {
		if a.Retired != 0 {
			continue
		}
		p, name := &pump{Asset: a}, a.Kind
		if name == "" {
			name = a.Name
		}
		if _, known := isSolar[name]; !known {
			isSolar[name] = solar.MatchString(name)
		}
		users[p.meter()]++
		if isSolar[name] && a.Energy != "" && indices.KilowattHours(a.EnergyUnit) > 0 {
			pumps = append(pumps, p)
		}
	}
	return slices.DeleteFunc(pumps, func(p *pump) bool { return users[p.meter()] > 1 })
}

// read gives the pumps their days, up to the last that has ended at their sites.
func (s *Service) read(ctx context.Context, pumps []*pump, now time.Time) error {
	edgesIn := map[*time.Location][]int64{}
	assets := make([]history.Asset, len(pumps))
	for i, p := range pumps {
		assets[i] = p.Asset
	}
	counters, err := s.history.Counters(ctx, assets)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(pumps, readAtOnce) {
		meters, refs := make([]record.Meter, len(some)), make([]store.Ref, len(some))
		for i, p := range some {
			p.days = yield.Pump{First: indices.DateAt(now.UnixMilli(), p.Zone) - keptDays}
			if edgesIn[p.Zone] == nil {
				for d := range indices.Date(keptDays + 1) {
					edgesIn[p.Zone] = append(edgesIn[p.Zone], (p.days.First + d).Start(p.Zone))
				}
			}
			meters[i], refs[i] = record.Meter{Site: p.Site, Point: p.Energy, Limits: counters[p.meter()].Limits, Edges: edgesIn[p.Zone]}, p.Ref
		}
		began := make([]int64, len(some))
		err := s.store.Rises(ctx, meters, func(i int, r record.Reading) {
			p := some[i]
			began[i], p.days.KWh = r.First, make([]float32, len(r.Rises))
			for d, rise := range r.Rises {
				p.days.KWh[d] = float32(rise * indices.KilowattHours(p.EnergyUnit))
			}
		})
		if err != nil {
			return err
		}
		i := 0
		span := indices.Span{From: now.AddDate(0, 0, -keptDays-2).UnixMilli(), To: now.UnixMilli()}
		err = s.store.ScanHistories(ctx, refs, span, func(h indices.History) {
			s.trim(some[i], h, meters[i].Edges, began[i])
			i++
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// trim keeps the days that the counter's readings cover, and blanks those that
// say nothing of the pump's health.
func (s *Service) trim(p *pump, h indices.History, edges []int64, began int64) {
	site, _ := s.fleet.Site(p.Site) // one that has just gone has no values
	latest := site.Values[p.Energy]
	first, _ := slices.BinarySearch(edges, began)
	after, _ := slices.BinarySearch(edges, min(h.Known.To, latest.T.UnixMilli())+1)
	end := max(after-1, 0)
	p.from, p.to = edges[end], (p.days.First + indices.Date(end) + 1).Start(p.Zone)
	end = min(end, len(p.days.KWh))
	// A counter that cannot be read seems to stand still.
	for latest.V == nil && end > first && p.days.KWh[end-1] == 0 {
		end--
	}
	if first >= end {
		p.days.KWh = nil
		return
	}
	p.days.First, p.days.KWh = p.days.First+indices.Date(first), slices.Clone(p.days.KWh[first:end])
	blank(p.days.KWh, h, edges[first:end+1])
}

func blank(kWh []float32, h indices.History, edges []int64) {
	out, unknown := make([]float64, len(kWh)), make([]float64, len(kWh))
	stated := slices.ContainsFunc(h.Changes, func(c indices.Change) bool { return c.State != wire.Unknown })
	d := 0
	for _, in := range h.Timeline(indices.Span{From: edges[0], To: edges[len(kWh)]}) {
		for ; d < len(kWh); d++ {
			hours := in.Within(indices.Span{From: edges[d], To: edges[d+1]}).Hours()
			if in.State.Outage() {
				out[d] += hours
			} else if in.State == wire.Unknown && stated {
				unknown[d] += hours
			}
			if in.To <= edges[d+1] {
				break
			}
		}
	}
	for d := range kWh {
		// What a counter gained in a gap is spread over it, and so over the days on both sides.
		if out[d] > mostOut || slices.Max(unknown[max(d-1, 0):min(d+2, len(kWh))]) > mostUnknown {
			kWh[d] = float32(math.NaN())
		}
	}
}
