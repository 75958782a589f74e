package cloud

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify"
)

func (w *wiring) notify(ctx context.Context) (err error) {
	w.Notify, err = notify.New(ctx, notify.Config{Store: w.Store, Fleet: w.Fleet, Alarms: w.Alarms, History: w.History, Orders: w.Orders,
		Log: w.Log, Dashboard: w.dashboard, Now: time.Now})
	if err == nil {
		w.workers = append(w.workers, w.Notify.Run)
	}
	return err
}
