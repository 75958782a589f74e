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

type eventQuery struct {
	ofSite
	Types []string `query:"type" doc:"Types of event, with commas"`
	search
	period
}

func (s *server) eventFilter(r *request, in eventQuery, span indices.Span) (store.EventFilter, error) {
	f := store.EventFilter{Span: span, Site: in.Site, Text: in.Q, Named: s.Fleet.Named(in.Q), Scope: s.visible(r)}
	if f.Site != "" {
		if err := s.checkSite(r, f.Site); err != nil {
			return f, err
		}
	}
	if len(f.Text) > maxSearch {
		return f, badRequest("q is longer than %d bytes", maxSearch)
	}
	for name := range strings.SplitSeq(strings.Join(in.Types, ","), ",") {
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

type eventPage struct {
	Events []store.Event `json:"events"`
	Next   *string       `json:"next"`
}

func (s *server) listEvents(r *request, in struct {
	eventQuery
	limited
	Cursor string `query:"cursor" doc:"The next of the page before"`
	Next   string `query:"next" doc:"The same as cursor"`
}) (eventPage, error) {
	span, err := in.spanOr(time.UTC, allTime)
	if err != nil {
		return eventPage{}, err
	}
	filter, err := s.eventFilter(r, in.eventQuery, span)
	if err != nil {
		return eventPage{}, err
	}
	limit := in.limit()
	var after *store.Event
	if cursor := cmp.Or(in.Cursor, in.Next); cursor != "" {
		after = &store.Event{}
		if _, err := fmt.Sscanf(cursor, "%d_%d", &after.T, &after.ID); err != nil {
			return eventPage{}, badRequest(`cursor=%.60q is not the "next" of an earlier answer`, cursor)
		}
	}
	events, err := s.Store.Events(r.Context(), filter, after, limit+1)
	var next *string
	if len(events) > limit {
		events = events[:limit]
		next = new(fmt.Sprintf("%d_%d", events[limit-1].T, events[limit-1].ID))
	}
	return eventPage{events, next}, err
}

// timeSteps is the time axis of an answer.
type timeSteps struct {
	Step float64     `json:"step" doc:"Seconds"`
	T    []time.Time `json:"t" doc:"The start of each step"`
}

func stepsOf(span indices.Span, step int64) timeSteps {
	return timeSteps{float64(step) / 1000, stepTimes(span, step)}
}

type eventCounts struct {
	timeSteps
	Counts map[string][]int `json:"counts"`
}

func (s *server) countEvents(r *request, in struct {
	eventQuery
	stepped
}) (eventCounts, error) {
	span, err := in.span(time.UTC)
	if err != nil {
		return eventCounts{}, err
	}
	filter, err := s.eventFilter(r, in.eventQuery, span)
	if err != nil {
		return eventCounts{}, err
	}
	step, err := in.countingStep(span)
	if err != nil {
		return eventCounts{}, err
	}
	counts, err := s.Store.CountEvents(r.Context(), filter, step)
	return eventCounts{stepsOf(span, step), counts}, err
}

// countingStep reads the step in which to count things over span: an hour by default.
func (p stepped) countingStep(span indices.Span) (int64, error) {
	step, err := p.step()
	step = cmp.Or(step, indices.Hour)
	if err == nil && span.Steps(step) > maxSteps {
		err = badRequest("that is more than %d steps; ask for a shorter range or a longer step", maxSteps)
	}
	return step, err
}
