package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
)

// MarkerName is a file that says that a data folder's records are in
// PostgreSQL. Without it a forgotten flag would serve old records, or none.
const MarkerName = "uses-postgresql.txt"

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (s *Store) mark(dir string) error {
	f, err := os.OpenFile(filepath.Join(dir, MarkerName), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(f, "The records of this cloud are in %s.\nAny %s here is out of date, and is not served while this file exists.\n", s.address(), FileName)
	return errors.Join(err, f.Sync(), f.Close())
}

func refuseMarked(dir string) error {
	if marker := filepath.Join(dir, MarkerName); exists(marker) {
		return fmt.Errorf("the records of %s are in PostgreSQL: give --database, or delete %s to go on without all that is stored there", dir, marker)
	}
	return nil
}

func refuseUnmoved(dir string) error {
	if dir != "" && exists(filepath.Join(dir, FileName)) && !exists(filepath.Join(dir, MarkerName)) {
		return fmt.Errorf("%s has records of its own: bring them along with the command move, or use another data folder", dir)
	}
	return nil
}

// refuseUnfinished keeps a restore that was cut short from passing for a new cloud.
func refuseUnfinished(dir string) error {
	if dir != "" && exists(filepath.Join(dir, StagingName)) && !exists(filepath.Join(dir, FileName)) && !exists(filepath.Join(dir, MarkerName)) {
		return fmt.Errorf("a restore into %s has not finished: run restore again, or delete %s to start an empty cloud", dir, filepath.Join(dir, StagingName))
	}
	return nil
}

// openAsItIs opens an embedded database without creating or upgrading it.
func openAsItIs(dir string) (*Store, error) {
	if err := refuseMarked(dir); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, FileName)
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("no cloud's records are in %s: %w", dir, err)
	}
	db, err := openFile(path, 1, "mode=rw&_txlock=immediate&_pragma=busy_timeout(30000)")
	return &Store{write: db, read: db}, err
}

// Move copies the embedded database in dir into an empty PostgreSQL database,
// all or nothing, and returns the number of rows. The embedded one stays as it
// is, but Open refuses it from then on.
func Move(ctx context.Context, dir, databaseURL string) (rows int64, err error) {
	target, err := dialPostgres(databaseURL)
	if err != nil {
		return 0, err
	}
	defer target.Close()
	source, err := openAsItIs(dir)
	if err != nil {
		return 0, err
	}
	defer source.Close()
	release, err := Claim(ctx, dir)
	if err != nil {
		return 0, fmt.Errorf("stop the server first: %w", err)
	}
	defer func() { _ = release() }() // the lock ends with the process anyway

	if err := target.checkSessions(ctx); err != nil {
		return 0, fmt.Errorf("nothing was moved to %s: %w", target.address(), err)
	}
	marked := false
	readErr := source.update(ctx, func(from *tx) { // keeps a new token from being left behind
		err = target.update(ctx, func(to *tx) {
			rows = fillPostgres(to, from)
			if to.err == nil {
				// Before the commit, so that no crash leaves two databases to serve.
				to.fail(target.mark(dir))
				marked = to.err == nil
			}
		})
	})
	switch {
	case marked && err == nil:
		return rows, nil
	case marked:
		return 0, fmt.Errorf("%s did not confirm the move: %w; if it has no tables, delete %s and move again", target.address(), err, filepath.Join(dir, MarkerName))
	case err == nil:
		err = readErr
	}
	return 0, fmt.Errorf("nothing was moved to %s: %w", target.address(), err)
}

func fillPostgres(to, from *tx) (rows int64) {
	if tables := to.tables(); len(tables) > 0 {
		to.fail(fmt.Errorf("it is not empty, but has the table %s: create a new database", tables[0]))
	}
	// Counting a large table in SQLite leaves PostgreSQL waiting.
	to.exec(`SET LOCAL idle_in_transaction_session_timeout = '1h'`)
	rows = copyDatabase(to, from)
	to.migrate(migrations, math.MaxInt)
	for _, table := range to.tables() {
		to.exec(`ANALYZE ` + quoted(table))
	}
	return rows
}
