package cloud

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	compactAge   = time.Hour // of the scans that are compacted
	compactEvery = time.Minute
	pruneEvery   = time.Hour
	prunePause   = 20 * time.Millisecond // between steps, for ingest to have the database
)

func (w *wiring) upkeep(context.Context) error {
	changed := make(chan struct{}, 1)
	w.RetentionChanged = func() {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	w.workers = append(w.workers, func(ctx context.Context) { w.tidy(ctx, changed) })
	return nil
}

// tidy compacts and prunes by turns, since both change the chunks.
func (w *wiring) tidy(ctx context.Context, retentionChanged <-chan struct{}) {
	compact, prune := time.NewTicker(compactEvery), time.NewTimer(compactEvery)
	defer compact.Stop()
	defer prune.Stop()
	var pass store.Pruning
	for {
		select {
		case <-ctx.Done():
			return
		case <-compact.C:
			w.compact(ctx)
		case <-retentionChanged:
			w.compact(ctx) // only compacted readings are pruned
			pass = store.Pruning{}
			prune.Reset(0)
		case <-prune.C:
			more, err := w.Store.Prune(ctx, &pass, time.Now())
			if err != nil && ctx.Err() == nil {
				w.Log.Error("cannot delete what has expired", "error", err)
			}
			if more {
				prune.Reset(prunePause)
			} else {
				pass = store.Pruning{}
				prune.Reset(pruneEvery)
			}
		}
	}
}

func (w *wiring) compact(ctx context.Context) {
	if err := w.Store.Compact(ctx, time.Now(), compactAge); err != nil && ctx.Err() == nil {
		w.Log.Error("cannot compact; the readings stay as they are", "error", err)
	}
}
