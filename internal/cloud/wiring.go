package cloud

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/api"
	"github.com/forewarn-ews/forewarn/internal/ingest"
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

func (w *wiring) connect(ctx context.Context) error {
	w.observers = append(w.observers, w.Orders)
	w.workers = append(w.workers, w.Fleet.Run, func(ctx context.Context) { w.Orders.Run(ctx, w.live.Send) })
	for _, add := range []func(context.Context) error{w.history, w.alarms, w.notify, w.models, w.drift, w.rules, w.upkeep, w.updates} {
		if err := add(ctx); err != nil {
			return err
		}
	}
	w.live.Observe(w.observers...)
	return nil
}
