// Package cluster lets several cloud processes share one PostgreSQL database.
// Each stores the records of its own share of the sites. One, the leader, also
// holds the live view and runs every service; the others send it their
// outcomes and their API requests.
package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/ingest/broker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	heartbeatEvery = 250 * time.Millisecond
	retryEvery     = time.Second
	// A leader that has not been answered for leaseTime stops, well before the
	// database can give its membership away.
	leaseTime = store.MembershipTimeout * 7 / 10
	// noBrokerAfter without a broker, a process leaves its share to the others.
	noBrokerAfter = 5 * time.Second
	// stuckAfter leaves room for loading a large fleet, and for the services to stop.
	stuckAfter = 5 * time.Minute
)

// Config is what a Member is built on.
type Config struct {
	Store *store.Store
	// Address is where the others reach Peers. Without one the process is alone,
	// and keeps all others out of the database.
	Address string
	// Lead builds the live view and the services from the database.
	Lead func(ctx context.Context) (*Term, error)
	Log  *slog.Logger
}

// Member is this process's part in the cluster, and its ingest's Audience.
type Member struct {
	Secret []byte // as the function Secret gives it

	c          Config
	name       string
	tls        *tls.Config
	membership *store.Membership
	broker     broker.Broker
	heard      presence

	division atomic.Pointer[store.Division]
	admitted atomic.Pointer[map[string]bool]
	role     atomic.Pointer[role] // nil without a membership or a leader

	// viewMu is held through each change to the leader's live view, and while
	// that is first loaded.
	viewMu sync.Mutex
}

// role is the time under one leader, which may be this process.
type role struct {
	leader string
	ctx    *lease
	term   atomic.Pointer[term] // while leading
	link   atomic.Pointer[link] // while following
}

// Join makes this process a member. If its name is still held by one that has
// just lost its machine, it waits for that to time out.
func Join(ctx context.Context, c Config) (*Member, error) {
	m := &Member{c: c, name: cmp.Or(c.Address, "alone-"+rand.Text()[:8])}
	m.division.Store(&store.Division{})
	m.admitted.Store(&map[string]bool{})
	secret, err := Secret(ctx, c.Store)
	if err == nil {
		m.Secret = secret
		m.tls, err = pki.Mutual(secret)
	}
	if err != nil {
		return nil, err
	}
	for end := time.Now().Add(store.MembershipTimeout + retryEvery); ; {
		if err = m.join(ctx); err == nil {
			return m, nil
		}
		if !errors.Is(err, store.ErrCannotJoin) || time.Now().After(end) || !wait.For(ctx, heartbeatEvery) {
			return nil, err
		}
	}
}

func (m *Member) join(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, store.MembershipTimeout)
	defer cancel()
	m.membership, err = m.c.Store.JoinCluster(ctx, m.name, m.c.Address == "")
	return err
}

// Leave gives up the membership. It comes after Run has returned, if that was called.
func (m *Member) Leave() {
	if m.membership != nil {
		m.membership.Close()
		m.membership = nil
	}
}

// Secret is the same for every process on a database, and is made on first use.
func Secret(ctx context.Context, s *store.Store) ([]byte, error) {
	offer, err := pki.NewIdentity()
	if err != nil {
		return nil, err
	}
	secret, err := s.SharedSecret(ctx, string(offer))
	return []byte(secret), err
}

// Run leads or follows until ctx ends. It takes a new membership whenever it loses one.
func (m *Member) Run(ctx context.Context, b broker.Broker) {
	m.broker = b
	failures := failureLog{log: m.c.Log, what: "lost its place among the cloud processes; will keep trying"}
	loop := worker.Start(ctx, "the membership of the cluster", stuckAfter)
	defer loop.End()
	for {
		loop.Busy() // Check says if it has none
		var err error
		if m.membership == nil {
			err = m.join(ctx)
		}
		if err == nil {
			err = m.keepMembership(ctx, loop)
			m.Leave()
		}
		failures.note(ctx, err)
		if !wait.For(ctx, retryEvery) {
			return
		}
	}
}

// keepMembership sends heartbeats and takes the role that they give. Nothing
// here may wait for long, or the membership would time out.
func (m *Member) keepMembership(ctx context.Context, loop *worker.Loop) error {
	ctx, cancel := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer cancel()
	defer m.role.Store(nil)
	states := make(chan store.ClusterState, 1)
	workers.Go(func() { m.applyStates(ctx, states) })
	for lastConnected := time.Now(); ; {
		asked := time.Now()
		if m.broker.Check() == nil {
			lastConnected = asked
		}
		state, err := m.heartbeat(ctx, asked.Sub(lastConnected) > noBrokerAfter)
		if err != nil {
			return err
		}
		r := m.role.Load()
		if r != nil && r.leader == state.Leader {
			r.ctx.extend(asked.Add(leaseTime))
			if r.ctx.Err() != nil {
				return context.Cause(r.ctx.Context)
			}
		} else {
			if r != nil {
				r.ctx.end(nil)
			}
			r = &role{leader: state.Leader, ctx: newLease(ctx, asked.Add(leaseTime))}
			m.role.Store(r)
			workers.Go(func() { m.runRole(r) })
		}
		select {
		case <-states: // out of date
		default:
		}
		states <- state
		loop.Busy()
		wait.For(ctx, heartbeatEvery)
	}
}

