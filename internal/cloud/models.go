package cloud

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/warning/assetrisk"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
)

func (w *wiring) models(ctx context.Context) (err error) {
	w.AssetRisk = assetrisk.New(w.Store, w.Fleet, w.Log)
	w.History.OnChange(w.AssetRisk.Changed)
	w.Models, err = livemodel.New(ctx, livemodel.Config{Store: w.Store, Fleet: w.Fleet, Alarms: w.Alarms, Assets: w.AssetRisk, Log: w.Log})
	if err != nil {
		return err
	}
	w.observers = append(w.observers, w.AssetRisk, w.Models)
	alarms := w.Alarms.Watch()
	w.workers = append(w.workers, func(ctx context.Context) { w.AssetRisk.Run(ctx, alarms) }, w.Models.Run, w.Models.Learn)
	return nil
}
