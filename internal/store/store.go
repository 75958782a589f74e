// Package store is the cloud's database: sites, their records, and who may
// read them. Times are Unix milliseconds unless they are a time.Time.
package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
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

// Names in the data folder.
const (
	FileName = "forewarn.db" // the embedded database
	LockName = "server.lock" // see Claim
	// StagingName is the folder in which a backup is unpacked and checked, so that
	// the data folder gets all of it or nothing.
	StagingName = "unfinished-restore"
)

// Store is an open database, safe for concurrent use. Any number of processes
// may open one, but only one may call Append or Compact for a site; see Claim.
type Store struct {
	write  *sql.DB // one connection, so writers take turns
	read   *sql.DB
	server *pgx.ConnConfig // PostgreSQL's address; nil on SQLite

	requests chan struct{} // see ForRequest
	archive  Archive       // see UseInflux

	mu    sync.Mutex // held through each Append
	sites map[string]*siteState
	// unsure holds the sites whose last commit failed. It may have gone through
	// all the same, so their next receipt says how they stand.
	unsure map[string]bool
	share  share
	quotas quotas

	pointLists pointLists

	triedRewrite atomic.Bool // see shrink; it needs room that the disk may lack

	compiledReads, compiledWrites compiled
}

// OpenAt opens the PostgreSQL database at databaseURL or, if that is empty,
// the embedded one in dir. It creates or upgrades the tables as needed.
func OpenAt(ctx context.Context, dir, databaseURL string) (*Store, error) {
	if databaseURL == "" {
		return Open(ctx, dir)
	}
	s, err := dialPostgres(databaseURL)
	if err != nil {
		return nil, err
	}
	if err = cmp.Or(refuseUnmoved(dir), refuseUnfinished(dir)); err == nil {
		err = s.checkSessions(ctx)
	}
	if err == nil {
		err = s.migrate(ctx, migrations)
	}
	if err == nil && exists(dir) && !exists(filepath.Join(dir, MarkerName)) {
		err = s.mark(dir)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("open %s: %w", s.address(), err)
	}
	return s, nil
}

// Open opens the embedded database in dir, creating or upgrading it as needed.
func Open(ctx context.Context, dir string) (*Store, error) {
	if err := cmp.Or(refuseMarked(dir), refuseUnfinished(dir)); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, FileName)
	if err := createDatabase(ctx, path); err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	s := &Store{requests: make(chan struct{}, requestReaders), sites: map[string]*siteState{}, unsure: map[string]bool{}}
	var err error
	s.write, err = openFile(path, 1, "_txlock=immediate&_pragma=busy_timeout(30000)&_pragma=auto_vacuum(INCREMENTAL)&_pragma=journal_mode(WAL)"+
		"&_pragma=synchronous(FULL)&_pragma=cache_size(-8000)&_pragma=journal_size_limit(67108864)&_pragma=wal_autocheckpoint(2000)")
	if err != nil {
		return nil, err
	}
	s.read, err = openFile(path, readers, "_pragma=busy_timeout(30000)&_pragma=query_only(1)")
	if err == nil {
		err = s.migrate(ctx, migrations)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return s, nil
}

// createDatabase makes an empty database where there is none. Its pages are
// small, since each table and index takes at least one, a commit writes a whole
// one for each site in it, and each chunk leaves a part of one empty.
func createDatabase(ctx context.Context, path string) error {
	if err := createPrivate(path); err != nil {
		return err
	}
	if info, err := os.Stat(path); err != nil || info.Size() > 0 {
		return err
	}
	db, err := openFile(path, 1, "_pragma=busy_timeout(30000)")
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, `PRAGMA page_size = 2048; PRAGMA auto_vacuum = INCREMENTAL`)
	return errors.Join(err, db.Close())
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
	path := filepath.Join(dir, LockName)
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
