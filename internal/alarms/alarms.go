// Package alarms handles alarms in the cloud: acknowledging and holding them,
// raising the cloud's own, and measuring the load on operators.
package alarms

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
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
	// maxName leaves a cloud alarm's name room for those of an asset and its points.
	maxName = 4 * wire.MaxName
)

// Config is what a Service is built on.
type Config struct {
	Store  *store.Store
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

// show passes on a change that was stored, or the reason it was not.
func (s *Service) show(u store.AlarmUpdate, err error) error {
	s.c.Fleet.ShowAlarms(u)
	if len(u.Sites) > 0 {
		s.signal()
	}
	return err
}

// Acknowledge acknowledges occurrences, tells their gateways, and returns
// those that had not been acknowledged before.
func (s *Service) Acknowledge(ctx context.Context, ids []int64, by, why string) ([]store.Occurrence, error) {
	now := time.Now()
	done, u, err := s.c.Store.Acknowledge(ctx, ids, by, why, now)
	perSite := map[string]int{}
	for _, o := range done {
		if o.Source != store.SourceGateway || !o.Active() || perSite[o.Site] == maxTold {
			continue
		}
		perSite[o.Site]++
		select {
		case s.untold <- told{o.Site, wire.Command{Do: wire.DoAck, Alarm: o.Name, By: by, Expires: now.Add(ackWithin)}}:
		default:
			s.c.Log.Warn("too many acknowledgements at once to tell the gateway", "site", o.Site, "alarm", o.Name)
		}
	}
	return done, s.show(u, err)
}

// Hold shelves or suppresses an alarm or a site, or takes it out of service.
func (s *Service) Hold(ctx context.Context, h store.Hold) (store.Hold, error) {
	h, u, err := s.c.Store.AddHold(ctx, h, time.Now())
	return h, s.show(u, err)
}

// Release ends a hold.
func (s *Service) Release(ctx context.Context, id int64, by, why string) (store.Hold, error) {
	h, u, err := s.c.Store.ReleaseHold(ctx, id, by, why, time.Now())
	return h, s.show(u, err)
}

// Raise raises one of the cloud's own alarms, or updates it if it is active.
// It waits for the disk, unless nothing changes.
func (s *Service) Raise(ctx context.Context, a store.CloudAlarm) error {
	if a.Name == "" || len(a.Name) > maxName || a.Priority.Rank() < 0 {
		return fmt.Errorf("alarm %.80q needs a name of up to %d bytes and a priority", a.Name, maxName)
	}
	a.Text = wire.CleanText(cmp.Or(a.Text, a.Name))
	if o := own(s.c.Fleet.VitalsOf(a.Site), a.Name); o != nil && o.Priority == a.Priority && o.Text == a.Text && o.Asset == a.Asset && o.Link == a.Link {
		return nil
	}
	return s.show(s.c.Store.SetCloudAlarms(ctx, []store.CloudAlarm{a}, nil, time.Now()))
}

// Clear ends one of the cloud's own alarms, if it is active.
func (s *Service) Clear(ctx context.Context, site, name, text string) error {
	if own(s.c.Fleet.VitalsOf(site), name) == nil {
		return nil
	}
	return s.show(s.c.Store.SetCloudAlarms(ctx, nil, []store.CloudAlarm{{Site: site, Name: name, Text: wire.CleanText(text)}}, time.Now()))
}

// Active lists the cloud's own active alarms whose names start with prefix.
func (s *Service) Active(prefix string) []store.Occurrence {
	var found []store.Occurrence
	for _, v := range append(s.c.Fleet.Vitals(), s.c.Fleet.VitalsOf("")) {
		for _, o := range v.Active {
			if o.Source == store.SourceCloud && strings.HasPrefix(o.Name, prefix) {
				found = append(found, o)
			}
		}
	}
	return found
}

// own finds an active alarm of the cloud's.
func own(v fleet.Vitals, name string) *store.Occurrence {
	for i, o := range v.Active {
		if o.Source == store.SourceCloud && o.Name == name {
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
		case <-routine.C:
			err = s.look(ctx, time.Now())
		}
		if err != nil && ctx.Err() == nil && err.Error() != failure {
			failure = err.Error()
			s.c.Log.Error("cannot keep the alarms up to date", "error", err)
		}
	}
}

func (s *Service) tick(ctx context.Context, now time.Time) error {
	if err := s.show(s.c.Store.ExpireHolds(ctx, now)); err != nil {
		return fmt.Errorf("end the holds that are due: %w", err)
	}
	return s.settle(ctx, now)
}
