package cloud

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets"
	"github.com/forewarn-ews/forewarn/internal/api"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/diagram"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/history/readings"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/drift/watch"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
	"github.com/forewarn-ews/forewarn/internal/warning/uploads"
	"github.com/forewarn-ews/forewarn/internal/warning/yield/lowyield"
	"github.com/forewarn-ews/forewarn/web"
)

// services are what the leading process runs.
type services struct {
	fleet    *fleet.Fleet
	handler  http.Handler
	recalled func(site string)       // after a site's state was read again from the database
	workers  []func(context.Context) // each runs until its context ends
}

// load reads how the sites stand.
func (s *Server) load(ctx context.Context) (*fleet.Fleet, *ingest.Live, error) {
	stored, err := s.store.Sites(ctx, time.Now())
	if err != nil {
		return nil, nil, fmt.Errorf("load the sites: %w", err)
	}
	sites := fleet.New(stored)
	return sites, ingest.NewLive(sites, func(site string, payload []byte) { s.broker.Publish(site, payload) }), nil
}

// connect builds the services, once the broker has started.
func (s *Server) connect(ctx context.Context, sites *fleet.Fleet, live *ingest.Live) (*services, error) {
	db, log := s.store, s.opts.Log
	accounts, err := auth.New(ctx, db, s.setupKey, log)
	if err != nil {
		return nil, err
	}

	dispatcher, err := orders.New(ctx, db, sites, log)
	if err != nil {
		return nil, fmt.Errorf("load the unanswered orders: %w", err)
	}
	updater, err := orders.NewUpdater(ctx, db, sites, live.Send, log)
	if err != nil {
		return nil, fmt.Errorf("load the offers of updates: %w", err)
	}

	registry := fleet.NewRegistry(db, sites, s.broker.Evict, log)
	setups := setup.New(db, sites, dispatcher.Revise, log)

	past := history.New(db, sites, log)

	alarming, err := alarms.New(ctx, alarms.Config{Store: db, Fleet: sites, Orders: dispatcher, Log: log, Broker: s.broker.Check,
		Data: s.opts.Data, MinFree: int64(s.opts.MinFreeMiB) << 20}, time.Now())
	if err != nil {
		return nil, err
	}
	ticketing, alarmsChanged := tickets.New(db, sites, past, log), alarming.Watch()
	notifier, err := notify.New(ctx, notify.Config{Store: db, Fleet: sites, Alarms: alarming, History: past, Orders: dispatcher,
		Log: log, Dashboard: s.dashboardURL, Now: time.Now})
	if err != nil {
		return nil, err
	}

	risk := assetrisk.New(db, sites, log)
	past.OnChange(risk.Changed)
	warningsChanged := alarming.Watch()
	models, err := livemodel.New(ctx, livemodel.Config{Store: db, Fleet: sites, Alarms: alarming, Assets: risk, Log: log})
	if err != nil {
		return nil, err
	}

	yields := lowyield.New(db, sites, past, alarming, log)
	past.OnChange(yields.Changed)
	ticketing.OnWarning(risk.Changed)
	ticketing.OnWarning(yields.Changed)

	drift, err := watch.New(ctx, watch.Config{Store: db, Fleet: sites, Alarms: alarming, Record: risk, Log: log})
	if err != nil {
		return nil, err
	}

	recordings := uploads.New(readings.NewImporter(db, sites, yields, drift))

	registry.OnEnd(func(site string) {
		alarming.Recalled()
		updater.Changed()
		setups.Ended()
		yields.Changed(store.Ref{Site: site})
		risk.Changed(store.Ref{Site: site})
		models.Online(site)
		drift.Ended(site)
	})

	live.Observe(dispatcher, setups, alarming, risk, models, yields, drift, updater)
	return &services{
		fleet: sites,
		handler: api.New(api.Config{
			Store: db, Fleet: sites, Broker: s.broker, Web: web.Files(), Log: log,
			BrokerURL: s.brokerURL, CA: s.ca, OutsideBroker: s.opts.Broker != "" && !s.opts.nats(), Simulated: s.opts.Simulated,
			PublicURL: func() string { return cmp.Or(notifier.Settings().PublicURL, s.opts.Access.PublicURL) }, TrustedProxies: s.opts.Access.proxies,

			Registry:  registry,
			Setup:     setups,
			Accounts:  accounts,
			SSO:       s.opts.Access.provider,
			Orders:    dispatcher,
			Updater:   updater,
			History:   past,
			Alarms:    alarming,
			Tickets:   ticketing,
			Notify:    notifier,
			AssetRisk: risk,
			Models:    models,
			Diagrams:  diagram.New(db, sites, models),
			Uploads:   recordings,
			Yields:    yields,
			Drift:     drift,
		}),
		recalled: func(site string) {
			alarming.Recalled()
			risk.Changed(store.Ref{Site: site})
			yields.Changed(store.Ref{Site: site})
			models.Online(site)
		},
		workers: []func(context.Context){
			sites.Run,
			func(ctx context.Context) { dispatcher.Run(ctx, live.Send) },
			updater.Run,
			setups.Run,
			past.Run,
			alarming.Run,
			func(ctx context.Context) { ticketing.Run(ctx, alarmsChanged) },
			notifier.Run,
			func(ctx context.Context) { risk.Run(ctx, warningsChanged) },
			models.Run,
			models.Learn,
			yields.Run,
			recordings.Run,
			drift.Run,
			func(ctx context.Context) { s.watchInflux(ctx, alarming) },
			func(ctx context.Context) { s.watchStorage(ctx, alarming) },
		},
	}, nil
}

// run returns once ctx has ended and every service has stopped.
func (w *services) run(ctx context.Context) {
	var workers sync.WaitGroup
	for _, work := range w.workers {
		workers.Go(func() { work(ctx) })
	}
	workers.Wait()
}
