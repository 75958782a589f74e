package cluster

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/ingest"
)

// reloadStep is how many sites are read again while outcomes wait.
const reloadStep = 20

// Term is what a process runs while it leads.
type Term struct {
	Fleet   *fleet.Fleet
	Live    ingest.Audience
	Handler http.Handler
	// Recalled tells the services that records of a site may have passed them by.
	Recalled func(site string)
	// Run returns once ctx has ended and every service has stopped.
	Run func(ctx context.Context)
}

type term struct {
	*Term
	wake chan struct{}

	mu    sync.Mutex
	stale map[string]bool // sites to read again
}

func (m *Member) lead(r *role) error {
	t, err := m.begin(r)
	if err != nil {
		return fmt.Errorf("take the lead: %w", err)
	}
	defer r.term.Store(nil)
	if m.c.Address != "" {
		m.c.Log.Info("this process now leads")
	}
	var reloading sync.WaitGroup
	defer reloading.Wait()
	reloading.Go(func() { m.reloadStale(r.ctx, t) })
	t.Run(r.ctx)
	return nil
}

// begin keeps this process's own outcomes waiting, so that each is either in
// what it loads or shown after. The followers' sites are read again as each
// of them connects, and those that change hands meanwhile at the end.
func (m *Member) begin(r *role) (*term, error) {
	m.viewMu.Lock()
	defer m.viewMu.Unlock()
	before := *m.division.Load()
	built, err := m.c.Lead(r.ctx)
	if err != nil {
		return nil, err
	}
	t := &term{Term: built, wake: make(chan struct{}, 1), stale: map[string]bool{}}
	for site := range *m.admitted.Load() {
		m.heard.replayStatus(t.Term, site)
	}
	r.term.Store(t)
	now := *m.division.Load()
	t.markStale(*m.admitted.Load(), func(site string) bool { return len(before) > 0 && before.Owner(site) != now.Owner(site) })
	return t, nil
}

// show applies an outcome from a process, and reports whether this one leads.
func (m *Member) show(from string, o *ingest.Outcome) bool {
	m.viewMu.Lock()
	defer m.viewMu.Unlock()
	t := m.term()
	if t == nil {
		return false
	}
	if o.Receipt.Status != nil && m.division.Load().Owner(o.Site) != from {
		// The site has just changed hands, and this may be the older news.
		o.Receipt.Status = nil
		t.markStale(map[string]bool{o.Site: true}, func(string) bool { return true })
	}
	t.Live.Tell(o)
	return true
}

// markStale has some of the sites read again from the database, soon.
func (t *term) markStale(sites map[string]bool, which func(site string) bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for site := range sites {
		if which(site) {
			t.stale[site] = true
		}
	}
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

func (t *term) takeStale() (sites []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for site := range t.stale {
		delete(t.stale, site)
		sites = append(sites, site)
		if len(sites) == reloadStep {
			break
		}
	}
	return sites
}

func (m *Member) reloadStale(ctx context.Context, t *term) {
	failures := failureLog{log: m.c.Log, what: "cannot read how the sites of another process stand"}
	loop := worker.Start(ctx, "the reading of the other processes' sites", stuckAfter)
	defer loop.End()
	for {
		loop.Idle()
		select {
		case <-ctx.Done():
			return
		case <-t.wake:
		}
		loop.Busy()
		for sites := t.takeStale(); len(sites) > 0 && ctx.Err() == nil; {
			err := m.reload(ctx, t, sites)
			loop.Round(err)
			if err != nil {
				failures.note(ctx, err)
				wait.For(ctx, retryEvery)
			} else {
				sites = t.takeStale()
			}
		}
	}
}

// reload holds outcomes back, or it could undo one newer than its snapshot.
func (m *Member) reload(ctx context.Context, t *term, sites []string) error {
	m.viewMu.Lock()
	defer m.viewMu.Unlock()
	standings, err := m.c.Store.Standings(ctx, sites, time.Now())
	if err != nil {
		return err
	}
	for _, s := range standings {
		t.Fleet.Recall(s)
		m.heard.replayStatus(t.Term, s.Alarms.Site)
		t.Recalled(s.Alarms.Site)
	}
	return nil
}
