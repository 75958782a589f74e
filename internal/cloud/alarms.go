package cloud

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
)

func (w *wiring) alarms(ctx context.Context) (err error) {
	if w.Alarms, err = alarms.New(ctx, alarms.Config{Store: w.Store, Fleet: w.Fleet, Orders: w.Orders, Log: w.Log, Broker: w.Broker.Check, Data: w.opts.Data}, time.Now()); err != nil {
		return err
	}
	w.observers = append(w.observers, w.Alarms)
	w.workers = append(w.workers, w.Alarms.Run)
	return nil
}
