package api

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/forecast"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// asset names the asset in the request's path.
func (r *request) asset() []store.Ref {
	return []store.Ref{{Site: r.PathValue("site"), Name: r.PathValue("asset")}}
}

func (s *server) assetsWhere(keep func(fleet.Asset) bool) []store.Ref {
	var refs []store.Ref
	for _, a := range s.Fleet.Assets() {
		if keep(a) {
			refs = append(refs, a.Ref)
		}
	}
	return refs
}

func (s *server) figures(r *request, assets []store.Ref, span indices.Span) (any, error) {
	var tally indices.Tally
	err := s.Store.Histories(r.Context(), assets, span, func(h indices.History) { tally.Add(h, span) })
	return tally.Figures(), err
}

func (s *server) assetIndices(r *request) (any, error) {
	span, err := s.siteSpan(r)
	if err != nil {
		return nil, err
	}
	return s.figures(r, r.asset(), span)
}

func (s *server) siteIndices(r *request) (any, error) {
	span, err := s.siteSpan(r)
	if err != nil {
		return nil, err
	}
	return s.figures(r, s.assetsWhere(func(a fleet.Asset) bool { return a.Site == r.PathValue("site") }), span)
}

func (s *server) groupIndices(r *request) (any, error) {
	span, err := r.span(time.UTC)
	if err != nil {
		return nil, err
	}
	query := r.URL.Query()
	passes := func(filter string, has ...string) bool {
		wanted := query[filter]
		return strings.Join(wanted, "") == "" || slices.ContainsFunc(has, func(h string) bool { return slices.Contains(wanted, h) })
	}
	// A misspelt member would otherwise drop out of the group unnoticed.
	for _, id := range query["site"] {
		if id != "" && !s.Fleet.Has(id) {
			return nil, refuse(http.StatusNotFound, "site %.80q not found", id)
		}
	}
	missing := slices.Clone(query["asset"])
	assets := s.assetsWhere(func(a fleet.Asset) bool {
		path := a.Site + "/" + a.Name
		missing = slices.DeleteFunc(missing, func(m string) bool { return m == path })
		return passes("site", a.Site) && passes("asset", path) && passes("kind", a.Kind) && passes("tag", a.Tags...)
	})
	if len(missing) > 0 && missing[0] != "" {
		return nil, refuse(http.StatusNotFound, "asset %.200q not found; write it as SITE/ASSET", missing[0])
	}
	return s.figures(r, assets, span)
}

func (s *server) assetStates(r *request) (any, error) {
	span, err := s.siteSpan(r)
	if err != nil {
		return nil, err
	}
	type interval struct {
		From  time.Time       `json:"from"`
		To    time.Time       `json:"to"`
		State wire.AssetState `json:"state"`
	}
	type start struct {
		T  time.Time `json:"t"`
		OK bool      `json:"ok"`
	}
	intervals, starts := []interval{}, []start{}
	err = s.Store.Histories(r.Context(), r.asset(), span, func(h indices.History) {
		for _, in := range h.Timeline(span) {
			intervals = append(intervals, interval{utc(in.From), utc(in.To), in.State})
		}
		for _, attempt := range h.Starts {
			starts = append(starts, start{utc(attempt.T), attempt.OK})
		}
	})
	return map[string]any{"intervals": intervals, "starts": starts}, err
}

func (s *server) assetRisk(r *request) (any, error) {
	view, err := s.site(r.PathValue("site"))
	if err != nil {
		return nil, err
	}
	state := wire.Unknown
	for _, a := range view.Assets {
		if a.Name == r.PathValue("asset") {
			state = a.State
		}
	}
	var risk forecast.Risk
	err = s.Store.Histories(r.Context(), r.asset(), allTime, func(h indices.History) { risk = forecast.TwoState(h, state) })
	return risk, err
}
