package cloud

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets"
)

func (w *wiring) alarms(ctx context.Context) (err error) {
	config := alarms.Config{Store: w.Store, Fleet: w.Fleet, Orders: w.Orders, Log: w.Log, Broker: w.Broker.Check,
		Data: w.opts.Data, MinFree: int64(w.opts.MinFreeMiB) << 20}
	w.Alarms, err = alarms.New(ctx, config, time.Now())
	if err != nil {
		return err
	}
	w.observers = append(w.observers, w.Alarms)
	w.Tickets = tickets.New(w.Store, w.Fleet, w.History, w.Log)
	changed := w.Alarms.Watch()
	w.workers = append(w.workers, w.Alarms.Run, func(ctx context.Context) { w.Tickets.Run(ctx, changed) })
	return nil
}
