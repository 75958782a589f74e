package api

import (
	"fmt"
	"time"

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

func (s *server) listAssets(r *request) (any, error) {
	group, err := s.group(r)
	if err != nil {
		return nil, err
	}
	properties, err := s.Store.AssetProperties(r.Context())
	type asset struct {
		Site     string `json:"site"`
		SiteName string `json:"site_name"`
		Asset    string `json:"asset"`
		Kind     string `json:"kind"`
		Timezone string `json:"timezone"`
		Counter  string `json:"counter"`
		store.Properties
	}
	list := make([]asset, len(group))
	for i, a := range group {
		list[i] = asset{a.Site, a.SiteName, a.Name, a.Kind, a.Zone.String(), a.Energy, properties[a.Ref]}
	}
	return map[string]any{"assets": list}, err
}

func (s *server) setAssetProperties(r *request) (any, error) {
	var in struct {
		Capacity  *float64
		Customers *int
	}
	switch err := r.body(&in); {
	case err != nil:
		return nil, err
	case in.Capacity != nil && (*in.Capacity < 0 || *in.Capacity > maxCapacity):
		return nil, badRequest("the capacity is in kW, from 0 (not known) to %.0f", maxCapacity)
	case in.Customers != nil && (*in.Customers < 0 || *in.Customers > maxCustomers):
		return nil, badRequest("the number of customers is from 0 to %d", maxCustomers)
	}
	p, err := s.Store.SetAssetProperties(r.lasting(), r.asset()[0], in.Capacity, in.Customers)
	if err == nil {
		r.detail = fmt.Sprintf("capacity %g kW, %d customers", p.Capacity, p.Customers)
	}
	return p, err
}

func (s *server) listCauses(r *request) (any, error) {
	causes, err := s.History.Causes(r.Context())
	return map[string]any{"causes": causes}, err
}

func (s *server) addCorrection(r *request) (any, error) {
	var in struct {
		Kind, Cause, Reason string
		From, To            time.Time
		State               wire.AssetState
		Derating            float64
	}
	if err := r.body(&in); err != nil {
		return nil, err
	}
	c, err := s.History.Correct(r.lasting(), store.Correction{Asset: r.asset()[0], Reason: in.Reason, Author: r.author(), Correction: indices.Correction{
		Kind: in.Kind, Span: indices.Span{From: in.From.UnixMilli(), To: in.To.UnixMilli()}, State: in.State, Cause: in.Cause, Derating: in.Derating}})
	if err == nil {
		r.detail = fmt.Sprintf("correction %d: %s", c.ID, c.Reason)
	}
	return history.Show(c), err
}

func (s *server) withdrawCorrection(r *request) (any, error) {
	id, err := r.pathID("correction")
	if err != nil {
		return nil, err
	}
	c, err := s.History.Withdraw(r.lasting(), id, r.author())
	r.SetPathValue("site", c.Asset.Site) // for the audit log
	return nil, err
}

func (s *server) listCorrections(r *request) (any, error) {
	below, limit, err := r.page()
	if err != nil {
		return nil, err
	}
	group, err := s.group(r)
	if err != nil {
		return nil, err
	}
	members := map[store.Ref]bool{}
	for _, a := range group {
		members[a.Ref] = true
	}
	list, plannedOnly := []history.Correction{}, r.param("planned") != ""
	err = s.Store.Corrections(r.Context(), below, func(c store.Correction) bool {
		if members[c.Asset] && (!plannedOnly || c.Kind == indices.Planned) {
			list = append(list, history.Show(c))
		}
		return len(list) < limit
	})
	return map[string]any{"corrections": list}, err
}

func (s *server) previewImport(r *request) (any, error) {
	var in history.Upload
	if err := r.bodyUpTo(maxUpload, &in); err != nil {
		return nil, err
	}
	return s.History.Preview(r.Context(), in)
}

func (s *server) addImport(r *request) (any, error) {
	var in history.Upload
	if err := r.bodyUpTo(maxUpload, &in); err != nil {
		return nil, err
	}
	p, err := s.History.Import(r.lasting(), in, r.author())
	if err == nil {
		r.detail = fmt.Sprintf("%.100q: %d rows, %d new", in.File, p.Rows, p.Added)
	}
	return p, err
}

func (s *server) undoImport(r *request) (any, error) {
	id, err := r.pathID("import")
	if err != nil {
		return nil, err
	}
	return nil, s.History.UndoImport(r.lasting(), id, r.author())
}

func (s *server) listImports(r *request) (any, error) {
	below, limit, err := r.page()
	if err != nil {
		return nil, err
	}
	type entry struct {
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
	imports, err := s.Store.Imports(r.Context(), below, limit)
	list := make([]entry, len(imports))
	for i, in := range imports {
		list[i] = entry{in.ID, in.File, utc(in.From), utc(in.To), in.Zone, in.Assets, in.Outages, in.Added, in.Author, utc(in.Created), nil, in.UndoneBy}
		if in.Undone != 0 {
			list[i].Undone = new(utc(in.Undone))
		}
	}
	return map[string]any{"imports": list}, err
}
