package cloud

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Names of the alarms about stored data.
const (
	storageQuota   = "storage_quota"
	storageDamaged = "storage_damaged"
)

const storageLookEvery = 5 * time.Second

func (s *Server) quota() int64 { return int64(s.opts.SiteQuotaMiB) << 20 }

// checkQuotas runs in each process, for the sites that it stores.
func (t tidier) checkQuotas(ctx context.Context) {
	if t.quota() == 0 {
		return
	}
	loop := worker.Start(ctx, "the check of the sites' quotas", upkeepPatience)
	defer loop.End()
	for ; ctx.Err() == nil; wait.For(ctx, storageLookEvery) {
		err := t.store.CheckQuotas(ctx, t.quota(), time.Now(), t.pace(stepPause))
		loop.Round(err)
		t.report(ctx, "cannot measure the sites' storage", err)
	}
}

// watchStorage raises the alarms about quotas and damage, for whichever process met them.
func (s *Server) watchStorage(ctx context.Context, alarming *alarms.Service) {
	loop := worker.Start(ctx, "the watch over storage", upkeepPatience)
	defer loop.End()
	for ; ctx.Err() == nil; wait.For(ctx, storageLookEvery) {
		err := errors.Join(s.lookAtQuotas(ctx, alarming), s.lookAtDamage(ctx, alarming))
		loop.Round(err)
		if err != nil && ctx.Err() == nil {
			s.opts.Log.Error("cannot update the alarms about storage", "error", err)
		}
	}
}

func (s *Server) lookAtQuotas(ctx context.Context, alarming *alarms.Service) (err error) {
	var large map[string]int64
	if s.quota() > 0 {
		large, err = s.store.LargeSites(ctx, int64(store.QuotaWarning*float64(s.quota())))
		if err != nil {
			return err
		}
	}
	for site, bytes := range large {
		priority, state := wire.Low, fmt.Sprintf("has used over %.0f%% of its %d MiB of storage", 100*store.QuotaWarning, s.opts.SiteQuotaMiB)
		if bytes >= s.quota() {
			priority, state = wire.High, fmt.Sprintf("has used its %d MiB of storage, so its readings are not being kept; its alarms and states are", s.opts.SiteQuotaMiB)
		}
		err = errors.Join(err, alarming.Raise(ctx, alarm.Cloud{Site: site, Name: storageQuota, Priority: priority, Link: influxPage,
			Text: "The site " + state + ". Have it send less, shorten the retention, or raise --site-quota."}))
	}
	for _, o := range alarming.Active(storageQuota) {
		if _, still := large[o.Site]; !still {
			err = errors.Join(err, alarming.Clear(ctx, o.Site, storageQuota, "The site is within its storage again"))
		}
	}
	return err
}

func (s *Server) lookAtDamage(ctx context.Context, alarming *alarms.Service) error {
	damage, err := s.store.KnownDamage(ctx)
	if err != nil {
		return err
	}
	if len(damage) == 0 {
		return alarming.Clear(ctx, "", storageDamaged, "The damaged readings were given up")
	}
	return alarming.Raise(ctx, alarm.Cloud{Name: storageDamaged, Priority: wire.High, Text: fmt.Sprintf(
		"Stored readings are damaged and left out, first at %s. Check the cloud's disk, and run forewarn-cloud verify.", damage[0])})
}
