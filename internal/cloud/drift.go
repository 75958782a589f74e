package cloud

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/warning/drift/watch"
)

func (w *wiring) drift(ctx context.Context) (err error) {
	w.Drift, err = watch.New(ctx, watch.Config{Store: w.Store, Fleet: w.Fleet, Alarms: w.Alarms, Log: w.Log})
	if err != nil {
		return err
	}
	w.observers = append(w.observers, w.Drift)
	w.workers = append(w.workers, w.Drift.Run)
	return nil
}
