package api

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// NotifyServices is what the notify routes are built on.
type NotifyServices struct {
	Notify *notify.Service
}

func (s *server) notifyRoutes() []route {
	return slices.Concat(s.notifyChannels().routes(s), s.notifyRouting().routes(s), s.notifyDigests().routes(s), []route{
		{"GET /notifications/channels", store.Operator, http.StatusOK, s.listChannels},
		{"POST /notifications/channels/{id}/test", store.Admin, http.StatusOK, s.testChannel},
		{"GET /notifications/routes", store.Operator, http.StatusOK, func(*request) (any, error) { return map[string]any{"routes": s.Notify.Routes()}, nil }},
		{"GET /notifications/digests", store.Operator, http.StatusOK, func(*request) (any, error) { return map[string]any{"digests": s.Notify.Digests()}, nil }},
		{"GET /notifications/deliveries", store.Operator, http.StatusOK, s.listDeliveries},
		{"POST /notifications/deliveries/{id}/retry", store.Operator, http.StatusNoContent, s.retryDelivery},
		{"GET /alarms/{alarm}/notifications", store.Operator, http.StatusOK, s.alarmNotifications},
		{"GET /notifications/settings", store.Operator, http.StatusOK, s.notifySettings},
		{"PATCH /notifications/settings", store.Admin, http.StatusOK, s.setNotifySettings},
	})
}

func notifyRefusal(err error) error {
	if invalid, ok := errors.AsType[notify.Invalid](err); ok {
		return badRequest("%s", invalid)
	}
	return err
}

// channelView is a channel without its secrets.
type channelView struct {
	notify.Channel
	Destination string   `json:"destination"`
	SecretsSet  []string `json:"secrets_set"`
	*store.ChannelState
}

func showChannel(c notify.Channel) channelView {
	view := channelView{Channel: c, Destination: c.Destination(), SecretsSet: []string{}}
	for _, secret := range [][2]string{{"url", c.URL}, {"secret", c.Secret}, {"header", c.Header}} {
		if secret[1] != "" {
			view.SecretsSet = append(view.SecretsSet, secret[0])
		}
	}
	view.Secrets = channel.Secrets{}
	return view
}

func (s *server) listChannels(r *request) (any, error) {
	list := []channelView{}
	for _, c := range s.Notify.Channels() {
		view := showChannel(c)
		if !r.who.Role.Includes(store.Admin) {
			view.Config, view.Destination = channel.Config{Kind: c.Kind, Site: c.Site}, ""
		}
		state, err := s.Store.ChannelState(r.Context(), c.ID)
		if err != nil {
			return nil, err
		}
		view.ChannelState = &state
		list = append(list, view)
	}
	return map[string]any{"channels": list}, nil
}

func (s *server) testChannel(r *request) (any, error) {
	c, err := s.notifyChannels().find(s, r)
	if err != nil {
		return nil, err
	}
	var in struct{ To string }
	if r.ContentLength != 0 {
		if err := r.body(&in); err != nil {
			return nil, err
		}
	}
	m, err := s.Notify.Test(r.lasting(), c, in.To, r.author())
	r.detail = strings.TrimSpace(c.Name + " " + m.To + " " + m.Status)
	return m, notifyRefusal(err)
}

func (s *server) listDeliveries(r *request) (any, error) {
	below, limit, badPage := r.page()
	id, badChannel := r.count("channel", 0)
	if err := cmp.Or(badPage, badChannel); err != nil {
		return nil, err
	}
	f := store.NotificationFilter{Channel: id, Status: r.param("status")}
	if !slices.Contains([]string{"", store.Waiting, store.Retrying, store.Delivered, store.Undelivered}, f.Status) {
		return nil, badRequest("status=%.60q is not waiting, retrying, delivered or failed", f.Status)
	}
	list, err := s.Store.Notifications(r.Context(), f, below, limit+1)
	var next *int64
	if len(list) > limit {
		list, next = list[:limit], &list[limit-1].ID
	}
	return map[string]any{"deliveries": list, "next": next}, err
}

func (s *server) retryDelivery(r *request) (any, error) {
	id, err := r.pathID("id")
	if err != nil {
		return nil, err
	}
	return nil, s.Notify.SendAgain(r.lasting(), id)
}

func (s *server) alarmNotifications(r *request) (any, error) {
	id, badID := r.pathID("alarm")
	below, limit, badPage := r.page()
	if err := cmp.Or(badID, badPage); err != nil {
		return nil, err
	}
	due, err := s.Store.Escalations(r.Context(), id)
	if err != nil {
		return nil, err
	}
	type step struct {
		T     store.Moment `json:"t"`
		Route string       `json:"route"` // empty: it waits for a route's hours
		Step  int          `json:"step"`
	}
	steps := []step{}
	for _, e := range due {
		if route, ok := notify.Find(s.Notify.Routes(), e.Route); e.Route == 0 || ok && !route.Paused && e.Step < len(route.Steps) {
			steps = append(steps, step{e.Due, route.Name, e.Step + 1})
		}
	}
	list, err := s.Store.Notifications(r.Context(), store.NotificationFilter{Alarm: id}, below, limit)
	return map[string]any{"deliveries": list, "upcoming": steps}, err
}

func (s *server) notifySettings(*request) (any, error) {
	return map[string]string{"public_url": s.Notify.Settings().PublicURL, "base_url": s.Notify.BaseURL()}, nil
}

func (s *server) setNotifySettings(r *request) (any, error) {
	settings := s.Notify.Settings()
	if err := r.body(&settings); err != nil {
		return nil, err
	}
	if err := s.Notify.SetSettings(r.lasting(), settings); err != nil {
		return nil, notifyRefusal(err)
	}
	r.detail = s.Notify.BaseURL()
	return s.notifySettings(r)
}
