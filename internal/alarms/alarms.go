// Package alarms handles alarms in the cloud: acknowledging and holding them,
// raising the cloud's own, and measuring the load on operators.
package alarms

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// A gateway is told of an acknowledgement within ackWithin or not at all,
	// since the order names the alarm and not the raise.
	ackWithin = 5 * time.Minute
	// maxTold bounds the orders that one act sends to one site, which leaves
	// room in its queue for switching.
	maxTold = 50
	// maxUntold bounds the orders waiting to be queued.
	maxUntold = 20_000
	// patience is far beyond any round on a cloud that works.
	patience = 2 * time.Minute
	// maxName leaves a cloud alarm's name room for those of an asset and its points.
	maxName = 4 * wire.MaxName
)

// Store is what the alarms need of the database.
type Store interface {
	ChangeAlarms(ctx context.Context, now time.Time, fn func(alarm.Tx)) (store.AlarmUpdate, error)
	ActiveAlarms(ctx context.Context) (store.AlarmUpdate, error)
	HoldsExpired(ctx context.Context, now time.Time) (bool, error)
	Occurrence(ctx context.Context, id int64) (alarm.Occurrence, error)
	OpenAlarms(ctx context.Context, f alarm.Filter, pick func([]alarm.Brief) []int64) ([]alarm.Occurrence, error)
	Raises(ctx context.Context, f alarm.Filter, span indices.Span, visit func(alarm.Brief)) error
	AlarmSettings(ctx context.Context, name string, v any) error
	SetAlarmSettings(ctx context.Context, name string, v any) error
}

// Config is what a Service is built on.
type Config struct {
	Store  Store
	Fleet  *fleet.Fleet
	Orders *orders.Dispatcher
	Log    *slog.Logger
	Broker func() error // why sites cannot be heard, if so
	Data   string       // the folder whose disk is watched
	// MinFree is the least room, in bytes, that the cloud's disk and each
	// gateway's should have. With 0 they are not watched.
	MinFree int64
}

// Service is safe for concurrent use.
type Service struct {
	c      Config
	untold chan told
	watch  watch

	mu       sync.Mutex
	settings Settings
	watchers []chan struct{}
	replays  map[string]*replay
	clocks   map[string]badClock
}

type told struct {
	site  string
	order wire.Command
}

// New shows the stored alarms in the fleet.
func New(ctx context.Context, c Config, now time.Time) (*Service, error) {
	s := &Service{c: c, untold: make(chan told, maxUntold), settings: Settings{SilentMinutes: defaultSilentMinutes},
		replays: map[string]*replay{}, clocks: map[string]badClock{}, watch: watch{listening: now, looked: now}}
	if err := c.Store.AlarmSettings(ctx, settingsName, &s.settings); err != nil {
		return nil, fmt.Errorf("load the alarm settings: %w", err)
	}
	active, err := c.Store.ActiveAlarms(ctx)
	if err != nil {
		return nil, fmt.Errorf("load the active alarms: %w", err)
	}
	c.Fleet.ShowAlarms(active)
	for _, site := range active.Sites {
		if anyLate(site.Active) {
			s.replays[site.Site] = &replay{until: now.Add(resumeWait)}
		}
	}
	return s, nil
}

// Watch returns a channel that is signalled after changes enter the feed.
func (s *Service) Watch() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := make(chan struct{}, 1)
	s.watchers = append(s.watchers, c)
	return c
}

// Recalled says that changes may have entered the feed unannounced.
func (s *Service) Recalled() { s.signal() }

func (s *Service) signal() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.watchers {
		select {
		case c <- struct{}{}:
		default:
		}
	}
}

// change runs fn in one transaction, and shows what that changed.
func (s *Service) change(ctx context.Context, now time.Time, fn func(alarm.Tx)) error {
	u, err := s.c.Store.ChangeAlarms(ctx, now, fn)
	s.c.Fleet.ShowAlarms(u)
	if len(u.Sites) > 0 {
		s.signal()
	}
	return err
}

