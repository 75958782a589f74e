package store

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel/catalog"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// fillEveryTable adds rows of awkward values to each table, whatever its columns.
func fillEveryTable(x *tx) {
	for _, table := range x.tables() {
		if x.count(table) > 0 {
			continue
		}
		var kind string
		var kinds []string
		for range x.query(`SELECT type FROM pragma_table_info($1) ORDER BY cid`, table).rows(&kind) {
			kinds = append(kinds, kind)
		}
		for n := range copyRows + 2 {
			var row []any
			for _, kind := range kinds {
				row = append(row, map[string]any{
					"INTEGER": n + 1, "BIGINT": int64(n) << 50, "SMALLINT": -n, "BOOLEAN": n%2 == 0, "DOUBLE PRECISION": []float64{0, 0.1, math.Inf(-1), 5e-324}[n%4],
					"TEXT": strings.Repeat(`é'\`, n), "BLOB": make([]byte, n),
				}[kind])
			}
			x.exec(`INSERT INTO `+quoted(table)+` VALUES `+placeholders(len(row), len(row)), row...)
		}
	}
}

// contents gives each table's rows and last id.
func contents(t *testing.T, s *Store) map[string][]string {
	all := map[string][]string{}
	noError(t, s.view(t.Context(), func(x *tx) {
		for _, table := range x.tables() {
			names, _ := x.columns(table)
			row, dest := make([]any, len(names)), make([]any, len(names))
			for i := range row {
				dest[i] = &row[i]
			}
			for range x.query(`SELECT * FROM ` + quoted(table)).rows(dest...) {
				all[table] = append(all[table], fmt.Sprintf("%#v", row))
			}
			slices.Sort(all[table])
			all[table] = append(all[table], fmt.Sprint("last id ", x.lastID(table)))
		}
	}))
	return all
}

// copiesAreExact takes every table to PostgreSQL and back.
func copiesAreExact(t *testing.T, server *testpeer.PostgresServer) {
	dir, database, ctx := t.TempDir(), server.NewDatabase(t), t.Context()
	embedded := openAt(t, dir, "")
	noError(t, embedded.update(ctx, func(x *tx) {
		fillEveryTable(x)
		x.exec(`DELETE FROM models WHERE id > 7`)
		x.exec(`DELETE FROM audit`)
		x.exec(`UPDATE sites SET label = NULL WHERE id = 2`)
		x.exec(`UPDATE storms SET ends = 'soon' WHERE tag = ''`) // which SQLite lets pass
	}))
	_, err := OpenAt(ctx, dir, database)
	refused(t, err, "has records of its own")

	_, err = Move(ctx, dir, database)
	refused(t, err, "table storms")
	if tables := testpeer.PSQL(t, database, `SELECT COUNT(*) FROM pg_tables WHERE schemaname = 'public'`); tables != "0" {
		t.Fatalf("a failed move left %s tables", tables)
	}
	noError(t, openAt(t, dir, "").update(ctx, func(x *tx) { x.exec(`UPDATE storms SET ends = 0`) }))

	want := contents(t, embedded)
	_, err = Move(ctx, dir, database)
	noError(t, err)
	_, err = Open(ctx, dir)
	refused(t, err, "give --database")
	_, err = Move(ctx, dir, database)
	refused(t, err, "are in PostgreSQL")
	marker, err := os.ReadFile(filepath.Join(dir, MarkerName))
	if err != nil || !strings.Contains(string(marker), server.Addr) || strings.Contains(string(marker), testpeer.PostgresPassword) {
		t.Errorf("the marker says %q, %v", marker, err)
	}

	back := t.TempDir()
	noError(t, Snapshot(ctx, dir, database, filepath.Join(back, FileName)))
	for name, s := range map[string]*Store{"the source": embedded, "the way back": openAt(t, back, "")} {
		got := contents(t, s)
		for table := range want {
			if !reflect.DeepEqual(got[table], want[table]) {
				t.Errorf("%s, table %s:\n got %.300q\nwant %.300q", name, table, fmt.Sprint(got[table]), fmt.Sprint(want[table]))
			}
		}
	}
	if v, err := openAt(t, dir, database).SaveModel(ctx, catalog.ModelVersion{}); err != nil || v.ID != copyRows+3 {
		t.Errorf("a new model got the id %d, %v", v.ID, err)
	}
	_, err = Move(ctx, back, database)
	refused(t, err, "not empty")
}

func TestASnapshotLeavesAnOlderDatabaseAsItIs(t *testing.T) {
	dir := t.TempDir()
	db, err := openFile(filepath.Join(dir, FileName), 1, "")
	noError(t, err)
	old := &Store{write: db, read: db}
	defer old.Close()
	noError(t, old.update(t.Context(), func(x *tx) { x.migrate(migrations, 1) }))
	noError(t, Snapshot(t.Context(), dir, "", filepath.Join(t.TempDir(), FileName)))
	noError(t, old.view(t.Context(), func(x *tx) {
		if format := x.format(migrations); format != 1 {
			t.Errorf("it has format %d", format)
		}
	}))
}

func TestWhatARestoreChanges(t *testing.T) {
	s, ctx := openWithSite(t, t.TempDir()), t.Context()
	secrets := map[auth.CredentialKind]string{}
	for _, kind := range []auth.CredentialKind{auth.Token, auth.Session, auth.Link} {
		_, secret, err := s.Issue(ctx, auth.NewCredential(kind, "a", auth.Unlimited(auth.Viewer)))
		noError(t, err)
		secrets[kind] = secret
	}
	_, _, err := s.AddCommand(ctx, "se2", wire.Command{ID: "c", Do: wire.DoSet, Output: "pump", Expires: march.Add(time.Minute)}, march)
	noError(t, err)

	noError(t, s.Restored(ctx, march, april))
	for kind, secret := range secrets {
		if found, err := s.Lookup(ctx, kind, secret, april); err != nil || (found != nil) != (kind == auth.Token) {
			t.Errorf("%s: %v, %v", kind, found, err)
		}
	}
	_, err = s.Orders(ctx, "se2", april, false)
	noError(t, err)
	if c, err := s.Command(ctx, "se2", "c"); err != nil || c.Status != wire.Unconfirmed {
		t.Errorf("a command that may have run is %q, %v", c.Status, err)
	}
	u, err := s.ChangeAlarms(ctx, april, func(x alarm.Tx) { x.Site("").RaiseCloud(alarm.Cloud{Name: "x", Priority: wire.Low}) })
	if err != nil || u.Sites[0].Active[0].ID <= idsSkipped {
		t.Errorf("the next alarm: %+v, %v", u, err)
	}
	if events, err := s.Events(ctx, EventFilter{Scope: auth.Everything(), Span: allYears, Text: "backup of 2026-03-01 00:00:00 UTC"}, nil, 9); err != nil || len(events) != 1 {
		t.Errorf("events: %v, %v", events, err)
	}
}
