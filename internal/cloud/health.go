package cloud

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/systemd"
	"github.com/forewarn-ews/forewarn/internal/ingest"
)

const (
	// readPatience leaves room for two reads in Prometheus's default scrape timeout of 10 s.
	readPatience = 4 * time.Second
	// commitPatience is far beyond any commit on a database that works.
	commitPatience = 30 * time.Second
	probeEvery     = 100 * time.Millisecond
)

// health says why this process is not doing all of its work. Anyone may read
// its error, so the details are left to the log.
func (s *Server) health(ctx context.Context) error {
	return cmp.Or(s.takingRecords(ctx), s.loops.Check(time.Now()))
}

// takingRecords says why this process cannot take and store records.
func (s *Server) takingRecords(ctx context.Context) error {
	if err := s.broker.Check(); err != nil {
		return err
	}
	if err := storing(s.ingest.Stats(), time.Now()); err != nil {
		return err
	}
	if s.member != nil {
		if err := s.member.Check(); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, readPatience)
	defer cancel()
	if err := s.store.Ping(ctx); err != nil {
		s.opts.Log.Debug("the health check cannot read the database", "error", err)
		return errors.New("the database cannot be read")
	}
	return nil
}

func storing(stats ingest.Stats, now time.Time) error {
	switch {
	case stats.Failure != nil:
		return errors.New("records cannot be stored; the log says why")
	case !stats.Committing.IsZero() && now.Sub(stats.Committing) > commitPatience:
		return errors.New("the database is not finishing a commit")
	}
	return nil
}

// healthz answers for this process alone, whether or not it leads.
func (s *Server) healthz(w http.ResponseWriter, r *http.Request) {
	status, answer := http.StatusOK, map[string]string{"status": "ok"}
	if err := s.health(r.Context()); err != nil {
		status, answer = http.StatusServiceUnavailable, map[string]string{"error": err.Error()}
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(answer) // the client has left
}

// Probes are for systemd's watchdog. They ask less than health does: a restart
// mends neither a database nor an outside broker, and throws off every site.
func (s *Server) Probes() []systemd.Probe {
	return []systemd.Probe{
		{Name: "built-in broker", Wait: func(ctx context.Context) {
			until(ctx, func() bool { return s.opts.Broker != "" || s.broker.Check() == nil })
		}},
		{Name: "fleet", Wait: func(context.Context) {
			if w := s.leading.Load(); w != nil {
				w.fleet.Has("") // takes the lock that ingest, alarms and dashboards share
			}
		}},
		{Name: "ingest", Wait: func(ctx context.Context) {
			before := s.ingest.Stats()
			until(ctx, func() bool { return moving(before, s.ingest.Stats()) || s.takingRecords(ctx) != nil })
		}},
	}
}

// moving reports whether ingest is idle, is waiting for the database, or has got further.
func moving(before, now ingest.Stats) bool {
	return now.QueuedBytes == 0 || !now.Committing.IsZero() || now.Messages+now.FailedCommits > before.Messages+before.FailedCommits
}

func until(ctx context.Context, ok func() bool) {
	for ctx.Err() == nil && !ok() {
		time.Sleep(probeEvery)
	}
}
