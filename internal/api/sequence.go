package api

import (
	"bytes"
	"cmp"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *server) listDisturbances(r *request, in struct {
	ofSite
	period
}) (history.Disturbances, error) {
	span, err := in.spanOr(time.UTC, allTime)
	if err != nil {
		return history.Disturbances{}, err
	}
	filter, err := s.eventFilter(r, eventQuery{ofSite: in.ofSite}, span)
	if err != nil {
		return history.Disturbances{}, err
	}
	return history.FindDisturbances(r.Context(), s.Store, filter, func(id string) []wire.PointInfo {
		if site, ok := s.Fleet.Site(id); ok {
			return site.Points
		}
		return nil
	})
}

func (s *server) exportEvents(r *request, in struct {
	eventQuery
	Format string `query:"format" enum:"csv,xlsx"`
	Zone   string `query:"timezone" doc:"In which the file gives its times; UTC by default"`
}) (download, error) {
	format := cmp.Or(in.Format, "csv")
	zone, err := time.LoadLocation(in.Zone)
	if err != nil || in.Zone == "Local" {
		return download{}, badRequest("timezone=%.60q is not a time zone such as Asia/Kolkata", in.Zone)
	} else if format != "csv" && format != "xlsx" {
		return download{}, badRequest("format=%.60q is not csv or xlsx", format)
	}
	span, err := in.spanOr(zone, allTime)
	if err != nil {
		return download{}, err
	}
	filter, err := s.eventFilter(r, in.eventQuery, span)
	if err != nil {
		return download{}, err
	}
	events, err := s.Store.Events(r.Context(), filter, nil, history.MaxExported+1)
	if err != nil {
		return download{}, err
	} else if len(events) > history.MaxExported {
		return download{}, badRequest("a file holds up to %d events; narrow the range or choose a site", history.MaxExported)
	}
	var file bytes.Buffer
	kind, table := "text/csv; charset=utf-8", history.EventTable(events, zone)
	if format == "csv" {
		err = export.CSV(&file, table)
	} else {
		kind, err = export.XLSXType, export.XLSX(&file, table)
	}
	return download{"events." + format, kind, file.Bytes()}, err
}
