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
	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxAcks     = 20_000 // in one request
	maxAlarmWhy = 500    // characters
	maxShelf    = 30 * 24 * time.Hour
)

func (s *server) alarmRoutes() []route {
	return subject("alarms",
		declare("GET /alarms", auth.Viewer, filtered, "List the open alarms, most urgent first", s.listAlarms),
		declare("GET /alarms/history", auth.Viewer, filtered, "List every raise, newest first; of all time by default", s.listAlarmHistory).searching(s.searches),
		declare("GET /alarms/stats", auth.Viewer, filtered, "Measure the alarm load", s.getAlarmStats).searching(s.searches),
		declare("GET /alarms/{alarm}", auth.Viewer, filtered, "Show an alarm, with what happened to it", s.getAlarm),
		declare("POST /alarms/{alarm}/ack", auth.Operator, filtered, "Acknowledge an alarm", s.acknowledgeAlarm).bodyOptional(),
		declare("POST /alarms/ack", auth.Operator, filtered, "Acknowledge several alarms, all or none", s.acknowledgeAlarms).bodyUpTo(1<<20),
		declare("GET /alarms/holds", auth.Viewer, filtered, "List what is shelved, suppressed or out of service", s.listHolds),
		declare("POST /alarms/holds", auth.Operator, filtered, "Hold an alarm or a whole site", s.addHold).answers(http.StatusCreated),
		declare("DELETE /alarms/holds/{hold}", auth.Operator, filtered, "Release a hold", s.releaseHold),
		declare("GET /alarms/settings", auth.Viewer, siteless, "Show the settings of the cloud's own alarms", s.getAlarmSettings),
		declare("PATCH /alarms/settings", auth.Admin, wholeFleet, "Change the settings of the cloud's own alarms", s.setAlarmSettings),
	)
}

type alarmPath struct {
	ID int64 `path:"alarm"`
}

// alarmQuery is the filters that lists of alarms and of tickets share.
type alarmQuery struct {
	ofSite
	ofTag
	Name     string `query:"name" doc:"Only the alarm of this name"`
	Priority string `query:"priority" enum:"low,medium,high"`
	Flood    int64  `query:"flood" doc:"Only the members of this flood"`
	search
}

func (s *server) alarmFilter(r *request, in alarmQuery) (alarm.Filter, error) {
	f := alarm.Filter{Site: in.Site, Scope: s.visible(r), Name: in.Name, Priority: wire.Priority(in.Priority), Flood: in.Flood, Text: in.Q, Named: s.Fleet.Named(in.Q)}
	if f.Site != "" {
		if err := s.checkSite(r, f.Site); err != nil {
			return f, err
		}
	}
	if in.Tag != "" {
		tagged := s.Fleet.Resolve((&auth.Limits{Tags: []string{in.Tag}}).Scope()).Sites()
		f.Scope = auth.OnlySites(slices.DeleteFunc(slices.Clone(tagged), func(id string) bool { return !f.Keeps(id) })...)
	}
	if f.Priority != "" && f.Priority.Rank() < 0 {
		return f, badRequest("priority=%.60q is not low, medium or high", f.Priority)
	}
	if len(f.Text) > maxSearch {
		return f, badRequest("q is longer than %d bytes", maxSearch)
	}
	return f, nil
}

func (s *server) listAlarms(r *request, in struct {
	View  string `query:"view" enum:"active,unacknowledged,held"`
	Group string `query:"group" enum:"flood" doc:"Gives a flood one line"`
	alarmQuery
	limited
}) (alarms.List, error) {
	f, err := s.alarmFilter(r, in.alarmQuery)
	if err != nil {
		return alarms.List{}, err
	}
	limit := in.limit()
	view, group := cmp.Or(alarms.View(in.View), alarms.ViewActive), in.Group
	if view != alarms.ViewActive && view != alarms.ViewUnacknowledged && view != alarms.ViewHeld {
		return alarms.List{}, badRequest("view=%.60q is not active, unacknowledged or held", view)
	}
	if group != "" && group != "flood" {
		return alarms.List{}, badRequest("group=%.60q is not flood", group)
	}
	return s.Alarms.List(r.Context(), f, view, group != "", limit)
}

