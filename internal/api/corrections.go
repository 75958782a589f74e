package api

import (
	"fmt"
	"net/http"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxCapacity  = 1e8 // kW
	maxCustomers = 1_000_000_000
	// maxUpload is a table.MaxFile in base64, with room for the choices.
	maxUpload = table.MaxFile/3*4 + 2<<20
)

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

type listedAsset struct {
	Site     string `json:"site"`
	SiteName string `json:"site_name"`
	Asset    string `json:"asset"`
	Kind     string `json:"kind"`
	Timezone string `json:"timezone"`
	Counter  string `json:"counter"`
	store.Properties
}

type assetList struct {
	Assets []listedAsset `json:"assets"`
}

func (s *server) listAssets(r *request, in groupQuery) (assetList, error) {
	group, err := s.group(r, in)
	if err != nil {
		return assetList{}, err
	}
	properties, err := s.Store.AssetProperties(r.Context())
	list := make([]listedAsset, len(group))
	for i, a := range group {
		list[i] = listedAsset{a.Site, a.SiteName, a.Name, a.Kind, a.Zone.String(), a.Energy, properties[a.Ref]}
	}
	return assetList{list}, err
}

func (s *server) setAssetProperties(r *request, given struct {
	assetPath
	Body struct {
		Capacity  *float64 `doc:"kW"`
		Customers *int
	}
}) (p store.Properties, err error) {
	in := given.Body
	switch {
	case in.Capacity != nil && (*in.Capacity < 0 || *in.Capacity > maxCapacity):
		return p, badRequest("the capacity is in kW, from 0 (not known) to %.0f", maxCapacity)
	case in.Customers != nil && (*in.Customers < 0 || *in.Customers > maxCustomers):
		return p, badRequest("the number of customers is from 0 to %d", maxCustomers)
	}
	p, err = s.Store.SetAssetProperties(r.lasting(), given.ref(), in.Capacity, in.Customers)
	if err == nil {
		r.detail = fmt.Sprintf("capacity %g kW, %d customers", p.Capacity, p.Customers)
	}
	return p, err
}

type causeList struct {
	Causes []string `json:"causes"`
}

func (s *server) listCauses(r *request, _ none) (causeList, error) {
	causes, err := s.History.Causes(r.Context())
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
	c, err := s.History.Correct(r.lasting(), store.Correction{Asset: given.ref(), Reason: in.Reason, Author: r.author(), Correction: indices.Correction{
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
	r.SetPathValue("site", c.Asset.Site) // for the audit log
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
	members := map[store.Ref]bool{}
	for _, a := range group {
		members[a.Ref] = true
	}
	list, plannedOnly := []history.Correction{}, in.Planned != ""
	err = s.Store.Corrections(r.Context(), in.below(), func(c store.Correction) bool {
		if members[c.Asset] && (!plannedOnly || c.Kind == indices.Planned) {
			list = append(list, history.Show(c))
		}
		return len(list) < in.limit()
	})
	return correctionList{list}, err
}

func (s *server) previewImport(r *request, in body[history.Upload]) (*history.Preview, error) {
	return s.History.Preview(r.Context(), in.Body)
}

func (s *server) addImport(r *request, in body[history.Upload]) (*history.Preview, error) {
	p, err := s.History.Import(r.lasting(), in.Body, r.author())
	if err == nil {
		r.detail = fmt.Sprintf("%.100q: %d rows, %d new", in.Body.File, p.Rows, p.Added)
	}
	return p, err
}

type importPath struct {
	ID int64 `path:"import"`
}

func (s *server) undoImport(r *request, in importPath) (none, error) {
	return none{}, s.History.UndoImport(r.lasting(), in.ID, r.author())
}

type listedImport struct {
	ID       int64      `json:"id"`
	File     string     `json:"file"`
	From     time.Time  `json:"from"`
	To       time.Time  `json:"to"`
	Timezone string     `json:"timezone"`
	Assets   int        `json:"assets"`
	Rows     int        `json:"rows"`
	Added    int        `json:"added"`
	Author   string     `json:"author"`
	Created  time.Time  `json:"created"`
	Undone   *time.Time `json:"undone"`
	UndoneBy string     `json:"undone_by"`
}

type importList struct {
	Imports []listedImport `json:"imports"`
}

func (s *server) listImports(r *request, page paging) (importList, error) {
	imports, err := s.Store.Imports(r.Context(), page.below(), page.limit())
	list := make([]listedImport, len(imports))
	for i, in := range imports {
		list[i] = listedImport{in.ID, in.File, utc(in.From), utc(in.To), in.Zone, in.Assets, in.Outages, in.Added, in.Author, utc(in.Created), nil, in.UndoneBy}
		if in.Undone != 0 {
			list[i].Undone = new(utc(in.Undone))
		}
	}
	return importList{list}, err
}
