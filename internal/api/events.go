package api

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	maxSteps  = 2_000
	maxSearch = 500 // bytes
)

func (s *server) eventFilter(r *request, span indices.Span) (store.EventFilter, error) {
	f := store.EventFilter{Span: span, Site: r.param("site"), Text: r.param("q")}
	if f.Site != "" {
		if _, err := s.site(f.Site); err != nil {
			return f, err
		}
	}
	if len(f.Text) > maxSearch {
		return f, badRequest("q is longer than %d bytes", maxSearch)
	}
	for name := range strings.SplitSeq(strings.Join(r.URL.Query()["type"], ","), ",") {
		switch name = strings.TrimSpace(name); {
		case name == "" || slices.Contains(f.Types, name):
		case slices.Contains(store.EventTypes, name):
			f.Types = append(f.Types, name)
		default:
			return f, badRequest("type %.60q is none of %s", name, strings.Join(store.EventTypes, ", "))
		}
	}
	return f, nil
}

func (s *server) events(r *request) (any, error) {
	span, err := r.spanOr(time.UTC, allTime)
	if err != nil {
		return nil, err
	}
	filter, err := s.eventFilter(r, span)
	if err != nil {
		return nil, err
	}
	limit, err := r.limit()
	if err != nil {
		return nil, err
	}
	var after *store.Event
	if cursor := cmp.Or(r.param("cursor"), r.param("next")); cursor != "" {
		after = &store.Event{}
		if _, err := fmt.Sscanf(cursor, "%d_%d", &after.T, &after.ID); err != nil {
			return nil, badRequest(`cursor=%.60q is not the "next" of an earlier answer`, cursor)
		}
	}
	events, err := s.Store.Events(r.Context(), filter, after, limit+1)
	var next *string
	if len(events) > limit {
		events = events[:limit]
		next = new(fmt.Sprintf("%d_%d", events[limit-1].T, events[limit-1].ID))
	}
	return map[string]any{"events": events, "next": next}, err
}

func (s *server) eventCounts(r *request) (any, error) {
	span, err := r.span(time.UTC)
	if err != nil {
		return nil, err
	}
	filter, err := s.eventFilter(r, span)
	if err != nil {
		return nil, err
	}
	step, err := r.countingStep(span)
	if err != nil {
		return nil, err
	}
	counts, err := s.Store.CountEvents(r.Context(), filter, step)
	return map[string]any{"step": float64(step) / 1000, "t": stepTimes(span, step), "counts": counts}, err
}

// countingStep reads the step in which to count things over span: an hour by default.
func (r *request) countingStep(span indices.Span) (int64, error) {
	step, err := r.step()
	step = cmp.Or(step, indices.Hour)
	if err == nil && span.Steps(step) > maxSteps {
		err = badRequest("that is more than %d steps; ask for a shorter range or a longer step", maxSteps)
	}
	return step, err
}
