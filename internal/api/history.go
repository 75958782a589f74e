package api

import (
	"bytes"
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// HistoryServices is what the history routes are built on.
type HistoryServices struct {
	History *history.Service
}

func (s *server) historyRoutes() []route {
	// A spreadsheet, read or written, can take hundreds of megabytes.
	sheets := make(gate, 1)
	routes := []route{
		{"GET /indices/report", store.Viewer, http.StatusOK, s.indicesReport},
		{"GET /indices/intervals", store.Viewer, http.StatusOK, s.listIntervals},
		{"GET /indices/export", store.Viewer, 0, oneAtATime(sheets, s.exportIndices)},
		{"GET /assets", store.Viewer, http.StatusOK, s.listAssets},
		{"PATCH /sites/{site}/assets/{asset}", store.Operator, http.StatusOK, s.setAssetProperties},
		{"GET /causes", store.Viewer, http.StatusOK, s.listCauses},
		{"GET /corrections", store.Viewer, http.StatusOK, s.listCorrections},
		{"POST /sites/{site}/assets/{asset}/corrections", store.Operator, http.StatusCreated, s.addCorrection},
		{"DELETE /corrections/{correction}", store.Operator, http.StatusNoContent, s.withdrawCorrection},
		{"GET /imports", store.Viewer, http.StatusOK, s.listImports},
		{"POST /imports/preview", store.Operator, http.StatusOK, oneAtATime(sheets, s.previewImport)},
		{"POST /imports", store.Operator, http.StatusOK, oneAtATime(sheets, s.addImport)},
		{"DELETE /imports/{import}", store.Operator, http.StatusNoContent, s.undoImport},
	}
	for i, plain := range routes {
		routes[i].handle = func(r *request) (any, error) {
			answer, err := plain.handle(r)
			if errors.As(err, new(history.Invalid)) || errors.Is(err, history.ErrNoOutage) {
				err = badRequest("%v", err)
			}
			return answer, err
		}
	}
	return routes
}

func oneAtATime(g gate, handle func(*request) (any, error)) func(*request) (any, error) {
	return func(r *request) (answer any, err error) {
		left := g.run(r, func() { answer, err = handle(r) })
		return answer, cmp.Or(left, err)
	}
}

func (s *server) historyQuery(r *request) (q history.Query, err error) {
	q.Assets, err = s.group(r)
	if err == nil {
		q.Range, err = r.days()
	}
	q.By = r.param("by")
	return q, err
}

func (s *server) indicesReport(r *request) (any, error) {
	q, err := s.historyQuery(r)
	if err != nil {
		return nil, err
	}
	limit, err := r.limit()
	if err != nil {
		return nil, err
	}
	report, err := s.History.Report(r.Context(), q)
	if err != nil {
		return nil, err
	}
	err = report.Worst(cmp.Or(r.param("sort"), "af"))
	report.Assets = report.Assets[:min(limit, len(report.Assets))]
	return report, err
}

func (r *request) selection() history.Selection {
	sel := history.Selection{Cause: r.param("cause"), Only: r.param("only")}
	for state := range strings.FieldsFuncSeq(r.param("state"), func(c rune) bool { return c == ',' }) {
		sel.States = append(sel.States, wire.AssetState(state))
	}
	return sel
}

func (s *server) listIntervals(r *request) (any, error) {
	q, err := s.historyQuery(r)
	if err != nil {
		return nil, err
	}
	sel := r.selection()
	sel.Limit, err = r.limit()
	if err != nil {
		return nil, err
	}
	sel.Offset, err = strconv.Atoi(cmp.Or(r.param("offset"), "0"))
	if err != nil || sel.Offset < 0 {
		return nil, badRequest("offset=%.60q is not a whole number of 0 or more", r.param("offset"))
	}
	return s.History.Intervals(r.Context(), q.Assets, q.Range, sel)
}

func (s *server) exportIndices(r *request) (any, error) {
	format, name := cmp.Or(r.param("format"), "csv"), r.param("table")
	if format == "csv" {
		name = cmp.Or(name, "assets")
	} else if format != "xlsx" {
		return nil, badRequest("format=%.40q is neither csv nor xlsx", format)
	}
	q, err := s.historyQuery(r)
	if err != nil {
		return nil, err
	}
	tables, err := s.exportTables(r, q, name)
	if err != nil {
		return nil, err
	}
	var file bytes.Buffer
	kind := "text/csv; charset=utf-8"
	if format == "csv" {
		err = export.CSV(&file, tables[0])
	} else {
		kind, err = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", export.XLSX(&file, tables...)
	}
	if err != nil {
		return nil, err
	}
	days := utc(q.Range.From).Format(time.DateOnly) + "-to-" + utc(q.Range.To-1).Format(time.DateOnly)
	r.w.Header().Set("Content-Type", kind)
	r.w.Header().Set("Content-Disposition", `attachment; filename="`+cmp.Or(name, "indices")+"-"+days+"."+format+`"`)
	// A stalled download must not keep others from theirs for long.
	_ = http.NewResponseController(r.w).SetWriteDeadline(time.Now().Add(2 * time.Minute))
	_, _ = r.w.Write(file.Bytes()) // the client has left
	return nil, nil
}

// exportTables gives the table of that name, or without one all of the report's.
func (s *server) exportTables(r *request, q history.Query, name string) ([]export.Table, error) {
	if name == "intervals" {
		sel := r.selection()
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
	for _, filter := range []string{"tag", "kind", "site", "asset"} {
		if values := strings.Join(r.URL.Query()[filter], " or "); values != "" {
			group = append(group, filter+" "+values)
		}
	}
	bound := func(name string, t int64) string { return cmp.Or(r.param(name), utc(t).Format(time.RFC3339)) }
	tables := report.Tables(cmp.Or(strings.Join(group, ", "), "fleet"), bound("from", q.Range.From), bound("to", q.Range.To))
	tables = slices.DeleteFunc(tables, func(t export.Table) bool { return name != "" && t.Name != name })
	if len(tables) == 0 {
		return nil, badRequest("table=%.40q is none of summary, assets, periods, causes and intervals", name)
	}
	return tables, nil
}
