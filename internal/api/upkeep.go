package api

import (
	"cmp"
	"fmt"
	"net/http"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
)

func (s *server) upkeepRoutes() []route {
	return subject("upkeep",
		declare("GET /openapi.json", auth.Viewer, siteless, "Give this API's OpenAPI document", getOpenAPI),
		declare("GET /retention", auth.Viewer, siteless, "Say how long readings and events are kept", s.getRetention),
		declare("PATCH /retention", auth.Admin, wholeFleet, "Set how long readings and events are kept", s.setRetention),
		declare("GET /retention/preview", auth.Admin, wholeFleet, "Count what a setting would delete", s.previewRetention),
		declare("GET /influx", auth.Admin, wholeFleet, "Say how writing to InfluxDB stands", s.getInflux),
		declare("POST /influx/retry", auth.Admin, wholeFleet, "Send again what InfluxDB rejected", s.retryInflux).
			refuses(http.StatusConflict, "Nothing has been set aside"),
	)
}

func (s *server) getInflux(r *request, _ none) (store.InfluxStatus, error) {
	return s.Store.InfluxStatus(r.Context())
}

func (s *server) retryInflux(r *request, _ none) (none, error) {
	return none{}, s.Store.RetrySetAside(r.lasting())
}

func (s *server) getRetention(r *request, _ none) (store.Retention, error) {
	return s.Store.Retention(r.Context())
}

func (s *server) setRetention(r *request, in body[later[store.Retention]]) (store.Retention, error) {
	kept, err := s.Store.Retention(r.Context())
	if err != nil {
		return kept, err
	}
	if err := in.Body.read(r, &kept); err != nil {
		return kept, err
	}
	r.detail = fmt.Sprintf("readings %s, events %s, rollups %s", keptFor(kept.ReadingsDays), keptFor(kept.EventsDays), keptFor(kept.RollupsDays))
	if err := kept.Check(); err != nil {
		return kept, badRequest("%v", err)
	}
	return kept, s.Store.SetRetention(r.lasting(), kept)
}

func keptFor(days int64) string {
	if days == 0 {
		return "for ever"
	}
	return fmt.Sprintf("%d days", days)
}

func (s *server) previewRetention(r *request, in struct {
	Readings *int64 `query:"readings_days" doc:"As it is set, by default"`
	Events   *int64 `query:"events_days" doc:"As it is set, by default"`
	Rollups  *int64 `query:"rollups_days" doc:"As it is set, by default"`
}) (store.Expiry, error) {
	kept, err := s.Store.Retention(r.Context())
	if err != nil {
		return store.Expiry{}, err
	}
	kept.ReadingsDays = *cmp.Or(in.Readings, &kept.ReadingsDays)
	kept.EventsDays = *cmp.Or(in.Events, &kept.EventsDays)
	kept.RollupsDays = *cmp.Or(in.Rollups, &kept.RollupsDays)
	if err := kept.Check(); err != nil {
		return store.Expiry{}, badRequest("%v", err)
	}
	return s.Store.Expiring(r.Context(), kept, time.Now())
}
