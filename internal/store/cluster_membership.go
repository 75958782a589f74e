package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
)

// MembershipTimeout is how long PostgreSQL keeps the membership of a process that has
// fallen silent. That of one which dies is free as soon as its socket closes.
const MembershipTimeout = 10 * time.Second

// Second keys of the advisory locks that last as long as a session.
const (
	servingLock = "1" // held by every server: shared in a cluster, else exclusive
	leadingLock = "2"
)

// holders selects the pid of each session that holds the lock whose key follows.
const holders = `SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 2 AND classid = ` + lockClass +
	` AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND objid = `

// ErrCannotJoin refuses a membership because of another process.
var ErrCannotJoin = errors.New("the database is in use")

// Membership is a server's place among those on one PostgreSQL database. It is not
// safe for concurrent use.
type Membership struct {
	conn     *pgx.Conn
	noBroker bool
}

// JoinCluster joins the other processes under a name that none of them has or,
// if alone, keeps them all out. From then on Append takes only this process's
// share of the sites.
func (s *Store) JoinCluster(ctx context.Context, name string, alone bool) (*Membership, error) {
	conn, err := s.connect(ctx)
	if err != nil {
		return nil, fmt.Errorf("reach %s: %w", s.address(), err)
	}
	membership := &Membership{conn: conn}
	if err := pgx.BeginFunc(ctx, conn, func(t pgx.Tx) error { return register(ctx, t, name, alone) }); err != nil {
		membership.Close()
		return nil, fmt.Errorf("%s: %w", s.address(), err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.share.name = name
	return membership, nil
}

func register(ctx context.Context, t pgx.Tx, name string, alone bool) error {
	if _, err := t.Exec(ctx, fmt.Sprintf(`SET idle_session_timeout = %[1]d; SET idle_in_transaction_session_timeout = %[1]d;
		LOCK TABLE processes IN EXCLUSIVE MODE; DELETE FROM processes WHERE pid NOT IN (%s)`, MembershipTimeout.Milliseconds(), holders+servingLock)); err != nil {
		return err
	}
	lock, rival := "pg_try_advisory_lock_shared", "by a cloud that runs without --cluster"
	if alone {
		lock, rival = "pg_try_advisory_lock", "by another cloud; to share it, give each of them --cluster"
	}
	var locked, nameTaken bool
	switch err := t.QueryRow(ctx, `SELECT `+lock+`(`+lockClass+`, `+servingLock+`), EXISTS (SELECT 1 FROM processes WHERE name = $1)`, name).Scan(&locked, &nameTaken); {
	case err != nil:
		return err
	case !locked:
		return fmt.Errorf("%w %s", ErrCannotJoin, rival)
	case nameTaken:
		return fmt.Errorf("%w by another cloud with the address %s; each needs its own", ErrCannotJoin, name)
	}
	_, err := t.Exec(ctx, `INSERT INTO processes (pid, name, deaf) VALUES (pg_backend_pid(), $1, FALSE)`, name)
	return err
}

// ClusterState is how the processes stand.
type ClusterState struct {
	Hearing    Division // those that have a membership and can hear the sites
	Leader     string   // empty if there is none
	Division   Division // those that the leader has given a share
	Admissions int64    // changes whenever Admitted does
}

// Heartbeat keeps the membership, takes the lead if nobody has it, and reads the cluster's state.
// noBroker says that this process has lost the broker. After an error the membership is
// worthless.
func (s *Membership) Heartbeat(ctx context.Context, noBroker bool) (r ClusterState, err error) {
	if noBroker != s.noBroker {
		if _, err := s.conn.Exec(ctx, `UPDATE processes SET deaf = $1 WHERE pid = pg_backend_pid()`, noBroker); err != nil {
			return r, err
		}
		s.noBroker = noBroker
	}
	var members string
	err = s.conn.QueryRow(ctx, `SELECT members, admissions, ARRAY(SELECT name FROM processes WHERE NOT deaf AND pid IN (`+holders+servingLock+`)),
		COALESCE((SELECT name FROM processes WHERE pid IN (`+holders+leadingLock+`)), '') FROM sharing WHERE id = 1`).
		Scan(&members, &r.Admissions, (*[]string)(&r.Hearing), &r.Leader)
	if err == nil && r.Leader == "" {
		err = s.conn.QueryRow(ctx, `SELECT CASE WHEN pg_try_advisory_lock(`+lockClass+`, `+leadingLock+`)
			THEN (SELECT name FROM processes WHERE pid = pg_backend_pid()) ELSE '' END`).Scan(&r.Leader)
	}
	if err != nil {
		return r, err
	}
	slices.Sort(r.Hearing)
	return r, json.Unmarshal([]byte(members), &r.Division)
}

// Close gives up the membership, and the lead with it.
func (s *Membership) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	s.conn.Close(ctx)
}
