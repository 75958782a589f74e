package api

import (
	"bytes"
	"cmp"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/history"
)

type siteReportQuery struct {
	groupQuery
	period
	Target string `query:"target" as:"number" doc:"The availability that a site should reach, in percent; 95 by default"`
}

func (s *server) getSiteReport(r *request, in siteReportQuery) (*history.SiteReport, error) {
	q, err := s.historyQuery(r, reportQuery{groupQuery: in.groupQuery, period: in.period})
	if err != nil {
		return nil, err
	}
	target, err := strconv.ParseFloat(cmp.Or(in.Target, strconv.Itoa(history.DefaultTarget)), 64)
	if err != nil {
		return nil, badRequest("target=%.40q is not a percentage such as 97.5", in.Target)
	}
	return s.History.BySite(r.Context(), q.Assets, q.Range, target)
}

func (s *server) exportSiteReport(r *request, in siteReportQuery) (download, error) {
	report, err := s.getSiteReport(r, in)
	if err != nil {
		return download{}, err
	}
	var file bytes.Buffer
	err = export.XLSX(&file, report.Tables()...)
	return download{report.FileName(), export.XLSXType, file.Bytes()}, err
}
