package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// tx is a transaction that prepares each statement once and keeps its first
// error. After an error it does nothing more and is rolled back, so callers
// need not check each step.
type tx struct {
	ctx      context.Context
	sql      *sql.Tx
	postgres bool
	prepared map[string]*sql.Stmt // on SQLite; pgx keeps its own for each connection
	reading  *result              // on PostgreSQL, the rows that occupy the connection
	err      error

	compiled   *compiled
	uncompiled []string // what it lacked
	pointLists *pointLists
}

// access is what a transaction may do, and beside which others.
type access int

const (
	readOnly access = iota
	writeSites
	writeAlone
)

// update runs fn in one synced transaction, while no other in any process
// writes. What fn reads stays true until it ends, and ids rise in the order of
// the commits.
func (s *Store) update(ctx context.Context, fn func(*tx)) error { return s.run(ctx, writeAlone, fn) }

// updateSites is update for a transaction that touches only rows of sites that
// this process owns, and adds no row that is read by a cursor over ids. On
// PostgreSQL those of different processes run together, though never beside an update.
func (s *Store) updateSites(ctx context.Context, fn func(*tx)) error {
	return s.run(ctx, writeSites, fn)
}

// view runs fn on one snapshot of the database.
func (s *Store) view(ctx context.Context, fn func(*tx)) error {
	release, err := s.admitReader(ctx)
	if err != nil {
		return err
	}
	defer release()
	return s.run(ctx, readOnly, fn)
}

func (s *Store) run(ctx context.Context, a access, fn func(*tx)) error {
	db, kept := s.write, &s.compiledWrites
	if a == readOnly {
		db, kept = s.read, &s.compiledReads
	}
	begun, err := s.begin(ctx, db, a)
	if err != nil {
		return err
	}
	defer func() { _ = begun.Rollback() }() // does nothing after Commit
	t := &tx{ctx: ctx, sql: begun, postgres: s.postgres(), prepared: map[string]*sql.Stmt{}, compiled: kept, pointLists: &s.pointLists}
	fn(t)
	if t.err != nil {
		return t.err
	}
	if err := begun.Commit(); err != nil {
		return err
	}
	kept.add(ctx, db, t.uncompiled)
	return nil
}

func (s *Store) begin(ctx context.Context, db *sql.DB, a access) (*sql.Tx, error) {
	if s.postgres() {
		return beginPostgres(ctx, db, a)
	}
	return db.BeginTx(ctx, nil)
}

func (t *tx) fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

// ready reports whether a statement may run, having made way for it.
func (t *tx) ready(query string) bool {
	if t.reading != nil {
		t.reading.readAhead()
	}
	if t.err == nil && !t.postgres && t.prepared[query] == nil {
		t.prepared[query], t.err = t.prepare(query)
	}
	return t.err == nil
}

// portable gives args as both databases take them alike. Text loses what
// PostgreSQL would refuse, so no name or record can fail a transaction, and NaN
// is NULL, as SQLite has it.
func portable(args []any) []any {
	own := false
	for i, arg := range args {
		switch v := arg.(type) {
		case nil, int, int64, bool, []byte:
			continue
		case string:
			if utf8.ValidString(v) && strings.IndexByte(v, 0) < 0 {
				continue
			}
		case float64:
			if !math.IsNaN(v) {
				continue
			}
		}
		plain, err := driver.DefaultParameterConverter.ConvertValue(arg)
		if err != nil {
			continue // for the driver to take or refuse
		}
		if text, ok := plain.(string); ok {
			plain = wire.Storable(text)
		} else if number, ok := plain.(float64); ok && math.IsNaN(number) {
			plain = nil
		}
		if !own {
			args, own = slices.Clone(args), true
		}
		args[i] = plain
	}
	return args
}

