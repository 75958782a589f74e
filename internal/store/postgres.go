package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// Connections that one process keeps to PostgreSQL, besides dedicated ones.
// Its writers take turns before they ask for the lock: were it to freeze with
// several in the queue, each would hold up the other processes anew.
const (
	postgresWriters = 1
	postgresReaders = readers
)

// lockClass is the first key of every advisory lock of ours: "FWRN" in ASCII.
// The second key 0 is the write lock.
const lockClass = "1180127822"

// How long PostgreSQL waits for a process that has fallen silent inside a
// transaction before it ends the session. A writer holds up all other writers
// meanwhile, and a reader only the vacuum.
const (
	writerPatience = MembershipTimeout
	readerPatience = 10 * time.Minute
)

// postgres reports whether the database is PostgreSQL, and not SQLite.
func (s *Store) postgres() bool { return s.server != nil }

// address names the PostgreSQL database in a message.
func (s *Store) address() string {
	return "PostgreSQL at " + net.JoinHostPort(s.server.Host, strconv.Itoa(int(s.server.Port))) + "/" + s.server.Database
}

// parseDatabaseURL never repeats any of text, in which a password that is not
// escaped could pass for a host, a port or a database.
func parseDatabaseURL(text string) (*pgx.ConnConfig, error) {
	const form = "write the database as postgres://USER:PASSWORD@HOST:PORT/NAME, with any of @ / ? # % and spaces in the password percent-encoded"
	text = strings.TrimSpace(text)
	u, err := url.Parse(text)
	if err != nil || !strings.HasPrefix(text, "postgres://") && !strings.HasPrefix(text, "postgresql://") ||
		strings.Contains(text, "#") || strings.Count(text, "@") > 1 || strings.Contains(text, "@") && u.User == nil {
		return nil, errors.New(form)
	}
	config, err := pgx.ParseConfig(text)
	if err != nil {
		return nil, errors.New("the database URL has a bad port or option, or names a certificate file that cannot be read")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 10*time.Second)
	dialer := &net.Dialer{
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 10 * time.Second, Interval: 5 * time.Second, Count: 3},
		Control:         limitRetransmission,
	}
	config.DialFunc = dialer.DialContext
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "forewarn")
	return config, nil
}

// dialPostgres makes a store that connects when it is first used.
func dialPostgres(databaseURL string) (*Store, error) {
	config, err := parseDatabaseURL(databaseURL)
	if err != nil {
		return nil, err
	}
	pool := func(connections int, patience time.Duration) *sql.DB {
		db := stdlib.OpenDB(*withSession(config, patience))
		db.SetMaxOpenConns(connections)
		db.SetMaxIdleConns(connections)
		return db
	}
	return &Store{
		write: pool(postgresWriters, writerPatience), read: pool(postgresReaders, readerPatience),
		server: config, requests: make(chan struct{}, requestReaders), sites: map[string]*siteState{}, unsure: map[string]bool{},
	}, nil
}

// withSession returns a config whose connections behave as the store needs,
// whatever the defaults of the server, the role and the URL.
func withSession(config *pgx.ConnConfig, patience time.Duration) *pgx.ConnConfig {
	// Every query is written for an index. A plan made while a table was nearly
	// empty would go on scanning it as it grows, hence enable_seqscan.
	settings := fmt.Sprintf(`SET idle_in_transaction_session_timeout = %[1]d; SET tcp_user_timeout = %[1]d;
		SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
		SET enable_seqscan = off; SET jit = off;
		SELECT set_config('synchronous_commit', 'on', FALSE) WHERE current_setting('synchronous_commit') <> 'remote_apply'`, patience.Milliseconds())
	config = config.Copy()
	config.AfterConnect = func(ctx context.Context, c *pgconn.PgConn) error {
		if err := checkVersion(c.ParameterStatus("server_version")); err != nil {
			return err
		}
		if encoding := c.ParameterStatus("server_encoding"); encoding != "UTF8" {
			return fmt.Errorf("the database has the encoding %s: create it with UTF8", encoding)
		}
		return c.Exec(ctx, settings).Close()
	}
	return config
}

// connect opens a connection to PostgreSQL outside the pools, for what lasts as
// long as a session: locks and LISTEN. The caller closes it.
func (s *Store) connect(ctx context.Context) (*pgx.Conn, error) {
	return pgx.ConnectConfig(ctx, withSession(s.server, writerPatience))
}

// beginPostgres begins a transaction and, for a writer, waits for the write
// lock. A writer reads at READ COMMITTED: a snapshot would date from before
// the wait.
func beginPostgres(ctx context.Context, db *sql.DB, a access) (*sql.Tx, error) {
	options, lock := &sql.TxOptions{Isolation: sql.LevelReadCommitted}, "pg_advisory_xact_lock"
	switch a {
	case readOnly:
		options = &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true}
	case writeSites:
		lock += "_shared"
	}
	// After a restart of the server each idle connection fails once.
	begun, err := db.BeginTx(ctx, options)
	for range postgresReaders {
		if _, refused := errors.AsType[*pgconn.ConnectError](err); err == nil || refused || ctx.Err() != nil {
			break
		}
		begun, err = db.BeginTx(ctx, options)
	}
	if err != nil || a == readOnly {
		return begun, err
	}
	if _, err := begun.ExecContext(ctx, "SELECT "+lock+"("+lockClass+", 0)"); err != nil {
		_ = begun.Rollback() // err says more
		return nil, err
	}
	return begun, nil
}
