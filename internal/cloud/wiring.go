package cloud

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/api"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/web"
)

// wiring collects the server's services. Each feature, in a file of its own,
// builds on those before it and adds itself here.
type wiring struct {
	api.Config
	opts      Options
	live      *ingest.Live
	dashboard func() string // its URL, known by the time the workers start
	observers []ingest.Observer
	workers   []func(context.Context) // each runs until its context ends
}

// load reads how the sites stand.
func (s *Server) load(ctx context.Context) (*wiring, error) {
	sites, err := s.store.Sites(ctx, time.Now())
	if err != nil {
		return nil, fmt.Errorf("load the sites: %w", err)
	}
	w := &wiring{dashboard: s.HTTPURL, Config: api.Config{Store: s.store, Fleet: fleet.New(sites), Web: web.Files(), Log: s.opts.Log}}
	w.live = ingest.NewLive(w.Fleet, func(site string, payload []byte) { s.broker.Publish(site, payload) })
	return w, nil
}

// connect builds the services, once the broker has started.
func (s *Server) connect(ctx context.Context, w *wiring) (err error) {
	w.opts, w.Broker, w.BrokerURL, w.CA, w.Simulated = s.opts, s.broker, s.brokerURL, s.ca, s.opts.Simulated
	w.OutsideBroker = s.opts.Broker != "" && !s.opts.nats()
	if has, err := s.hasAdmin(ctx); err != nil {
		return err
	} else if !has {
		w.SetupKey = s.setupKey
	}
	w.Orders, err = orders.New(ctx, w.Store, w.Fleet, w.Log)
	if err != nil {
		return fmt.Errorf("load the unanswered orders: %w", err)
	}
	w.observers = append(w.observers, w.Orders)
	w.workers = append(w.workers, w.Fleet.Run, func(ctx context.Context) { w.Orders.Run(ctx, w.live.Send) })
	for _, add := range []func(context.Context) error{w.history, w.alarms, w.notify, w.models, w.drift, w.upkeep, w.updates} {
		if err := add(ctx); err != nil {
			return err
		}
	}
	w.live.Observe(w.observers...)
	return nil
}

// run returns once ctx has ended and every service has stopped.
func (w *wiring) run(ctx context.Context) {
	var workers sync.WaitGroup
	for _, work := range w.workers {
		workers.Go(func() { work(ctx) })
	}
	workers.Wait()
}
