package store

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders/command"
)

// Snapshot writes the database that OpenAt would open, as of one moment, to a
// new SQLite file, which it then checks. It holds up no writer, and does not
// upgrade the database: an older program may be serving it.
func Snapshot(ctx context.Context, dir, databaseURL, path string) error {
	path, err := filepath.Abs(path) // SQLite would take a name that begins with "file:" for a URL
	if err != nil {
		return err
	}
	if err := createPrivate(path); err != nil {
		return err
	}
	db, err := openFile(path, 1, "_pragma=journal_mode(OFF)&_pragma=synchronous(OFF)")
	if err != nil {
		return err
	}
	target := &Store{write: db, read: db}
	defer target.Close()
	if databaseURL == "" {
		err = snapshotEmbedded(ctx, dir, path)
	} else {
		err = snapshotPostgres(ctx, databaseURL, target)
	}
	if err != nil {
		return err
	}
	return target.view(ctx, func(t *tx) {
		var verdict string
		t.query(t.dialect(`PRAGMA integrity_check(1)`, ``)).one(&verdict)
		if verdict != "ok" {
			t.fail(fmt.Errorf("the database is damaged: %s", verdict))
		}
	})
}

func snapshotEmbedded(ctx context.Context, dir, path string) error {
	source, err := openAsItIs(dir)
	if err != nil {
		return err
	}
	defer source.Close()
	if err := source.Ping(ctx); err != nil {
		return fmt.Errorf("read %s: %w", filepath.Join(dir, FileName), err)
	}
	_, err = source.read.ExecContext(ctx, `VACUUM INTO $1`, path)
	return err
}

func snapshotPostgres(ctx context.Context, databaseURL string, target *Store) error {
	source, err := dialPostgres(databaseURL)
	if err != nil {
		return err
	}
	defer source.Close()
	if err = source.checkSessions(ctx); err == nil {
		err = source.Ping(ctx)
	}
	if err != nil {
		return fmt.Errorf("read %s: %w", source.address(), err)
	}
	return source.view(ctx, func(from *tx) {
		from.err = target.update(ctx, func(to *tx) { copyDatabase(to, from) })
	})
}

// idsSkipped is how many alarm numbers a restore leaves out. Messages that went
// out after the backup link to those, and must not lead to other alarms.
const idsSkipped = 1_000_000

// Restored adapts a database that was saved at `made` to having missed all
// that has happened since.
func (s *Store) Restored(ctx context.Context, made, now time.Time) error {
	return s.update(ctx, func(t *tx) {
		// Any of them may have been ended since, by signing out or a new password.
		t.exec(`DELETE FROM credentials WHERE kind <> $1`, string(auth.Token))
		// They may have run since, so none can be said to have expired unsent.
		t.exec(`UPDATE commands SET status = $1 WHERE status = $2`, command.Sent, command.Waiting)
		t.setLastID("occurrences", t.lastID("occurrences")+idsSkipped)
		insertEvent(t, 0, now.UnixMilli(), Event{T: now.UnixMilli(), Type: EventAction, Name: "restore",
			Text: "The cloud was restored from a backup of " + made.UTC().Format("2006-01-02 15:04:05 UTC")})
	})
}
