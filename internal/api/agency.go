package api

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/auth"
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
	report, err := s.History.BySite(r.Context(), q.Assets, q.Range, target)
	if err != nil || len(in.Kinds)+len(in.Assets) > 0 { // what assets a site has is not known until it connects
		return report, err
	}
	tagged := (&auth.Limits{Tags: in.Tags}).Scope()
	report.Mention(slices.DeleteFunc(s.Fleet.NeverHeard(), func(id string) bool {
		chosen := (len(in.Sites) == 0 || slices.Contains(in.Sites, id)) && (len(in.Tags) == 0 || tagged.Allows(id, s.Fleet.Tags(id)))
		return !chosen || !s.sees(r, id)
	}))
	return report, nil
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
