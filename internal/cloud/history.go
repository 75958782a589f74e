package cloud

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/history"
)

func (w *wiring) history(context.Context) error {
	w.History = history.New(w.Store, w.Fleet, w.Log)
	w.workers = append(w.workers, w.History.Run)
	return nil
}
