package api

import (
	"fmt"
	"net/http"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxUpload is a table.MaxFile in base64, with room for the choices.
const maxUpload = table.MaxFile/3*4 + 2<<20

func (s *server) historyRoutes() []route {
	return translating(historyRefusal, subject("history",
		declare("GET /causes", auth.Viewer, filtered, "List the root causes, the most used first", s.listCauses),
		declare("GET /corrections", auth.Viewer, filtered, "List the corrections, newest first", s.listCorrections),
		declare("POST /sites/{site}/assets/{asset}/corrections", auth.Operator, bySite, "Plan work, or reclassify an interval or an outage", s.addCorrection).
			answers(http.StatusCreated),
		declare("DELETE /corrections/{correction}", auth.Operator, filtered, "Withdraw a correction", s.withdrawCorrection).
			refuses(http.StatusConflict, "It already was"),
		declare("GET /imports", auth.Viewer, wholeFleet, "List the imports, newest first", s.listImports),
		declare("POST /imports/preview", auth.Operator, wholeFleet, "Show what an outage log would add", s.previewImport).bodyUpTo(maxUpload).through(s.sheets),
		declare("POST /imports", auth.Operator, wholeFleet, "Import an outage log", s.addImport).bodyUpTo(maxUpload).through(s.sheets),
		declare("DELETE /imports/{import}", auth.Operator, wholeFleet, "Undo an import", s.undoImport).refuses(http.StatusConflict, "It already was"),
	))
}

type assetList struct {
	Assets []history.ListedAsset `json:"assets"`
}

func (s *server) listAssets(r *request, in groupQuery) (assetList, error) {
	group, err := s.group(r, in)
	if err != nil {
		return assetList{}, err
	}
	list, err := s.History.List(r.Context(), group)
	return assetList{list}, err
}

func (s *server) setAssetProperties(r *request, given struct {
	assetPath
	Body record.PropertyChange
}) (record.Properties, error) {
	p, err := s.History.SetProperties(r.lasting(), given.ref(), given.Body)
	if err == nil {
		r.detail = fmt.Sprintf("capacity %g kW, %d customers", p.Capacity, p.Customers)
		if kind := given.Body.Kind; kind != nil {
			r.detail += fmt.Sprintf(", kind %q", *kind)
		}
	}
	return p, err
}

type causeList struct {
	Causes []string `json:"causes"`
}

func (s *server) listCauses(r *request, _ none) (causeList, error) {
	causes, err := s.History.Causes(r.Context(), s.visible(r))
	return causeList{causes}, err
}

type newCorrection struct {
	Kind          string `required:"true" enum:"planned,interval,outage"`
	Cause, Reason string
	From, To      time.Time
	State         wire.AssetState `as:"string"`
	Derating      float64         `doc:"Percent of capacity lost"`
}

func (s *server) addCorrection(r *request, given struct {
	assetPath
	Body newCorrection
}) (history.Correction, error) {
	in := given.Body
	c, err := s.History.Correct(r.lasting(), record.Correction{Site: given.ref().Site, Asset: given.ref().Name, Reason: in.Reason, Author: r.author(), Correction: indices.Correction{
		Kind: in.Kind, Span: indices.Span{From: in.From.UnixMilli(), To: in.To.UnixMilli()}, State: in.State, Cause: in.Cause, Derating: in.Derating}})
	if err == nil {
		r.detail = fmt.Sprintf("correction %d: %s", c.ID, c.Reason)
	}
	return history.Show(c), err
}

type correctionPath struct {
	ID int64 `path:"correction"`
}

func (s *server) withdrawCorrection(r *request, in correctionPath) (none, error) {
	c, err := s.History.Withdraw(r.lasting(), in.ID, r.author())
	r.SetPathValue("site", c.Site) // for the audit log
	return none{}, err
}

type correctionList struct {
	Corrections []history.Correction `json:"corrections"`
}

func (s *server) listCorrections(r *request, in struct {
	groupQuery
	Planned string `query:"planned" enum:"1" doc:"Only planned work"`
	paging
}) (correctionList, error) {
	group, err := s.group(r, in.groupQuery)
	if err != nil {
		return correctionList{}, err
	}
	list, err := s.History.Corrections(r.Context(), group, in.Planned != "", in.below(), in.limit())
	return correctionList{list}, err
}

func (s *server) previewImport(r *request, in body[history.Upload]) (*history.Preview, error) {
	return s.History.Preview(r.Context(), in.Body)
}

func (s *server) addImport(r *request, in body[history.Upload]) (*history.Preview, error) {
	p, err := s.History.Import(r.lasting(), in.Body, r.author())
	if err == nil {
		r.detail = fmt.Sprintf("%.100q: %d rows, %d new; %d earlier ones replaced and %d removed", in.Body.File, p.Rows, p.Added, p.Replaced, p.Removed)
	}
	return p, err
}

type importPath struct {
	ID int64 `path:"import"`
}

func (s *server) undoImport(r *request, in importPath) (none, error) {
	return none{}, s.History.UndoImport(r.lasting(), in.ID, r.author())
}

type importList struct {
	Imports []history.ListedImport `json:"imports"`
}

func (s *server) listImports(r *request, page paging) (importList, error) {
	list, err := s.History.Imports(r.Context(), page.below(), page.limit())
	return importList{list}, err
}
