package cluster

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/ingest"
)

// recallStep is how many sites are read again while outcomes wait.
const recallStep = 20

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
	var recalling sync.WaitGroup
	defer recalling.Wait()
	recalling.Go(func() { m.keepRecalling(r.ctx, t) })
	t.Run(r.ctx)
	return nil
}

// begin keeps this process's own outcomes waiting, so that each is either in
// what it loads or shown after. The followers' sites are read again as each
// of them connects, and those that change hands meanwhile at the end.
func (m *Member) begin(r *role) (*term, error) {
	m.telling.Lock()
	defer m.telling.Unlock()
	before := *m.division.Load()
	built, err := m.c.Lead(r.ctx)
	if err != nil {
		return nil, err
	}
	t := &term{Term: built, wake: make(chan struct{}, 1), stale: map[string]bool{}}
	for site := range *m.admitted.Load() {
		m.heard.remind(t.Term, site)
	}
	r.term.Store(t)
	now := *m.division.Load()
	t.recall(*m.admitted.Load(), func(site string) bool { return len(before) > 0 && before.Owner(site) != now.Owner(site) })
	return t, nil
}

// show applies an outcome from a process, and reports whether this one leads.
func (m *Member) show(from string, o *ingest.Outcome) bool {
	m.telling.Lock()
	defer m.telling.Unlock()
	t := m.term()
	if t == nil {
		return false
	}
	if o.Receipt.Status != nil && m.division.Load().Owner(o.Site) != from {
		// The site has just changed hands, and this may be the older news.
		o.Receipt.Status = nil
		t.recall(map[string]bool{o.Site: true}, func(string) bool { return true })
	}
	t.Live.Tell(o)
	return true
}

// recall has some of the sites read again from the database, soon.
func (t *term) recall(sites map[string]bool, which func(site string) bool) {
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
		if len(sites) == recallStep {
			break
		}
	}
	return sites
}

func (m *Member) keepRecalling(ctx context.Context, t *term) {
	trouble := complaints{log: m.c.Log, what: "cannot read how the sites of another process stand"}
	for {
		select {
		case <-ctx.Done():
			return
		case <-t.wake:
		}
		for sites := t.takeStale(); len(sites) > 0 && ctx.Err() == nil; {
			if err := m.readAgain(ctx, t, sites); err != nil {
				trouble.note(ctx, err)
				wait.For(ctx, retryEvery)
			} else {
				sites = t.takeStale()
			}
		}
	}
}

// readAgain holds outcomes back, or it could undo one newer than its snapshot.
func (m *Member) readAgain(ctx context.Context, t *term, sites []string) error {
	m.telling.Lock()
	defer m.telling.Unlock()
	standings, err := m.c.Store.Standings(ctx, sites, time.Now())
	if err != nil {
		return err
	}
	for _, s := range standings {
		t.Fleet.Recall(s)
		m.heard.remind(t.Term, s.Alarms.Site)
		t.Recalled(s.Alarms.Site)
	}
	return nil
}