// Acknowledge acknowledges all of the occurrences or, if one is unknown, none.
// It tells their gateways, and returns those not acknowledged before.
func (s *Service) Acknowledge(ctx context.Context, ids []int64, by, why string) ([]alarm.Occurrence, error) {
	now := time.Now()
	var done []alarm.Occurrence
	err := s.change(ctx, now, func(tx alarm.Tx) {
		for _, id := range ids {
			o := tx.Occurrence(id)
			if tx.Site(o.Site).Acknowledge(o, by, why) {
				done = append(done, o)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	perSite := map[string]int{}
	for _, o := range done {
		if o.Source != alarm.SourceGateway || !o.Active() || perSite[o.Site] == maxTold {
			continue
		}
		perSite[o.Site]++
		select {
		case s.untold <- told{o.Site, wire.Command{Do: wire.DoAck, Alarm: o.Name, By: by, Expires: now.Add(ackWithin)}}:
		default:
			s.c.Log.Warn("too many acknowledgements at once to tell the gateway", "site", o.Site, "alarm", o.Name)
		}
	}
	return done, nil
}

// Hold shelves or suppresses an alarm or a site, or takes it out of service.
// Unless replace is set, a hold that outranks it stays, and is returned as Kept.
func (s *Service) Hold(ctx context.Context, h alarm.Hold, replace bool) (alarm.Hold, error) {
	err := s.change(ctx, time.Now(), func(tx alarm.Tx) {
		site := tx.Site(h.Site)
		old, held := site.Table.HoldOf(h.Source, h.Name)
		if held && old.Outranks(h) && !replace && (old.Until == 0 || old.Until > site.Now) {
			h = old
			h.Kept = true
		} else {
			h = site.Hold(h)
		}
	})
	return h, err
}

// Release ends a hold.
func (s *Service) Release(ctx context.Context, id int64, by, why string) (h alarm.Hold, err error) {
	err = s.change(ctx, time.Now(), func(tx alarm.Tx) {
		h = tx.Hold(id)
		tx.Site(h.Site).Release(h, by, why)
	})
	return h, err
}

// Raise raises one of the cloud's own alarms, or updates it if it is active.
// It waits for the disk, unless nothing changes.
func (s *Service) Raise(ctx context.Context, a alarm.Cloud) error {
	if a.Name == "" || len(a.Name) > maxName || a.Priority.Rank() < 0 {
		return fmt.Errorf("alarm %.80q needs a name of up to %d bytes and a priority", a.Name, maxName)
	}
	if s.c.Fleet.Retired(a.Site, a.Asset) {
		return nil
	}
	a.Text = wire.CleanText(cmp.Or(a.Text, a.Name))
	if o := own(s.c.Fleet.VitalsOf(a.Site), a.Name); o != nil && o.Priority == a.Priority && o.Text == a.Text && o.Asset == a.Asset && o.Link == a.Link {
		return nil
	}
	return s.change(ctx, time.Now(), func(tx alarm.Tx) { tx.Site(a.Site).RaiseCloud(a) })
}

// Clear ends one of the cloud's own alarms, if it is active.
func (s *Service) Clear(ctx context.Context, site, name, text string) error {
	if own(s.c.Fleet.VitalsOf(site), name) == nil {
		return nil
	}
	return s.change(ctx, time.Now(), func(tx alarm.Tx) { tx.Site(site).ClearCloud(alarm.Cloud{Name: name, Text: wire.CleanText(text)}) })
}

// Active lists the cloud's own active alarms whose names start with prefix.
func (s *Service) Active(prefix string) []alarm.Occurrence { return s.c.Fleet.CloudAlarms(prefix) }

// own finds an active alarm of the cloud's.
func own(v fleet.Vitals, name string) *alarm.Occurrence {
	for i, o := range v.Active {
		if o.Source == alarm.SourceCloud && o.Name == name {
			return &v.Active[i]
		}
	}
	return nil
}

// Online implements ingest.Observer.
func (s *Service) Online(string) {}

// Stored implements ingest.Observer.
func (s *Service) Stored(site string, r store.Receipt) { s.stored(site, r, time.Now()) }

func (s *Service) stored(site string, r store.Receipt, now time.Time) {
	if r.Alarms != nil {
		defer s.signal()
	}
	if len(r.Stored) == 0 {
		return
	}
	newest := &r.Stored[len(r.Stored)-1]
	s.mu.Lock()
	s.noteReplay(site, r, now.Sub(newest.Time), now)
	s.noteClock(site, newest, now)
	s.mu.Unlock()
}

// Run does what falls due with time, until ctx ends.
func (s *Service) Run(ctx context.Context) {
	second, routine := time.NewTicker(time.Second), time.NewTicker(lookEvery)
	defer second.Stop()
	defer routine.Stop()
	timing, watching := worker.Start(ctx, "the timing of alarms", patience), worker.Start(ctx, "the watch over the sites", patience)
	defer timing.End()
	var failure string
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case t := <-s.untold:
			_, err = s.c.Orders.Command(ctx, t.site, t.order)
		case <-second.C:
			err = s.tick(ctx, time.Now())
			timing.Round(err)
		case <-routine.C:
			err = s.look(ctx, time.Now())
			watching.Round(err)
		}
		if err != nil && ctx.Err() == nil && err.Error() != failure {
			failure = err.Error()
			s.c.Log.Error("cannot keep the alarms up to date", "error", err)
		}
	}
}

func (s *Service) tick(ctx context.Context, now time.Time) error {
	if err := s.expireHolds(ctx, now); err != nil {
		return fmt.Errorf("end the holds that are due: %w", err)
	}
	return s.settle(ctx, now)
}

// expireHolds ends the holds whose time is up. It writes only if there are any.
func (s *Service) expireHolds(ctx context.Context, now time.Time) error {
	if due, err := s.c.Store.HoldsExpired(ctx, now); err != nil || !due {
		return err
	}
	return s.change(ctx, now, func(tx alarm.Tx) {
		for _, h := range tx.ExpiredHolds() {
			tx.Site(h.Site).Expire(h)
		}
	})
}
