package cloud

import (
	"context"
	"time"
)

// Scans are compacted once they are an hour old, checked each minute.
const (
	compactAge   = time.Hour
	compactEvery = time.Minute
)

func (w *wiring) upkeep(context.Context) error {
	w.workers = append(w.workers, w.compact)
	return nil
}

func (w *wiring) compact(ctx context.Context) {
	tick := time.NewTicker(compactEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			if err := w.Store.Compact(ctx, time.Now(), compactAge); err != nil && ctx.Err() == nil {
				w.Log.Error("cannot compact; the readings stay as they are", "error", err)
			}
		}
	}
}