// exec returns the number of rows changed.
func (t *tx) exec(query string, args ...any) (n int64) {
	if !t.ready(query) {
		return 0
	}
	var done sql.Result
	if t.postgres {
		done, t.err = t.sql.ExecContext(t.ctx, query, portable(args)...)
	} else {
		done, t.err = t.prepared[query].ExecContext(t.ctx, portable(args)...)
	}
	if t.err == nil {
		n, t.err = done.RowsAffected()
	}
	return n
}

// query is a statement with its arguments, not yet run.
type query struct {
	t    *tx
	text string
	args []any
}

func (t *tx) query(text string, args ...any) query { return query{t, text, args} }

// rows yields once for each row, after scanning it into dest. PostgreSQL sends
// every row even if the loop ends early; see someRows.
func (q query) rows(dest ...any) func(yield func() bool) {
	return func(yield func() bool) {
		t := q.t
		if !t.ready(q.text) {
			return
		}
		r := &result{t: t, dest: dest}
		if t.postgres {
			r.rows, t.err = t.sql.QueryContext(t.ctx, q.text, portable(q.args)...) //nolint:rowserrcheck // close does
		} else {
			r.rows, t.err = t.prepared[q.text].QueryContext(t.ctx, portable(q.args)...) //nolint:rowserrcheck // close does
		}
		if t.err != nil {
			return
		}
		if t.postgres {
			t.reading = r
		}
		defer r.close()
		for t.err == nil && r.next() && yield() {
		}
	}
}

// How many rows someRows asks PostgreSQL for at first, and then at a time.
const firstRows, fetchRows = 8, 500

// someRows is rows for a loop that may end long before the result does.
func (q query) someRows(dest ...any) func(yield func() bool) {
	if !q.t.postgres {
		return q.rows(dest...)
	}
	return func(yield func() bool) {
		t := q.t
		// pgx remembers the columns of each statement, FETCH too, so each query
		// needs a cursor name of its own.
		cursor := fmt.Sprintf("rows_%.8x", sha256.Sum256([]byte(q.text)))
		t.exec("DECLARE "+cursor+" NO SCROLL CURSOR FOR "+q.text, q.args...)
		defer t.exec("CLOSE " + cursor)
		for asked := firstRows; ; asked = fetchRows {
			n := 0
			for range t.query(fmt.Sprint("FETCH ", asked, " FROM ", cursor)).rows(dest...) {
				n++
				if !yield() {
					return
				}
			}
			if n < asked {
				return
			}
		}
	}
}

// one scans the first row into dest, and reports whether there was one.
func (q query) one(dest ...any) bool {
	for range q.rows(dest...) {
		return true
	}
	return false
}

// result is the rows of a query that are still to come.
type result struct {
	t     *tx
	dest  []any
	rows  *sql.Rows // nil once closed
	ahead [][]any
}

func (r *result) next() bool {
	if len(r.ahead) > 0 {
		for i, value := range r.ahead[0] {
			reflect.ValueOf(r.dest[i]).Elem().Set(reflect.ValueOf(value).Elem())
		}
		r.ahead = r.ahead[1:]
		return true
	}
	return r.scan(r.dest)
}

func (r *result) scan(dest []any) bool {
	if r.rows == nil || !r.rows.Next() {
		return false
	}
	r.t.fail(r.rows.Scan(dest...))
	return r.t.err == nil
}

// readAhead takes the remaining rows into memory, since a connection to
// PostgreSQL cannot run a statement in the middle of another's rows.
func (r *result) readAhead() {
	defer r.close()
	for {
		row := make([]any, len(r.dest))
		for i, d := range r.dest {
			row[i] = reflect.New(reflect.TypeOf(d).Elem()).Interface()
		}
		if !r.scan(row) {
			return
		}
		r.ahead = append(r.ahead, row)
	}
}

func (r *result) close() {
	if r.rows != nil {
		r.t.fail(r.rows.Err())
		r.t.fail(r.rows.Close())
		r.rows, r.t.reading = nil, nil
	}
}
