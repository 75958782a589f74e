package influx

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	// Rounds are this far apart, or ten times as long as the last took if that is
	// more, up to longestRest: a large fleet is shipped in fewer, fuller writes.
	shortestRest = time.Second
	longestRest  = 5 * time.Second
	backlogPause = 10 * time.Millisecond // for ingest to have the database
	longestRetry = 30 * time.Second
	longestWait  = 90 * time.Second // that a Retry-After is granted
	stuckAfter   = 30 * time.Minute // without a write or the end of a round
)

// Run writes what db holds of the sites for which mine holds, until ctx ends.
func (c *Client) Run(ctx context.Context, db *store.Store, mine func(site string) bool, log *slog.Logger) {
	r := &runner{client: c, log: log, doubted: true, loop: worker.Start(ctx, "the writing to InfluxDB", stuckAfter)}
	defer r.loop.End()
	r.shipper = store.Shipper{Store: db, Mine: mine, Write: r.write}
	for ctx.Err() == nil {
		wait.For(ctx, r.round(ctx))
	}
}

type runner struct {
	client  *Client
	shipper store.Shipper
	log     *slog.Logger
	loop    *worker.Loop
	refused bool          // by InfluxDB, in this round
	doubted bool          // no write has succeeded since the start or the last failure
	retry   time.Duration // 0 unless the last round failed
}

func (r *runner) write(ctx context.Context, parcels []*store.Parcel) error {
	err := r.client.Write(ctx, parcels)
	r.refused = err != nil
	r.loop.Busy()
	return err
}

// round returns how long to rest.
func (r *runner) round(ctx context.Context) time.Duration {
	var (
		db    = r.shipper.Store
		began = time.Now()
		more  bool
		err   error
	)
	// The probe finds a wrong token or bucket at once, and spares building loads in an outage.
	if r.doubted {
		err = r.client.probe(ctx)
	}
	r.refused = err != nil
	if err == nil {
		more, err = r.shipper.Ship(ctx)
	}
	if r.refused {
		r.loop.Round(nil) // InfluxDB's outage has an alarm, and the cloud works on
	} else {
		r.loop.Round(err)
	}
	if err != nil {
		return r.failed(ctx, err)
	}
	if r.retry > 0 {
		r.log.Info("writing to InfluxDB again")
	}
	if health, err := db.InfluxHealth(ctx); err == nil && health.FailingSince != nil && (r.doubted || health.Lapsed(began)) {
		_ = db.NoteInflux(ctx, began, nil) // if this fails, the failure lapses
	}
	r.doubted, r.retry = false, 0
	if more {
		return backlogPause
	}
	return min(max(10*time.Since(began), shortestRest), longestRest)
}

func (r *runner) failed(ctx context.Context, err error) time.Duration {
	if ctx.Err() != nil {
		return 0
	}
	if r.retry == 0 {
		r.log.Warn("cannot write to InfluxDB; the data waits in the database", "url", r.client.c.URL, "error", err)
	}
	_ = r.shipper.Store.NoteInflux(ctx, time.Now(), err) // noted again at the next try
	r.doubted, r.retry = true, min(max(2*r.retry, shortestRest/4), longestRetry)
	if f, ok := errors.AsType[*failure](err); ok {
		return max(r.retry, min(f.wait, longestWait))
	}
	return r.retry
}
