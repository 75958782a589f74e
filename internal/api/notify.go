package api

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
)

func (s *server) notifyRoutes() []route {
	return translating(notifyRefusal, subject("notifications", slices.Concat(s.notifyChannels().routes("Channel"), s.notifyRouting().routes("AlarmRoute"), s.notifyDigests().routes("Digest"), []route{
		declare("GET /notifications/channels", auth.Operator, wholeFleet, "List the channels", s.listChannels),
		declare("POST /notifications/channels/{id}/test", auth.Admin, wholeFleet, "Send a test message", s.testChannel).bodyOptional(),
		declare("GET /notifications/routes", auth.Operator, wholeFleet, "List the routes", s.listAlarmRoutes),
		declare("GET /notifications/digests", auth.Operator, wholeFleet, "List the digests", s.listDigests),
		declare("GET /notifications/deliveries", auth.Operator, wholeFleet, "List the deliveries, newest first", s.listDeliveries),
		declare("POST /notifications/deliveries/{id}/retry", auth.Operator, wholeFleet, "Send a failed delivery again", s.retryDelivery).
			refuses(http.StatusConflict, "It has not failed"),
		declare("GET /alarms/{alarm}/notifications", auth.Operator, wholeFleet, "Say who was told of an alarm, and who is next", s.listAlarmNotifications),
		declare("GET /notifications/settings", auth.Operator, siteless, "Show the address that messages link to", s.getNotificationSettings),
		declare("PATCH /notifications/settings", auth.Admin, wholeFleet, "Set the address that messages link to", s.setNotificationSettings),
	})...))
}

type alarmRouteList struct {
	Routes []notify.Route `json:"routes"`
}

func (s *server) listAlarmRoutes(*request, none) (alarmRouteList, error) {
	return alarmRouteList{s.Notify.Routes()}, nil
}

type digestList struct {
	Digests []notify.Digest `json:"digests"`
}

func (s *server) listDigests(*request, none) (digestList, error) {
	return digestList{s.Notify.Digests()}, nil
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
	Destination            string   `json:"destination"`
	SecretsSet             []string `json:"secrets_set" enum:"url,secret,header"`
	*delivery.ChannelState `optional:"true"`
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

type channelList struct {
	Channels []channelView `json:"channels"`
}

func (s *server) listChannels(r *request, _ none) (channelList, error) {
	list := []channelView{}
	for _, c := range s.Notify.Channels() {
		view := showChannel(c)
		if !r.who.Role.Includes(auth.Admin) {
			view.Config, view.Destination = channel.Config{Kind: c.Kind, Site: c.Site}, ""
		}
		state, err := s.Store.ChannelState(r.Context(), c.ID)
		if err != nil {
			return channelList{}, err
		}
		view.ChannelState = &state
		list = append(list, view)
	}
	return channelList{list}, nil
}

func (s *server) testChannel(r *request, in struct {
	idPath
	Body struct{ To string }
}) (delivery.Notification, error) {
	c, err := s.notifyChannels().find(in.ID)
	if err != nil {
		return delivery.Notification{}, err
	}
	m, err := s.Notify.Test(r.lasting(), c, in.Body.To, r.author())
	r.detail = strings.TrimSpace(c.Name + " " + m.To + " " + m.Status)
	return m, err
}

type deliveryPage struct {
	Deliveries []delivery.Notification `json:"deliveries"`
	Next       *int64                  `json:"next"`
}

func (s *server) listDeliveries(r *request, in struct {
	Status  string `query:"status" enum:"waiting,retrying,delivered,failed,withdrawn"`
	Channel int64  `query:"channel"`
	paging
}) (deliveryPage, error) {
	f, limit := delivery.Filter{Channel: in.Channel, Status: in.Status}, in.limit()
	if f.Status != "" && !slices.Contains(delivery.Statuses, f.Status) {
		return deliveryPage{}, badRequest("status=%.60q is not waiting, retrying, delivered, failed or withdrawn", f.Status)
	}
	list, err := s.Store.Notifications(r.Context(), f, in.below(), limit+1)
	var next *int64
	if len(list) > limit {
		list, next = list[:limit], &list[limit-1].ID
	}
	return deliveryPage{list, next}, err
}

func (s *server) retryDelivery(r *request, in idPath) (none, error) {
	return none{}, s.Notify.SendAgain(r.lasting(), in.ID)
}

type upcomingStep struct {
	T     store.Moment `json:"t" nullable:"false"`
	Route string       `json:"route" doc:"Empty while it waits for a route's hours"`
	Step  int          `json:"step"`
}

type alarmNotifications struct {
	Deliveries []delivery.Notification `json:"deliveries"`
	Upcoming   []upcomingStep          `json:"upcoming"`
}

func (s *server) listAlarmNotifications(r *request, in struct {
	alarmPath
	paging
}) (alarmNotifications, error) {
	due, err := s.Store.Escalations(r.Context(), in.ID)
	if err != nil {
		return alarmNotifications{}, err
	}
	steps := []upcomingStep{}
	for _, e := range due {
		if route, ok := notify.Find(s.Notify.Routes(), e.Route); e.Route == 0 || ok && !route.Paused && e.Step < len(route.Steps) {
			steps = append(steps, upcomingStep{e.Due, route.Name, e.Step + 1})
		}
	}
	list, err := s.Store.Notifications(r.Context(), delivery.Filter{Alarm: in.ID}, in.below(), in.limit())
	return alarmNotifications{list, steps}, err
}

type notifySettings struct {
	PublicURL string `json:"public_url"`
	BaseURL   string `json:"base_url" doc:"The one in use"`
}

func (s *server) getNotificationSettings(*request, none) (notifySettings, error) {
	return notifySettings{s.Notify.Settings().PublicURL, s.Notify.BaseURL()}, nil
}

func (s *server) setNotificationSettings(r *request, in body[later[notify.Settings]]) (notifySettings, error) {
	settings := s.Notify.Settings()
	if err := in.Body.read(r, &settings); err != nil {
		return notifySettings{}, err
	}
	if err := s.Notify.SetSettings(r.lasting(), settings); err != nil {
		return notifySettings{}, err
	}
	r.detail = s.Notify.BaseURL()
	return s.getNotificationSettings(r, none{})
}
