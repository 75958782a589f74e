// Package notify tells people about alarms: it routes them, escalates those
// that nobody acknowledges, and works through a durable queue of messages.
package notify

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/channel"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// rest lets changes gather between two commits, so that a flood leaves
	// the database to ingest.
	rest = 100 * time.Millisecond
	// Finished messages are kept for keepFor, and the newest keepAtMost of them.
	keepFor    = 30 * 24 * time.Hour
	keepAtMost = 100_000
	// patience is far beyond any round or any try on a cloud that works.
	patience = 5 * time.Minute
)

// Store is what the notifier needs of the database.
type Store interface {
	Notify(ctx context.Context, fn func(store.NotifyTx)) error
	ReadNotify(ctx context.Context, fn func(store.NotifyTx)) error
	NotifySettings(ctx context.Context) ([]delivery.Setting, error)
	PagingDue(ctx context.Context, now wire.Moment) (bool, error)
	ChannelsDue(ctx context.Context, now wire.Moment) ([]int64, error)
	NextNotification(ctx context.Context, channel int64, now wire.Moment) (*delivery.Notification, error)

	User(ctx context.Context, name string) (auth.User, error)
	Raises(ctx context.Context, f alarm.Filter, span indices.Span, visit func(alarm.Brief)) error
	AlarmSettings(ctx context.Context, name string, v any) error
	SetAlarmSettings(ctx context.Context, name string, v any) error
}

// Config is what a Service is built on.
type Config struct {
	Store     Store
	Fleet     *fleet.Fleet
	Alarms    *alarms.Service
	History   *history.Service
	Orders    *orders.Dispatcher
	Log       *slog.Logger
	Dashboard func() string // the URL in links, unless another is set
	Now       func() time.Time
}

// Service is safe for concurrent use.
type Service struct {
	c       Config
	tokens  channel.Tokens
	changed <-chan struct{}
	setup   atomic.Pointer[setup]
	zones   sync.Map   // name to *time.Location
	editing sync.Mutex // keeps the set-up still while it is acted on

	mu    sync.Mutex
	lanes map[int64]*lane // by channel
}

// New loads the channels, routes and digests.
func New(ctx context.Context, c Config) (*Service, error) {
	s := &Service{c: c, changed: c.Alarms.Watch(), lanes: map[int64]*lane{}}
	if err := s.load(ctx); err != nil {
		return nil, fmt.Errorf("load the notification settings: %w", err)
	}
	return s, nil
}

// Run pages, delivers and sends digests until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { s.repeat(ctx, "the sending of digests", 20*time.Second, nil, s.sendDigests) })
	workers.Go(func() { s.repeat(ctx, "the pruning of notifications", time.Hour, nil, s.prune) })
	s.repeat(ctx, "the notifier", time.Second, s.changed, func(ctx context.Context) error {
		return errors.Join(s.plan(ctx), s.dispatch(ctx, &workers))
	})
}

// repeat does a job now, then regularly and on each wake. It logs a lasting
// failure once.
func (s *Service) repeat(ctx context.Context, what string, every time.Duration, wake <-chan struct{}, job func(context.Context) error) {
	loop := worker.Start(ctx, what, 2*every+patience)
	defer loop.End()
	for failure := ""; ctx.Err() == nil; {
		err := job(ctx)
		loop.Round(err)
		if err == nil {
			failure = ""
		} else if ctx.Err() == nil && err.Error() != failure {
			failure = err.Error()
			s.c.Log.Error(what+" has failed", "error", err)
		}
		wait.For(ctx, rest)
		wait.ForOrWake(ctx, every-rest, wake)
	}
}

func (s *Service) prune(ctx context.Context) error {
	return s.c.Store.Notify(ctx, func(tx store.NotifyTx) {
		tx.Prune(wire.MomentOf(s.c.Now().Add(-keepFor)), keepAtMost)
		// A site's clock may be slow, so this leaves room.
		tx.PruneSteps(wire.MomentOf(s.c.Now().Add(-relapseWithin - time.Hour)))
	})
}

func (s *Service) send(ctx context.Context, c Channel, to string, m channel.Message) *channel.Failure {
	sender := channel.Sender{Gateways: gateways{s.c.Fleet, s.c.Orders}, Now: s.c.Now, Tokens: &s.tokens}
	if u, err := url.Parse(s.BaseURL()); err == nil {
		sender.Host = u.Hostname()
	}
	return sender.Send(ctx, c.Config, to, m)
}

// zone is UTC for a name that is not known.
func (s *Service) zone(name string) *time.Location {
	if zone, ok := s.zones.Load(name); ok {
		return zone.(*time.Location)
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return time.UTC
	}
	s.zones.Store(name, zone)
	return zone
}

type gateways struct {
	*fleet.Fleet
	orders *orders.Dispatcher
}

func (g gateways) Order(ctx context.Context, site string, c wire.Command) (channel.Order, error) {
	order, err := g.orders.Command(ctx, site, c)
	return channel.Order{Status: order.Status, Result: order.Result, Created: order.Created}, err
}
