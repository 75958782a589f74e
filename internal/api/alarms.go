package api

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets"
	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxAcks     = 20_000 // in one request
	maxAlarmWhy = 500    // characters
	maxShelf    = 30 * 24 * time.Hour
)

// AlarmServices is what the alarm routes are built on.
type AlarmServices struct {
	Alarms  *alarms.Service
	Tickets *tickets.Service
}

func (s *server) alarmRoutes() []route {
	return append(s.ticketRoutes(), []route{
		{"GET /alarms", store.Viewer, http.StatusOK, s.listAlarms},
		{"GET /alarms/history", store.Viewer, http.StatusOK, s.alarmHistory},
		{"GET /alarms/stats", store.Viewer, http.StatusOK, s.alarmStats},
		{"GET /alarms/{alarm}", store.Viewer, http.StatusOK, s.showAlarm},
		{"POST /alarms/{alarm}/ack", store.Operator, http.StatusOK, s.ackAlarm},
		{"POST /alarms/ack", store.Operator, http.StatusOK, s.ackAlarms},
		{"GET /alarms/holds", store.Viewer, http.StatusOK, s.listHolds},
		{"POST /alarms/holds", store.Operator, http.StatusCreated, s.addHold},
		{"DELETE /alarms/holds/{hold}", store.Operator, http.StatusNoContent, s.releaseHold},
		{"GET /alarms/settings", store.Viewer, http.StatusOK, func(*request) (any, error) { return s.Alarms.Settings(), nil }},
		{"PATCH /alarms/settings", store.Admin, http.StatusOK, s.setAlarmSettings},
	}...)
}

// alarmFilter reads the filters that lists of alarms and of tickets share.
func (s *server) alarmFilter(r *request) (f store.AlarmFilter, err error) {
	f = store.AlarmFilter{Site: r.param("site"), Name: r.param("name"), Priority: wire.Priority(r.param("priority")), Text: r.param("q")}
	if f.Site != "" {
		if _, err := s.site(f.Site); err != nil {
			return f, err
		}
	}
	if tag := r.param("tag"); tag != "" {
		f.Sites = func(id string) bool { return slices.Contains(s.Fleet.Tags(id), tag) }
	}
	if f.Priority != "" && f.Priority.Rank() < 0 {
		return f, badRequest("priority=%.60q is not low, medium or high", f.Priority)
	}
	if len(f.Text) > maxSearch {
		return f, badRequest("q is longer than %d bytes", maxSearch)
	}
	f.Flood, err = r.count("flood", 0)
	return f, err
}

func (s *server) listAlarms(r *request) (any, error) {
	f, err := s.alarmFilter(r)
	if err != nil {
		return nil, err
	}
	limit, err := r.limit()
	if err != nil {
		return nil, err
	}
	view, group := cmp.Or(alarms.View(r.param("view")), alarms.ViewActive), r.param("group")
	if view != alarms.ViewActive && view != alarms.ViewUnacknowledged && view != alarms.ViewHeld {
		return nil, badRequest("view=%.60q is not active, unacknowledged or held", view)
	}
	if group != "" && group != "flood" {
		return nil, badRequest("group=%.60q is not flood", group)
	}
	return s.Alarms.List(r.Context(), f, view, group != "", limit)
}

func (s *server) alarmHistory(r *request) (any, error) {
	f, err := s.alarmFilter(r)
	if err != nil {
		return nil, err
	}
	span, err := r.spanOr(time.UTC, allTime)
	if err != nil {
		return nil, err
	}
	limit, err := r.limit()
	if err != nil {
		return nil, err
	}
	below, err := r.count("below", 0)
	if err != nil {
		return nil, err
	}
	list, err := s.Store.AlarmHistory(r.Context(), f, span, below, limit+1)
	var next *int64
	if len(list) > limit {
		list, next = list[:limit], &list[limit-1].ID
	}
	return map[string]any{"alarms": list, "next": next}, err
}

func (s *server) alarmStats(r *request) (any, error) {
	f, err := s.alarmFilter(r)
	if err != nil {
		return nil, err
	}
	span, err := r.span(time.UTC)
	if err != nil {
		return nil, err
	}
	step, err := r.countingStep(span)
	if err != nil {
		return nil, err
	}
	stats, err := s.Alarms.Stats(r.Context(), f, span, step, time.Now())
	return struct {
		Step float64     `json:"step"`
		T    []time.Time `json:"t"`
		alarms.Stats
	}{float64(step) / 1000, stepTimes(span, step), stats}, err
}

func (s *server) showAlarm(r *request) (any, error) {
	id, err := r.pathID("alarm")
	if err != nil {
		return nil, err
	}
	return s.Store.AlarmStory(r.Context(), id)
}

// alarmReason cleans the reason given for an act.
func alarmReason(why string) (string, error) {
	if utf8.RuneCountInString(why) > maxAlarmWhy {
		return "", badRequest(`"why" is longer than %d characters`, maxAlarmWhy)
	}
	return wire.Storable(strings.TrimSpace(why)), nil
}

func (s *server) ackAlarm(r *request) (any, error) {
	id, err := r.pathID("alarm")
	if err != nil {
		return nil, err
	}
	var in struct{ Why string }
	if r.ContentLength != 0 {
		if err := r.body(&in); err != nil {
			return nil, err
		}
	}
	if _, err := s.acknowledge(r, []int64{id}, in.Why); err != nil {
		return nil, err
	}
	return s.Store.AlarmStory(r.Context(), id)
}

