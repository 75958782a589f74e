package api

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *server) indicesRoutes() []route {
	return translating(historyRefusal, subject("indices",
		declare("GET /indices", auth.Viewer, filtered, "Give the figures of the fleet, or of a group", s.getIndices).searching(s.searches),
		declare("GET /sites/{site}/indices", auth.Viewer, bySite, "Give the figures of a site's assets together", s.getSiteIndices),
		declare("GET /sites/{site}/assets/{asset}/indices", auth.Viewer, bySite, "Give an asset's figures", s.getAssetIndices),
		declare("GET /sites/{site}/assets/{asset}/states", auth.Viewer, bySite, "List an asset's states and starts", s.getAssetStates),
		declare("GET /indices/report", auth.Viewer, filtered, "Give the figures by period, asset and cause", s.getReport).searching(s.searches),
		declare("GET /indices/intervals", auth.Viewer, filtered, "List the intervals, newest first", s.listIntervals).searching(s.searches),
		declare("GET /indices/export", auth.Viewer, filtered, "Export figures or intervals", s.exportIndices).
			givesFile("text/csv", export.XLSXType).through(s.sheets),
		declare("GET /indices/sites", auth.Viewer, filtered, "Give each site's service by month, against a target", s.getSiteReport).searching(s.searches),
		declare("GET /indices/sites/export", auth.Viewer, filtered, "Export each site's service by month", s.exportSiteReport).
			givesFile(export.XLSXType).through(s.sheets),
		declare("GET /assets", auth.Viewer, filtered, "List the assets", s.listAssets),
		declare("PATCH /sites/{site}/assets/{asset}", auth.Operator, bySite, "Set an asset's capacity, customers and kind", s.setAssetProperties),
	))
}

func historyRefusal(err error) error {
	if errors.As(err, new(history.Invalid)) || errors.Is(err, history.ErrNoOutage) {
		return badRequest("%v", err)
	}
	return err
}

type reportQuery struct {
	groupQuery
	period
	By string `query:"by" enum:"day,month" doc:"Divides the range into periods"`
}

func (s *server) historyQuery(r *request, in reportQuery) (q history.Query, err error) {
	q.Assets, err = s.group(r, in.groupQuery)
	if err == nil {
		q.Range, err = in.days()
	}
	q.By = in.By
	return q, err
}

func (s *server) getReport(r *request, in struct {
	reportQuery
	Sort        string `query:"sort" doc:"The figure by which the worst assets come first; af by default"`
	MajorEvents string `query:"major_events" enum:"1" doc:"Also find the major event days, by the 2.5 beta method"`
	limited
}) (*history.Report, error) {
	q, err := s.historyQuery(r, in.reportQuery)
	if err != nil {
		return nil, err
	}
	q.MajorEvents = in.MajorEvents != ""
	report, err := s.History.Report(r.Context(), q)
	if err != nil {
		return nil, err
	}
	err = report.Worst(cmp.Or(in.Sort, "af"))
	report.Assets = report.Assets[:min(in.limit(), len(report.Assets))]
	return report, err
}

type intervalQuery struct {
	States string `query:"state" doc:"Only the intervals in these states, with commas"`
	Cause  string `query:"cause" doc:"Only the intervals with this root cause"`
	Only   string `query:"only" enum:"corrected,derated,unexplained,supply,failed_starts" doc:"Only the intervals of this sort"`
}

func (in intervalQuery) selection() history.Selection {
	sel := history.Selection{Cause: in.Cause, Only: in.Only}
	for state := range strings.FieldsFuncSeq(in.States, func(c rune) bool { return c == ',' }) {
		sel.States = append(sel.States, wire.AssetState(state))
	}
	return sel
}

func (s *server) listIntervals(r *request, in struct {
	groupQuery
	period
	intervalQuery
	limited
	Offset string `query:"offset" as:"integer"`
}) (*history.Intervals, error) {
	q, err := s.historyQuery(r, reportQuery{groupQuery: in.groupQuery, period: in.period})
	if err != nil {
		return nil, err
	}
	sel := in.selection()
	sel.Limit = in.limit()
	sel.Offset, err = strconv.Atoi(cmp.Or(in.Offset, "0"))
	if err != nil || sel.Offset < 0 {
		return nil, badRequest("offset=%.60q is not a whole number of 0 or more", in.Offset)
	}
	return s.History.Intervals(r.Context(), q.Assets, q.Range, sel)
}

type exportQuery struct {
	Format string `query:"format" enum:"csv,xlsx"`
	Table  string `query:"table" enum:"summary,assets,periods,causes,intervals"`
	reportQuery
	intervalQuery
}

func (s *server) exportIndices(r *request, in exportQuery) (download, error) {
	format, name := cmp.Or(in.Format, "csv"), in.Table
	if format == "csv" {
		name = cmp.Or(name, "assets")
	} else if format != "xlsx" {
		return download{}, badRequest("format=%.40q is neither csv nor xlsx", format)
	}
	q, err := s.historyQuery(r, in.reportQuery)
	if err != nil {
		return download{}, err
	}
	tables, err := s.exportTables(r, in, q, name)
	if err != nil {
		return download{}, err
	}
	var file bytes.Buffer
	kind := "text/csv; charset=utf-8"
	if format == "csv" {
		err = export.CSV(&file, tables[0])
	} else {
		kind, err = export.XLSXType, export.XLSX(&file, tables...)
	}
	if err != nil {
		return download{}, err
	}
	days := utc(q.Range.From).Format(time.DateOnly) + "-to-" + utc(q.Range.To-1).Format(time.DateOnly)
	return download{cmp.Or(name, "indices") + "-" + days + "." + format, kind, file.Bytes()}, nil
}

// exportTables gives the table of that name, or without one all of the report's.
func (s *server) exportTables(r *request, in exportQuery, q history.Query, name string) ([]export.Table, error) {
	if name == "intervals" {
		sel := in.selection()
		sel.Limit = history.MaxIntervals
		page, err := s.History.Intervals(r.Context(), q.Assets, q.Range, sel)
		if err != nil {
			return nil, err
		}
		if page.Total > sel.Limit {
			return nil, badRequest("these are %d intervals and a file holds up to %d; narrow the range or the group", page.Total, sel.Limit)
		}
		return []export.Table{page.Table()}, nil
	}
	if name == "periods" || name == "" {
		q.By = cmp.Or(q.By, history.Month)
	}
	report, err := s.History.Report(r.Context(), q)
	if err != nil {
		return nil, err
	}
	var group []string
	for _, filter := range []struct {
		name   string
		values []string
	}{{"tag", in.Tags}, {"kind", in.Kinds}, {"site", in.Sites}, {"asset", in.Assets}} {
		if len(filter.values) > 0 {
			group = append(group, filter.name+" "+strings.Join(filter.values, " or "))
		}
	}
	bound := func(given string, t int64) string { return cmp.Or(given, utc(t).Format(time.RFC3339)) }
	tables := report.Tables(cmp.Or(strings.Join(group, ", "), "fleet"), bound(in.From, q.Range.From), bound(in.To, q.Range.To))
	tables = slices.DeleteFunc(tables, func(t export.Table) bool { return name != "" && t.Name != name })
	if len(tables) == 0 {
		return nil, badRequest("table=%.40q is none of summary, assets, periods, causes and intervals", name)
	}
	return tables, nil
}
