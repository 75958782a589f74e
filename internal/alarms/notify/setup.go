package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The kinds of stored setting.
const (
	kindChannel = "channel"
	kindRoute   = "route"
	kindDigest  = "digest"
)

const (
	maxOfAKind   = 200
	maxURL       = 200
	settingsName = "notify"
)

// Invalid refuses a setting, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

func invalid(format string, args ...any) error { return Invalid(fmt.Sprintf(format, args...)) }

// Named is what channels, routes and digests have in common. Saving one with
// no ID adds it.
type Named struct {
	ID   int64  `json:"id"`
	Name string `json:"name"`
}

// Identity gives access to the ID and name of whatever embeds n.
func (n *Named) Identity() *Named { return n }

// Item is a pointer to a Channel, Route or Digest.
type Item[T any] interface {
	*T
	Identity() *Named
}

// Find picks one of a list by its ID.
func Find[T any, P Item[T]](list []T, id int64) (found T, ok bool) {
	for i := range list {
		if P(&list[i]).Identity().ID == id {
			return list[i], true
		}
	}
	return found, false
}

// Channel is a way to reach people.
type Channel struct {
	Named
	channel.Config
}

// Settings apply to every message.
type Settings struct {
	PublicURL string `json:"public_url"` // empty: the dashboard's own
}

// setup is never changed once loaded.
type setup struct {
	Settings
	channels []Channel
	routes   []Route
	digests  []Digest
}

func (s *Service) load(ctx context.Context) error {
	u := &setup{channels: []Channel{}, routes: []Route{}, digests: []Digest{}}
	stored, err := s.c.Store.NotifySettings(ctx)
	if err != nil {
		return err
	}
	for _, row := range stored {
		switch row.Kind {
		case kindChannel:
			u.channels, err = appendStored(u.channels, row)
		case kindRoute:
			u.routes, err = appendStored(u.routes, row)
		case kindDigest:
			u.digests, err = appendStored(u.digests, row)
			u.digests[len(u.digests)-1].doneTo = row.Mark.Time()
		}
		if err != nil {
			return fmt.Errorf("%s %d: %w", row.Kind, row.ID, err)
		}
	}
	if err = s.c.Store.AlarmSettings(ctx, settingsName, &u.Settings); err == nil {
		s.setup.Store(u)
	}
	return err
}

func appendStored[T any, P Item[T]](list []T, row delivery.Setting) ([]T, error) {
	var item T
	err := json.Unmarshal(row.Body, &item)
	P(&item).Identity().ID = row.ID
	return append(list, item), err
}

// Channels lists the channels with their secrets. Like Routes and Digests, it
// is the caller's to read only.
func (s *Service) Channels() []Channel { return s.setup.Load().channels }

// Routes lists the routes.
func (s *Service) Routes() []Route { return s.setup.Load().routes }

// Digests lists the digests.
func (s *Service) Digests() []Digest { return s.setup.Load().digests }

// Settings gives the settings.
func (s *Service) Settings() Settings { return s.setup.Load().Settings }

// BaseURL is what links in messages start with.
func (s *Service) BaseURL() string { return cmp.Or(s.Settings().PublicURL, s.c.Dashboard()) }

// SetSettings checks and stores the settings.
func (s *Service) SetSettings(ctx context.Context, to Settings) error {
	to.PublicURL = strings.TrimRight(strings.TrimSpace(to.PublicURL), "/")
	if to.PublicURL != "" {
		u, err := url.Parse(to.PublicURL)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || len(to.PublicURL) > maxURL || strings.ContainsAny(to.PublicURL, `@?#<>|" `) {
			return invalid(`"public_url" must be an address such as https://forewarn.example.org`)
		}
	}
	s.editing.Lock()
	defer s.editing.Unlock()
	if err := s.c.Store.SetAlarmSettings(ctx, settingsName, to); err != nil {
		return err
	}
	return s.load(ctx)
}

// edit runs change, if check passes on the set-up as it stands.
func (s *Service) edit(ctx context.Context, check func(*setup) error, change func(store.NotifyTx, wire.Moment)) error {
	s.editing.Lock()
	defer s.editing.Unlock()
	if err := check(s.setup.Load()); err != nil {
		return err
	}
	if err := s.c.Store.Notify(ctx, func(tx store.NotifyTx) { change(tx, wire.MomentOf(s.c.Now())) }); err != nil {
		return err
	}
	return s.load(ctx)
}

func always(*setup) error { return nil }

// room checks that a list can take n.
func room[T any, P Item[T]](list []T, kind string, n Named) error {
	if n.ID == 0 && len(list) >= maxOfAKind {
		return store.Conflict(fmt.Sprintf("there are already %d %ss", maxOfAKind, kind))
	}
	for i := range list {
		if other := P(&list[i]).Identity(); other.ID != n.ID && strings.EqualFold(other.Name, n.Name) {
			return store.Conflict(fmt.Sprintf("there is already a %s named %q", kind, other.Name))
		}
	}
	return nil
}

// SaveChannel checks and stores a channel, and retries what waits on it.
func (s *Service) SaveChannel(ctx context.Context, c *Channel) error {
	if err := c.Check(); err != nil {
		return Invalid(err.Error())
	} else if c.Kind == channel.Modem && !s.c.Fleet.Has(c.Site) {
		return invalid("there is no site %.80q", c.Site)
	}
	return s.edit(ctx, func(u *setup) error {
		if was, ok := Find(u.channels, c.ID); ok && was.Kind != c.Kind {
			return invalid("a channel's kind cannot change; add another channel")
		}
		return room(u.channels, kindChannel, c.Named)
	}, func(tx store.NotifyTx, now wire.Moment) {
		c.ID = tx.SaveSetting(c.ID, kindChannel, c, now)
		tx.Reschedule(c.ID, now)
	})
}

// DeleteChannel removes a channel that nothing uses, and fails what waits on it.
func (s *Service) DeleteChannel(ctx context.Context, id int64) error {
	err := s.edit(ctx, func(u *setup) error {
		if user := u.userOf(id); user != "" {
			return store.Conflict(user + " uses this channel; change that first")
		}
		return nil
	}, func(tx store.NotifyTx, now wire.Moment) {
		tx.DeleteSetting(id, kindChannel)
		tx.GiveUp(id, 0, "the channel was removed", now)
	})
	if err != nil {
		return err
	}
	return s.c.Alarms.Clear(ctx, "", failingAlarm(id), "The channel was removed")
}

func (u *setup) userOf(channel int64) string {
	on := func(to delivery.Recipient) bool { return to.Channel == channel }
	for _, r := range u.routes {
		if slices.ContainsFunc(r.Steps, func(step Step) bool { return slices.ContainsFunc(step.To, on) }) {
			return fmt.Sprintf("the route %q", r.Name)
		}
	}
	for _, d := range u.digests {
		if slices.ContainsFunc(d.To, on) {
			return fmt.Sprintf("the digest %q", d.Name)
		}
	}
	return ""
}