func (m *Member) heartbeat(ctx context.Context, noBroker bool) (store.ClusterState, error) {
	ctx, cancel := context.WithTimeout(ctx, leaseTime)
	defer cancel()
	return m.membership.Heartbeat(ctx, noBroker)
}

func (m *Member) runRole(r *role) {
	switch r.leader {
	case "":
	case m.name:
		r.ctx.end(m.lead(r))
	default:
		m.follow(r)
	}
}

// applyStates acts on each heartbeat: it reads which sites are admitted and, in the
// leader, divides them.
func (m *Member) applyStates(ctx context.Context, states <-chan store.ClusterState) {
	failures := failureLog{log: m.c.Log, what: "cannot keep up with the other cloud processes"}
	loop := worker.Start(ctx, "the dividing of the sites", stuckAfter)
	defer loop.End()
	for admissions := int64(-1); ; {
		select {
		case <-ctx.Done():
			return
		case state := <-states:
			err := m.applyState(ctx, state, &admissions)
			loop.Round(err)
			failures.note(ctx, err)
		}
	}
}

// applyState is given the count of admissions at which the sites were last read.
func (m *Member) applyState(ctx context.Context, state store.ClusterState, admissions *int64) error {
	if state.Admissions != *admissions {
		sites, err := m.c.Store.Admitted(ctx)
		if err != nil {
			return err
		}
		m.admitted.Store(&sites)
		*admissions = state.Admissions
	}
	if state.Leader == m.name {
		among := state.Hearing
		if len(among) == 0 {
			among = store.Division{m.name}
		}
		if !slices.Equal(among, state.Division) {
			if err := m.c.Store.Divide(ctx, among); err != nil {
				return err
			}
			state.Division = among
		}
	}
	m.adopt(state.Division)
	return nil
}

// adopt has the leader read again the sites that have changed hands, since
// their last owner may have died with receipts unsent.
func (m *Member) adopt(now store.Division) {
	before := *m.division.Swap(&now)
	if slices.Equal(before, now) {
		return
	}
	if m.c.Address != "" {
		m.c.Log.Info("the sites are divided anew", "among", []string(now))
	}
	if t := m.term(); t != nil {
		t.markStale(*m.admitted.Load(), func(site string) bool { return before.Owner(site) != now.Owner(site) })
	}
}

// term is nil unless this process leads and is ready to.
func (m *Member) term() *term {
	if r := m.role.Load(); r != nil {
		return r.term.Load()
	}
	return nil
}

// Owns reports whether a site is in this process's share. The empty id, which
// stands for the cloud itself, is in one share too.
func (m *Member) Owns(site string) bool { return m.division.Load().Owner(site) == m.name }

// known reports whether a site is registered and not revoked. The leader hears
// of a change at once, and the others with the next heartbeat.
func (m *Member) known(site string) bool {
	if t := m.term(); t != nil {
		return t.Fleet.Admits(site)
	}
	return (*m.admitted.Load())[site]
}

// Admits implements ingest.Audience.
func (m *Member) Admits(site string) bool { return m.Owns(site) && m.known(site) }

// Tell implements ingest.Audience. Without a leader the site is still answered:
// its records are safe, and the next leader reads them from the database.
func (m *Member) Tell(o *ingest.Outcome) {
	if m.show(m.name, o) {
		return
	}
	if o.Answer != nil {
		m.broker.Publish(o.Site, o.Answer)
	}
	if r := m.role.Load(); r != nil {
		r.link.Load().add(o)
	}
}

// Check says why this process cannot serve.
func (m *Member) Check() error {
	switch r := m.role.Load(); {
	case r == nil:
		return errors.New("no connection to the database")
	case r.leader == "" || r.leader == m.name && r.term.Load() == nil:
		return errors.New("a cloud process is taking the lead")
	case r.leader != m.name && !r.link.Load().isUp():
		return fmt.Errorf("no connection to the leading cloud process at %s", r.leader)
	}
	return nil
}

// AwaitShare returns once this process has its share of the sites and, if it
// leads, serves. It gives up after patience, since Run goes on trying.
func (m *Member) AwaitShare(ctx context.Context, patience time.Duration) {
	for end := time.Now().Add(patience); time.Now().Before(end) && wait.For(ctx, 10*time.Millisecond); {
		if m.Check() == nil && slices.Contains(*m.division.Load(), m.name) {
			return
		}
	}
}

// failureLog logs a lasting failure once a minute.
type failureLog struct {
	log  *slog.Logger
	what string
	last time.Time
}

func (c *failureLog) note(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil && time.Since(c.last) > time.Minute {
		c.log.Warn(c.what, "error", err)
		c.last = time.Now()
	}
}
