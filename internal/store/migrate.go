package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"strings"
	"time"
)

// migrations holds a file per version of the schema, applied in order of
// name. A released file never changes.
//
//go:embed migrations/*.sql
var migrations embed.FS

// sqliteWords spells the schema's portable words. AUTOINCREMENT keeps the id
// of a deleted row from being given out again.
var sqliteWords = strings.NewReplacer(
	" SERIAL,", " INTEGER PRIMARY KEY AUTOINCREMENT,",
	" BYTES ", " BLOB ",
	") CLUSTERED;", ") WITHOUT ROWID;",
)

// migrate applies the missing steps in one transaction: all or none.
func (s *Store) migrate(ctx context.Context, steps fs.FS) error {
	names, err := fs.Glob(steps, "migrations/*.sql")
	if err != nil {
		return err
	}
	return s.update(ctx, func(t *tx) {
		var version int
		t.exec("CREATE TABLE IF NOT EXISTS migrations (version BIGINT PRIMARY KEY, applied BIGINT NOT NULL)")
		t.query("SELECT COALESCE(MAX(version), 0) FROM migrations").one(&version)
		if version > len(names) {
			t.fail(fmt.Errorf("the database has format %d and this program knows up to %d: use a newer program", version, len(names)))
		}
		for ; version < len(names) && t.err == nil; version++ {
			script, err := fs.ReadFile(steps, names[version])
			if err == nil {
				_, err = t.sql.ExecContext(ctx, sqliteWords.Replace(string(script)))
			}
			if err != nil {
				t.fail(fmt.Errorf("upgrade to format %d: %w", version+1, err))
			}
			t.exec("INSERT INTO migrations (version, applied) VALUES ($1, $2)", version+1, time.Now().UnixMilli())
		}
	})
}