type alarmPage struct {
	Alarms []alarm.Occurrence `json:"alarms"`
	Next   *int64             `json:"next"`
}

func (s *server) listAlarmHistory(r *request, in struct {
	alarmQuery
	period
	paging
}) (alarmPage, error) {
	f, err := s.alarmFilter(r, in.alarmQuery)
	if err != nil {
		return alarmPage{}, err
	}
	span, err := in.spanOr(time.UTC, allTime)
	if err != nil {
		return alarmPage{}, err
	}
	limit := in.limit()
	if err := s.checkOwned(r, store.OwnedAlarm, in.Below); err != nil {
		return alarmPage{}, err
	}
	list, err := s.Store.AlarmHistory(r.Context(), f, span, in.Below, limit+1)
	var next *int64
	if len(list) > limit {
		list, next = list[:limit], &list[limit-1].ID
	}
	return alarmPage{list, next}, err
}

type alarmStats struct {
	timeSteps
	alarms.Stats
}

func (s *server) getAlarmStats(r *request, in struct {
	alarmQuery
	period
	stepped
}) (alarmStats, error) {
	f, err := s.alarmFilter(r, in.alarmQuery)
	if err != nil {
		return alarmStats{}, err
	}
	span, err := in.span(time.UTC)
	if err != nil {
		return alarmStats{}, err
	}
	step, err := in.countingStep(span)
	if err != nil {
		return alarmStats{}, err
	}
	stats, err := s.Alarms.Stats(r.Context(), f, span, step, time.Now())
	return alarmStats{stepsOf(span, step), stats}, err
}

func (s *server) getAlarm(r *request, in alarmPath) (alarm.Story, error) {
	return s.Store.AlarmStory(r.Context(), in.ID)
}

// alarmReason cleans the reason given for an act.
func alarmReason(why string) (string, error) {
	if utf8.RuneCountInString(why) > maxAlarmWhy {
		return "", badRequest(`"why" is longer than %d characters`, maxAlarmWhy)
	}
	return wire.Storable(strings.TrimSpace(why)), nil
}

func (s *server) acknowledgeAlarm(r *request, in struct {
	alarmPath
	Body struct{ Why string }
}) (alarm.Story, error) {
	if _, err := s.acknowledge(r, []int64{in.ID}, in.Body.Why); err != nil {
		return alarm.Story{}, err
	}
	return s.getAlarm(r, in.alarmPath)
}

type acknowledgement struct {
	IDs []int64 `required:"true"`
	Why string
}

type acknowledged struct {
	Acknowledged int `json:"acknowledged"`
}

func (s *server) acknowledgeAlarms(r *request, in body[acknowledgement]) (acknowledged, error) {
	if len(in.Body.IDs) == 0 || len(in.Body.IDs) > maxAcks {
		return acknowledged{}, badRequest(`"ids" must list 1 to %d alarms`, maxAcks)
	}
	n, err := s.acknowledge(r, in.Body.IDs, in.Body.Why)
	return acknowledged{n}, err
}

func (s *server) acknowledge(r *request, ids []int64, why string) (int, error) {
	why, err := alarmReason(why)
	if err != nil {
		return 0, err
	}
	if err := s.checkOwned(r, store.OwnedAlarm, ids...); err != nil {
		return 0, err
	}
	done, err := s.Alarms.Acknowledge(r.lasting(), ids, r.author(), why)
	r.detail = fmt.Sprintf("%d alarms %s", len(done), why)
	for _, o := range done {
		r.effect().sites = append(r.effect().sites, o.Site)
	}
	if len(done) == 1 {
		r.aboutSite(done[0].Site, done[0].Name+" "+why)
	}
	return len(done), err
}

// checkTarget checks whichever of an alarm and a site a body names.
func (s *server) checkTarget(r *request, alarm int64, site string) error {
	if site != "" && !s.sees(r, site) {
		return s.checkSite(r, site)
	}
	return s.checkOwned(r, store.OwnedAlarm, alarm)
}

// aboutSite tells the audit log what a request without a site in its path did.
func (r *request) aboutSite(site, detail string) {
	r.SetPathValue("site", site)
	r.detail = strings.TrimSpace(detail)
}

type holdList struct {
	Holds []alarm.Hold `json:"holds"`
}

