package cloud

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	compactAge   = time.Hour // of the scans that are compacted
	compactEvery = time.Minute
	pruneEvery   = time.Hour
	stepPause    = 10 * time.Millisecond
	// Sites that connected together fall due together. Compaction takes them one
	// by one over compactSpread, and from then on they fall due as far apart.
	compactSpread = 45 * time.Minute
	longestPause  = 250 * time.Millisecond
	settingsEvery = time.Second
	// upkeepPatience leaves room for a round over a large fleet after a long stop.
	upkeepPatience = 24 * time.Hour
	// repackPatience leaves room for the one round that recodes years of a large fleet.
	repackPatience = 7 * upkeepPatience
)

// tidier compacts and prunes the sites for which mine holds.
type tidier struct {
	*Server
	mine func(site string) bool
}

func (s *Server) startUpkeep(ctx, running context.Context, mine func(site string) bool) error {
	saves, err := s.store.RetentionSaves(ctx)
	if err != nil {
		return err
	}
	t := tidier{s, mine}
	s.workers.Go(func() { t.compact(running) })
	s.workers.Go(func() { t.prune(running, saves) })
	s.workers.Go(func() { t.repack(running) })
	s.workers.Go(func() { t.checkQuotas(running) })
	return nil
}

func (t tidier) report(ctx context.Context, what string, err error) {
	if err != nil && ctx.Err() == nil {
		t.opts.Log.Error(what, "error", err)
	}
}

func (t tidier) pace(sitePause time.Duration) store.Upkeep {
	return store.Upkeep{Mine: t.mine, StepPause: stepPause, SitePause: sitePause}
}

func (t tidier) compact(ctx context.Context) {
	loop := worker.Start(ctx, "the compaction of readings", upkeepPatience)
	defer loop.End()
	for wait.For(ctx, compactEvery); ctx.Err() == nil; wait.For(ctx, compactEvery) {
		sites, err := t.store.CountSites(ctx, t.mine)
		if err == nil {
			err = t.store.CompactSites(ctx, time.Now(), compactAge, t.pace(min(compactSpread/time.Duration(sites+1), longestPause)))
		}
		loop.Round(err)
		t.report(ctx, "cannot compact; the readings stay as they are", err)
	}
}

// repack looks again and again, since a process may be given more sites.
func (t tidier) repack(ctx context.Context) {
	loop := worker.Start(ctx, "the recoding of old readings", repackPatience)
	defer loop.End()
	for ; ctx.Err() == nil; wait.For(ctx, compactEvery) {
		err := t.store.Repack(ctx, t.pace(stepPause))
		loop.Round(err)
		t.report(ctx, "cannot recode what an earlier version stored; it stays as it is", err)
	}
}

// prune runs every hour, and as soon as any process has saved the settings.
func (t tidier) prune(ctx context.Context, saves int64) {
	loop := worker.Start(ctx, "the deleting of what has expired", upkeepPatience)
	defer loop.End()
	for due := time.Now().Add(compactEvery); ctx.Err() == nil; wait.For(ctx, settingsEvery) {
		if n, err := t.store.RetentionSaves(ctx); err == nil && n != saves {
			saves, due = n, time.Time{}
			// Only compacted readings are pruned.
			t.report(ctx, "cannot compact; the readings stay as they are", t.store.CompactSites(ctx, time.Now(), compactAge, t.pace(stepPause)))
		}
		if time.Now().After(due) {
			err := t.store.Prune(ctx, time.Now(), t.pace(stepPause))
			loop.Round(err)
			t.report(ctx, "cannot delete what has expired", err)
			due = time.Now().Add(pruneEvery)
		}
	}
}
