package cloud

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
)

func (w *wiring) updates(ctx context.Context) (err error) {
	w.Updater, err = orders.NewUpdater(ctx, w.Store, w.Fleet, w.live.Send, w.Log)
	if err != nil {
		return fmt.Errorf("load the offers of updates: %w", err)
	}
	w.observers = append(w.observers, w.Updater)
	w.workers = append(w.workers, w.Updater.Run)
	return nil
}
