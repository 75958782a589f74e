package api

import (
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

// UpkeepServices is what the upkeep routes are built on.
type UpkeepServices struct {
	RetentionChanged func() // must return at once
}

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
	r.detail = fmt.Sprintf("readings %s, events %s", keptFor(kept.ReadingsDays), keptFor(kept.EventsDays))
	if err := kept.Check(); err != nil {
		return nil, badRequest("%v", err)
	}
	if err = s.Store.SetRetention(r.lasting(), kept); err == nil {
		s.RetentionChanged()
	}
	return kept, err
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
	for name, days := range map[string]*int64{"readings_days": &kept.ReadingsDays, "events_days": &kept.EventsDays} {
		if text := r.param(name); text != "" {
			if *days, err = strconv.ParseInt(text, 10, 64); err != nil {
				return nil, badRequest("%s=%.60q is not a whole number", name, text)
			}
		}
	}
	if err := kept.Check(); err != nil {
		return nil, badRequest("%v", err)
	}
	readings, events, err := s.Store.Expiring(r.Context(), kept, time.Now())
	return map[string]any{"readings": readings, "events": events}, err
}
