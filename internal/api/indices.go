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

// asset names the asset in the request's path.
func (r *request) asset() []store.Ref {
	return []store.Ref{{Site: r.PathValue("site"), Name: r.PathValue("asset")}}
}

// days reads from and to, where a date means that day at each site.
func (r *request) days() (history.Range, error) {
	span, err := r.span(time.UTC)
	isDate := func(name string) bool { return len(r.param(name)) == len(time.DateOnly) }
	return history.Range{Span: span, FromDate: isDate("from") || isDate("to") && r.param("from") == "", ToDate: isDate("to")}, err
}

// group lists the assets that pass the request's filters.
func (s *server) group(r *request) ([]history.Asset, error) {
	query := r.URL.Query()
	list := func(name string) []string {
		return slices.DeleteFunc(query[name], func(value string) bool { return value == "" })
	}
	return s.selectAssets(history.Filter{Sites: list("site"), Tags: list("tag"), Kinds: list("kind"), Assets: list("asset")})
}

// selectAssets refuses a misspelt member, which would otherwise drop out of the
// group unnoticed.
func (s *server) selectAssets(f history.Filter) ([]history.Asset, error) {
	for _, id := range f.Sites {
		if !s.Fleet.Has(id) {
			return nil, refuse(http.StatusNotFound, "site %.80q not found", id)
		}
	}
	group := s.History.Select(f)
	if len(group) < len(f.Assets) {
		named := s.History.Select(history.Filter{Assets: f.Assets})
		for _, path := range f.Assets {
			if !slices.ContainsFunc(named, func(a history.Asset) bool { return history.Path(a.Ref) == path }) {
				return nil, refuse(http.StatusNotFound, "asset %.200q not found; write it as SITE/ASSET", path)
			}
		}
	}
	return group, nil
}

func (s *server) figures(r *request, group []history.Asset) (any, error) {
	days, err := r.days()
	if err != nil {
		return nil, err
	}
	report, err := s.History.Report(r.Context(), history.Query{Assets: group, Range: days})
	if err != nil {
		return nil, err
	}
	return report.Figures, nil
}

func (s *server) assetIndices(r *request) (any, error) {
	a := r.asset()[0]
	group := s.History.Select(history.Filter{Sites: []string{a.Site}, Assets: []string{history.Path(a)}})
	if len(group) == 0 {
		return nil, refuse(http.StatusNotFound, "asset %.200q of site %.80q not found", a.Name, a.Site)
	}
	return s.figures(r, group)
}

func (s *server) siteIndices(r *request) (any, error) {
	group, err := s.selectAssets(history.Filter{Sites: []string{r.PathValue("site")}})
	if err != nil {
		return nil, err
	}
	return s.figures(r, group)
}

func (s *server) groupIndices(r *request) (any, error) {
	group, err := s.group(r)
	if err != nil {
		return nil, err
	}
	return s.figures(r, group)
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
	intervals, notes, starts := []interval{}, []note{}, []start{}
	err = s.Store.Histories(r.Context(), r.asset(), span, func(h indices.History) {
		for _, in := range h.Timeline(span) {
			intervals = append(intervals, interval{utc(in.From), utc(in.To), in.State})
		}
		for _, n := range h.Notes {
			if in := n.Within(span); n.Recorded != n.State || n.Cause != "" || n.Derating > 0 {
				notes = append(notes, note{interval{utc(in.From), utc(in.To), n.State}, n.Recorded, n.Cause, n.Derating})
			}
		}
		for _, attempt := range h.Starts {
			starts = append(starts, start{utc(attempt.T), attempt.OK})
		}
	})
	return map[string]any{"intervals": intervals, "notes": notes, "starts": starts}, err
}