func (s *server) listHolds(r *request, in alarmQuery) (holdList, error) {
	f, err := s.alarmFilter(r, in)
	if err != nil {
		return holdList{}, err
	}
	holds, err := s.Store.Holds(r.Context())
	return holdList{slices.DeleteFunc(holds, func(h alarm.Hold) bool {
		return f.Site != "" && h.Site != f.Site || !f.Keeps(h.Site) ||
			!strings.Contains(strings.ToLower(h.Site+" "+h.Name+" "+h.Text+" "+h.Why), strings.ToLower(f.Text)) && !slices.Contains(f.Named, h.Site)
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
	case until == "" && state == alarm.Shelved:
		return 0, badRequest(`a shelved alarm needs "for" or "until"`)
	case until == "":
		return 0, nil
	case err != nil:
		return 0, badRequest(`"until" must be a time such as 2026-03-01T06:00:00Z`)
	}
	if !end.After(now) {
		return 0, badRequest("the end must be in the future")
	} else if state == alarm.Shelved && end.Sub(now) > maxShelf {
		return 0, badRequest("an alarm can be shelved for 30 days at most; for longer, suppress it or take it out of service")
	}
	return store.Moment(min(end.UnixMilli(), allTime.To)), nil
}

type newHold struct {
	Alarm   int64
	Site    string
	State   string `required:"true" enum:"shelved,suppressed,out_of_service"`
	For     string `doc:"A duration such as 8h"`
	Until   string `doc:"An RFC 3339 time"`
	Why     string `required:"true"`
	Replace bool   `doc:"Lets it take the place of a hold that says more, such as out of service"`
}

func (s *server) addHold(r *request, given body[newHold]) (_ alarm.Hold, err error) {
	in := given.Body
	h := alarm.Hold{Site: in.Site, State: in.State, By: r.author()}
	switch h.Why, err = alarmReason(in.Why); {
	case err != nil:
		return h, err
	case (in.Alarm == 0) == (in.Site == ""):
		return h, badRequest(`give "alarm", the id of one of its raises, or else "site" for all of a site's alarms`)
	case h.State != alarm.Shelved && h.State != alarm.Suppressed && h.State != alarm.OutOfService:
		return h, badRequest(`"state" must be shelved, suppressed or out_of_service`)
	case h.Why == "":
		return h, badRequest(`"why" must give the reason`)
	}
	h.Until, err = holdEnd(h.State, in.For, in.Until, time.Now())
	if err != nil {
		return h, err
	}
	if err := s.checkTarget(r, in.Alarm, in.Site); err != nil {
		return h, err
	}
	if in.Alarm != 0 {
		o, err := s.Store.Occurrence(r.Context(), in.Alarm)
		if err != nil {
			return h, err
		}
		h.Site, h.Source, h.Name, h.Text = o.Site, o.Source, o.Name, o.Text
	}
	r.aboutSite(h.Site, h.Name+" "+h.State+": "+h.Why)
	h, err = s.Alarms.Hold(r.lasting(), h, in.Replace)
	if h.Kept {
		r.detail = "Nothing changed, since " + h.Describe()
	}
	return h, err
}

func (s *server) releaseHold(r *request, in struct {
	ID  int64  `path:"hold"`
	Why string `query:"why"`
}) (none, error) {
	why, err := alarmReason(in.Why)
	if err != nil {
		return none{}, err
	}
	h, err := s.Alarms.Release(r.lasting(), in.ID, r.author(), why)
	r.aboutSite(h.Site, h.Name+" "+why)
	return none{}, err
}

func (s *server) getAlarmSettings(*request, none) (alarms.Settings, error) {
	return s.Alarms.Settings(), nil
}

func (s *server) setAlarmSettings(r *request, in body[later[alarms.Settings]]) (alarms.Settings, error) {
	settings := s.Alarms.Settings()
	if err := in.Body.read(r, &settings); err != nil {
		return settings, err
	}
	if err := settings.Check(); err != nil {
		return settings, badRequest("%v", err)
	}
	r.detail = fmt.Sprintf("silent after %d minutes", settings.SilentMinutes)
	return settings, s.Alarms.SetSettings(r.lasting(), settings)
}
