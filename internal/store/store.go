// Package store is the cloud's database: sites, their records, and who may
// read them. Times are Unix milliseconds unless they are a time.Time.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	_ "modernc.org/sqlite" // the "sqlite" driver
)

// Errors that callers branch on. They come wrapped with the thing concerned.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
)

// Conflict refuses a change because of how things stand, in words for its author.
type Conflict string

func (c Conflict) Error() string { return string(c) }

func conflict(format string, args ...any) error { return Conflict(fmt.Sprintf(format, args...)) }

// FileName is the database's name in the data folder.
const FileName = "forewarn.db"

// Store is an open database, safe for concurrent use. Any number of processes
// may open one, but only one may call Append or Compact; see Claim.
type Store struct {
	write *sql.DB // one connection, so writers take turns
	read  *sql.DB

	mu    sync.Mutex // held through each Append
	sites map[string]*siteState
}

// Open opens the database in dir, creating or upgrading it as needed.
func Open(ctx context.Context, dir string) (*Store, error) {
	path := filepath.Join(dir, FileName)
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	s := &Store{sites: map[string]*siteState{}}
	var err error
	if s.write, err = openFile(path, 1, "_txlock=immediate&_pragma=busy_timeout(30000)&_pragma=journal_mode(WAL)"+
		"&_pragma=synchronous(FULL)&_pragma=cache_size(-32000)&_pragma=journal_size_limit(67108864)"); err != nil {
		return nil, err
	}
	if s.read, err = openFile(path, 8, "_pragma=busy_timeout(30000)&_pragma=query_only(1)"); err == nil {
		err = s.migrate(ctx, migrations)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return s, nil
}

// createPrivate makes sure that path exists, readable by its owner alone if new.
func createPrivate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return fmt.Errorf("make the data folder: %w", err)
	}
	// Never open an existing file here: closing it would drop SQLite's locks.
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.Close()
}

func openFile(path string, connections int, options string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	u := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options}
	db, err := sql.Open("sqlite", u.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

// Claim takes dir for one server, until release is called or the process
// ends. It borrows SQLite's file locking, which works on every system.
func Claim(ctx context.Context, dir string) (release func() error, err error) {
	path := filepath.Join(dir, "server.lock")
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	db, err := openFile(path, 1, "_pragma=busy_timeout(2000)&_pragma=journal_mode(OFF)")
	if err != nil {
		return nil, err
	}
	if _, err := db.ExecContext(ctx, "BEGIN EXCLUSIVE"); err != nil {
		db.Close()
		return nil, fmt.Errorf("cannot lock %s; is another cloud serving this folder? (%w)", path, err)
	}
	return db.Close, nil
}

// Close closes the database.
func (s *Store) Close() error {
	if s.read != nil {
		s.read.Close()
	}
	return s.write.Close()
}

// Ping checks that the database can be read.
func (s *Store) Ping(ctx context.Context) error {
	var version int
	return s.read.QueryRowContext(ctx, "SELECT MAX(version) FROM migrations").Scan(&version)
}

// tx is a transaction that prepares each statement once and keeps its first
// error. After an error it does nothing more and is rolled back, so callers
// need not check each step.
type tx struct {
	ctx      context.Context
	sql      *sql.Tx
	prepared map[string]*sql.Stmt
	err      error
}

// update runs fn in one synced transaction.
func (s *Store) update(ctx context.Context, fn func(*tx)) error { return run(ctx, s.write, fn) }

// view runs fn on one snapshot of the database.
func (s *Store) view(ctx context.Context, fn func(*tx)) error { return run(ctx, s.read, fn) }

func run(ctx context.Context, db *sql.DB, fn func(*tx)) error {
	begun, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = begun.Rollback() }() // does nothing after Commit
	t := &tx{ctx: ctx, sql: begun, prepared: map[string]*sql.Stmt{}}
	if fn(t); t.err != nil {
		return t.err
	}
	return begun.Commit()
}

func (t *tx) fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

func (t *tx) statement(query string) *sql.Stmt {
	if t.err == nil && t.prepared[query] == nil {
		t.prepared[query], t.err = t.sql.PrepareContext(t.ctx, query)
	}
	if t.err != nil {
		return nil
	}
	return t.prepared[query]
}

// exec returns the number of rows changed.
func (t *tx) exec(query string, args ...any) int64 {
	stmt := t.statement(query)
	if stmt == nil {
		return 0
	}
	result, err := stmt.ExecContext(t.ctx, args...)
	if err != nil {
		t.fail(err)
		return 0
	}
	n, err := result.RowsAffected()
	t.fail(err)
	return n
}

// query is a statement with its arguments, not yet run.
type query struct {
	t    *tx
	text string
	args []any
}

func (t *tx) query(text string, args ...any) query { return query{t, text, args} }

// rows yields once for each row, after scanning it into dest.
func (q query) rows(dest ...any) func(yield func() bool) {
	return func(yield func() bool) {
		stmt := q.t.statement(q.text)
		if stmt == nil {
			return
		}
		rows, err := stmt.QueryContext(q.t.ctx, q.args...)
		if err != nil {
			q.t.fail(err)
			return
		}
		defer rows.Close()
		for q.t.err == nil && rows.Next() {
			if q.t.fail(rows.Scan(dest...)); q.t.err != nil || !yield() {
				return
			}
		}
		q.t.fail(rows.Err())
	}
}

// one scans the first row into dest, and reports whether there was one.
func (q query) one(dest ...any) bool {
	for range q.rows(dest...) {
		return true
	}
	return false
}
