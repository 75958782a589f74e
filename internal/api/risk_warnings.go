package api

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/yield/lowyield"
)

// assetChoice narrows a list of assets.
type assetChoice struct {
	ofSite
	ofTag
	Kind string `query:"kind" doc:"Only the assets of this kind"`
}

// chosen reports whether the caller may see an asset, and asked for it.
func (s *server) chosen(r *request, c assetChoice, site, kind string) bool {
	return (c.Site == "" || c.Site == site) && (c.Kind == "" || c.Kind == kind) &&
		(c.Tag == "" || slices.Contains(s.Fleet.Tags(site), c.Tag)) && s.sees(r, site)
}

func (s *server) getTrackRecord(r *request, in struct {
	assetChoice
	limited
	From string `query:"from" doc:"An RFC 3339 time, or a date in UTC. By default, the beginning"`
	To   string `query:"to" doc:"Likewise, and excluded"`
}) (assetrisk.TrackRecord, error) {
	span, err := period{in.From, in.To}.spanOr(time.UTC, allTime)
	if err != nil {
		return assetrisk.TrackRecord{}, err
	}
	return s.AssetRisk.TrackRecord(assetrisk.RecordQuery{Span: span, WatchedSince: s.Drift.WatchedSince, Limit: in.limit(),
		Keep: func(e *assetrisk.Estimate) bool { return s.chosen(r, in.assetChoice, e.Site, e.Kind) }}), nil
}

type yieldList struct {
	Yields []lowyield.Yield `json:"yields"`
	Total  int              `json:"total"`
}

func (s *server) listYields(r *request, in struct {
	assetChoice
	limited
}) (yieldList, error) {
	list := yieldList{Yields: []lowyield.Yield{}}
	for _, y := range s.Yields.Yields() {
		if !s.chosen(r, in.assetChoice, y.Site, y.Kind) {
			continue
		}
		list.Total++
		if len(list.Yields) < in.limit() {
			list.Yields = append(list.Yields, y)
		}
	}
	return list, nil
}