func (s *server) ackAlarms(r *request) (any, error) {
	var in struct {
		IDs []int64
		Why string
	}
	if err := r.bodyUpTo(1<<20, &in); err != nil {
		return nil, err
	}
	if len(in.IDs) == 0 || len(in.IDs) > maxAcks {
		return nil, badRequest(`"ids" must list 1 to %d alarms`, maxAcks)
	}
	n, err := s.acknowledge(r, in.IDs, in.Why)
	return map[string]int{"acknowledged": n}, err
}

func (s *server) acknowledge(r *request, ids []int64, why string) (int, error) {
	why, err := alarmReason(why)
	if err != nil {
		return 0, err
	}
	done, err := s.Alarms.Acknowledge(r.lasting(), ids, r.author(), why)
	r.detail = fmt.Sprintf("%d alarms %s", len(done), why)
	if len(done) == 1 {
		r.aboutSite(done[0].Site, done[0].Name+" "+why)
	}
	return len(done), err
}

// aboutSite tells the audit log what a request without a site in its path did.
func (r *request) aboutSite(site, detail string) {
	r.SetPathValue("site", site)
	r.detail = strings.TrimSpace(detail)
}

func (s *server) listHolds(r *request) (any, error) {
	f, err := s.alarmFilter(r)
	if err != nil {
		return nil, err
	}
	holds, err := s.Store.Holds(r.Context())
	return map[string]any{"holds": slices.DeleteFunc(holds, func(h store.Hold) bool {
		return f.Site != "" && h.Site != f.Site || f.Sites != nil && !f.Sites(h.Site) ||
			!strings.Contains(strings.ToLower(h.Site+" "+h.Name+" "+h.Text+" "+h.Why), strings.ToLower(f.Text))
	})}, err
}

// holdEnd reads when a hold ends from its "for" or "until"; 0 if it has neither.
func holdEnd(state, length, until string, now time.Time) (store.Moment, error) {
	end, err := time.Parse(time.RFC3339, until)
	switch {
	case length != "" && until != "":
		return 0, badRequest(`give "for" or "until", not both`)
	case length != "":
		d, err := duration.Parse(length)
		if err != nil {
			return 0, badRequest(`"for" must be a duration such as "8h": %v`, err)
		}
		end = now.Add(d)
	case until == "" && state == store.Shelved:
		return 0, badRequest(`a shelved alarm needs "for" or "until"`)
	case until == "":
		return 0, nil
	case err != nil:
		return 0, badRequest(`"until" must be a time such as 2026-03-01T06:00:00Z`)
	}
	if !end.After(now) {
		return 0, badRequest("the end must be in the future")
	} else if state == store.Shelved && end.Sub(now) > maxShelf {
		return 0, badRequest("an alarm can be shelved for 30 days at most; for longer, suppress it or take it out of service")
	}
	return store.Moment(min(end.UnixMilli(), allTime.To)), nil
}

func (s *server) addHold(r *request) (any, error) {
	var in struct {
		Alarm                        int64
		Site, State, For, Until, Why string
	}
	err := r.body(&in)
	if err != nil {
		return nil, err
	}
	h := store.Hold{Site: in.Site, State: in.State, By: r.author()}
	switch h.Why, err = alarmReason(in.Why); {
	case err != nil:
		return nil, err
	case (in.Alarm == 0) == (in.Site == ""):
		return nil, badRequest(`give "alarm", the id of one of its raises, or else "site" for all of a site's alarms`)
	case h.State != store.Shelved && h.State != store.Suppressed && h.State != store.OutOfService:
		return nil, badRequest(`"state" must be shelved, suppressed or out_of_service`)
	case h.Why == "":
		return nil, badRequest(`"why" must give the reason`)
	}
	h.Until, err = holdEnd(h.State, in.For, in.Until, time.Now())
	if err != nil {
		return nil, err
	}
	if in.Alarm != 0 {
		o, err := s.Store.Occurrence(r.Context(), in.Alarm)
		if err != nil {
			return nil, err
		}
		h.Site, h.Source, h.Name, h.Text = o.Site, o.Source, o.Name, o.Text
	}
	h, err = s.Alarms.Hold(r.lasting(), h)
	if err == nil {
		r.aboutSite(h.Site, h.Name+" "+h.State+": "+h.Why)
	}
	return h, err
}

func (s *server) releaseHold(r *request) (any, error) {
	id, err := r.pathID("hold")
	if err != nil {
		return nil, err
	}
	why, err := alarmReason(r.param("why"))
	if err != nil {
		return nil, err
	}
	h, err := s.Alarms.Release(r.lasting(), id, r.author(), why)
	r.aboutSite(h.Site, h.Name+" "+why)
	return nil, err
}

func (s *server) setAlarmSettings(r *request) (any, error) {
	settings := s.Alarms.Settings()
	if err := r.body(&settings); err != nil {
		return nil, err
	}
	if err := settings.Check(); err != nil {
		return nil, badRequest("%v", err)
	}
	r.detail = fmt.Sprintf("silent after %d minutes", settings.SilentMinutes)
	return settings, s.Alarms.SetSettings(r.lasting(), settings)
}
