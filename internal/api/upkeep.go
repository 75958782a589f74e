package api

import (
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

func (s *server) upkeepRoutes() []route {
	document := sync.OnceValues(openAPI)
	return []route{
		{"GET /openapi.json", store.Viewer, http.StatusOK, func(*request) (any, error) { return document() }},
		{"POST /session/password", store.Viewer, http.StatusNoContent, s.changeOwnPassword},
		{"POST /sites/{site}/revoke", store.Admin, http.StatusOK, s.revokeSite},
		{"GET /tags", store.Viewer, http.StatusOK, s.listTags},
		{"PATCH /tags", store.Operator, http.StatusOK, s.changeTag},
		{"POST /tags/rename", store.Operator, http.StatusOK, s.renameTag},
		{"GET /retention", store.Viewer, http.StatusOK, s.retention},
		{"PATCH /retention", store.Admin, http.StatusOK, s.setRetention},
		{"GET /retention/preview", store.Admin, http.StatusOK, s.previewRetention},
		{"GET /influx", store.Admin, http.StatusOK, func(r *request) (any, error) { return s.Store.InfluxStatus(r.Context()) }},
		{"POST /influx/retry", store.Admin, http.StatusNoContent, func(r *request) (any, error) { return nil, s.Store.RetrySetAside(r.lasting()) }},
	}
}

func (s *server) retention(r *request) (any, error) { return s.Store.Retention(r.Context()) }

func (s *server) setRetention(r *request) (any, error) {
	kept, err := s.Store.Retention(r.Context())
	if err != nil {
		return nil, err
	}
	if err := r.body(&kept); err != nil {
		return nil, err
	}
	r.detail = fmt.Sprintf("readings %s, events %s, rollups %s", keptFor(kept.ReadingsDays), keptFor(kept.EventsDays), keptFor(kept.RollupsDays))
	if err := kept.Check(); err != nil {
		return nil, badRequest("%v", err)
	}
	return kept, s.Store.SetRetention(r.lasting(), kept)
}

func keptFor(days int64) string {
	if days == 0 {
		return "for ever"
	}
	return fmt.Sprintf("%d days", days)
}

func (s *server) previewRetention(r *request) (any, error) {
	kept, err := s.Store.Retention(r.Context())
	if err != nil {
		return nil, err
	}
	for name, days := range map[string]*int64{"readings_days": &kept.ReadingsDays, "events_days": &kept.EventsDays, "rollups_days": &kept.RollupsDays} {
		if text := r.param(name); text != "" {
			*days, err = strconv.ParseInt(text, 10, 64)
			if err != nil {
				return nil, badRequest("%s=%.60q is not a whole number", name, text)
			}
		}
	}
	if err := kept.Check(); err != nil {
		return nil, badRequest("%v", err)
	}
	return s.Store.Expiring(r.Context(), kept, time.Now())
}
