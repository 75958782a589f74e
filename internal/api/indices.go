package api

import (
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// days reads from and to, where a date means that day at each site.
func (p period) days() (history.Range, error) {
	span, err := p.span(time.UTC)
	isDate := func(text string) bool { return len(text) == len(time.DateOnly) }
	return history.Range{Span: span, FromDate: isDate(p.From) || isDate(p.To) && p.From == "", ToDate: isDate(p.To)}, err
}

type groupQuery struct {
	Sites  []string `query:"site" doc:"Only the assets at any of these sites"`
	Tags   []string `query:"tag" doc:"Only the assets at sites with any of these tags"`
	Kinds  []string `query:"kind" doc:"Only the assets of any of these kinds"`
	Assets []string `query:"asset" doc:"Only these assets, each as SITE/ASSET"`
}

// visibleAssets lists the assets that pass a filter, and that the caller may see.
func (s *server) visibleAssets(r *request, f history.Filter) []history.Asset {
	return slices.DeleteFunc(s.History.Select(f), func(a history.Asset) bool { return !s.sees(r, a.Site) })
}

// group refuses a misspelt member, which would otherwise drop out of the
// group unnoticed.
func (s *server) group(r *request, in groupQuery) ([]history.Asset, error) {
	f := history.Filter{Sites: in.Sites, Tags: in.Tags, Kinds: in.Kinds, Assets: in.Assets}
	for _, id := range f.Sites {
		if err := s.checkSite(r, id); err != nil {
			return nil, err
		}
	}
	group := s.visibleAssets(r, f)
	if len(group) < len(f.Assets) {
		named := s.visibleAssets(r, history.Filter{Assets: f.Assets})
		for _, path := range f.Assets {
			if !slices.ContainsFunc(named, func(a history.Asset) bool { return history.Path(a.Ref) == path }) {
				return nil, refuse(http.StatusNotFound, "asset %.200q not found; write it as SITE/ASSET", path)
			}
		}
	}
	return group, nil
}

func (s *server) figures(r *request, group []history.Asset, p period) (*history.Figures, error) {
	days, err := p.days()
	if err != nil {
		return nil, err
	}
	report, err := s.History.Report(r.Context(), history.Query{Assets: group, Range: days})
	if err != nil {
		return nil, err
	}
	return &report.Figures, nil
}

func (s *server) getAssetIndices(r *request, in struct {
	assetPath
	period
}) (*history.Figures, error) {
	a := in.ref()
	group := s.History.Select(history.Filter{Sites: []string{a.Site}, Assets: []string{history.Path(a)}})
	if len(group) == 0 {
		return nil, refuse(http.StatusNotFound, "asset %.200q of site %.80q not found", a.Name, a.Site)
	}
	return s.figures(r, group, in.period)
}

func (s *server) getSiteIndices(r *request, in struct {
	sitePath
	period
}) (*history.Figures, error) {
	group, err := s.group(r, groupQuery{Sites: []string{in.Site}})
	if err != nil {
		return nil, err
	}
	return s.figures(r, group, in.period)
}

func (s *server) getIndices(r *request, in struct {
	groupQuery
	period
}) (*history.Figures, error) {
	group, err := s.group(r, in.groupQuery)
	if err != nil {
		return nil, err
	}
	return s.figures(r, group, in.period)
}

type interval struct {
	From  time.Time       `json:"from"`
	To    time.Time       `json:"to"`
	State wire.AssetState `json:"state"`
}

type note struct {
	interval
	Recorded wire.AssetState `json:"recorded"`
	Cause    string          `json:"cause"`
	Derating float64         `json:"derating"`
}

type start struct {
	T  time.Time `json:"t"`
	OK bool      `json:"ok"`
}

type assetStates struct {
	Intervals []interval `json:"intervals"`
	Notes     []note     `json:"notes" doc:"Corrected, explained or derated stretches"`
	Starts    []start    `json:"starts"`
}

func (s *server) getAssetStates(r *request, in struct {
	assetPath
	period
}) (assetStates, error) {
	span, err := s.siteSpan(r, in.Site, in.period)
	if err != nil {
		return assetStates{}, err
	}
	intervals, notes, starts := []interval{}, []note{}, []start{}
	err = s.Store.Histories(r.Context(), []store.Ref{in.ref()}, span, func(h indices.History) {
		for _, in := range h.Timeline(span) {
			intervals = append(intervals, interval{utc(in.From), utc(in.To), in.State})
		}
		for _, n := range h.Notes {
			in := n.Within(span)
			if n.Recorded != n.State || n.Cause != "" || n.Derating > 0 {
				notes = append(notes, note{interval{utc(in.From), utc(in.To), n.State}, n.Recorded, n.Cause, n.Derating})
			}
		}
		for _, attempt := range h.Starts {
			starts = append(starts, start{utc(attempt.T), attempt.OK})
		}
	})
	return assetStates{intervals, notes, starts}, err
}
