package store

import (
	"fmt"
	"slices"
	"strings"
)

// One INSERT into PostgreSQL carries up to this many rows, and goes as soon as
// it has this many bytes.
const (
	copyRows  = 100
	copyBytes = 4 << 20
)

// copyDatabase fills an empty database from another, of either kind, and
// returns the number of rows. The copy has the format of the original. Tables
// and columns are taken from the catalogue, so a new one needs no code here.
func copyDatabase(to, from *tx) (rows int64) {
	to.migrate(migrations, from.format(migrations))
	for _, table := range to.tables() {
		to.exec(`DELETE FROM ` + quoted(table)) // some migrations add rows
		copyTable(to, from, table)
		want, got := from.count(table), to.count(table)
		to.fail(from.err)
		if got != want {
			to.fail(fmt.Errorf("%d rows of %d arrived", got, want))
		}
		if last := from.lastID(table); last > 0 {
			to.setLastID(table, last)
		}
		to.fail(from.err)
		if to.err != nil {
			to.err = fmt.Errorf("table %s: %w", table, to.err)
			return 0
		}
		rows += got
	}
	to.fail(from.err)
	return rows
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// dialect picks the statement for the database at hand.
func (t *tx) dialect(sqlite, postgres string) string {
	if t.postgres {
		return postgres
	}
	return sqlite
}

func (t *tx) tables() (names []string) {
	var name string
	for range t.query(t.dialect(
		`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*' ORDER BY name`,
		`SELECT tablename FROM pg_tables WHERE schemaname = current_schema() ORDER BY tablename`)).rows(&name) {
		names = append(names, name)
	}
	return names
}

// catalogue selects the name and type of each of a table's columns.
func (t *tx) catalogue(table string) query {
	return t.query(t.dialect(
		`SELECT name, type FROM pragma_table_info($1) ORDER BY cid`,
		`SELECT column_name, data_type FROM information_schema.columns WHERE table_schema = current_schema() AND table_name = $1 ORDER BY ordinal_position`),
		table)
}

// columns gives the quoted names of a table's columns, and which are booleans.
func (t *tx) columns(table string) (names []string, boolean []bool) {
	var name, kind string
	for range t.catalogue(table).rows(&name, &kind) {
		names, boolean = append(names, quoted(name)), append(boolean, strings.EqualFold(kind, "boolean"))
	}
	return names, boolean
}

func (t *tx) count(table string) (n int64) {
	t.query(`SELECT COUNT(*) FROM ` + quoted(table)).one(&n)
	return n
}

// sequenceOf is the sequence behind the SERIAL column of the table $1, if any.
const sequenceOf = `(SELECT CAST(pg_get_serial_sequence(quote_ident(table_name), column_name) AS regclass) FROM information_schema.columns
	WHERE table_schema = current_schema() AND table_name = $1 AND is_identity = 'YES')`

// lastID is the highest id that a table has given out, deleted or not; 0 if none.
func (t *tx) lastID(table string) (id int64) {
	t.query(t.dialect(
		`SELECT seq FROM sqlite_sequence WHERE name = $1`,
		`SELECT COALESCE(pg_sequence_last_value(`+sequenceOf+`), 0)`), table).one(&id)
	return id
}

func (t *tx) setLastID(table string, id int64) {
	if t.exec(t.dialect(
		`UPDATE sqlite_sequence SET seq = $2 WHERE name = $1`,
		`SELECT setval(`+sequenceOf+`, $2)`), table, id) == 0 {
		t.exec(t.dialect(`INSERT INTO sqlite_sequence (name, seq) VALUES ($1, $2)`, ``), table, id)
	}
}

func copyTable(to, from *tx, table string) {
	names, boolean := to.columns(table)
	list := strings.Join(names, ", ")
	row, dest := make([]any, len(names)), make([]any, len(names))
	for i := range row {
		dest[i] = &row[i]
	}
	var (
		batch   []any
		bytes   int
		inserts = map[int]string{} // by the number of values
	)
	flush := func() {
		if inserts[len(batch)] == "" {
			inserts[len(batch)] = `INSERT INTO ` + quoted(table) + ` (` + list + `) VALUES ` + placeholders(len(batch), len(names))
		}
		to.exec(inserts[len(batch)], batch...)
		batch, bytes = batch[:0], 0
	}
	for range from.query(`SELECT ` + list + ` FROM ` + quoted(table)).rows(dest...) {
		for i, value := range row {
			switch v := value.(type) {
			case int64:
				if boolean[i] {
					value = v != 0
				}
			case string:
				bytes += len(v)
			case []byte:
				bytes += len(v)
				if v == nil {
					value = []byte{} // empty, and not NULL
				}
			}
			batch = append(batch, value)
		}
		if !to.postgres || len(batch) >= copyRows*len(names) || bytes >= copyBytes {
			flush()
			if to.err != nil {
				return
			}
		}
	}
	if len(batch) > 0 {
		flush()
	}
}

// placeholders writes n of them in rows of a width: ($1, $2), ($3, $4).
func placeholders(n, width int) string {
	marks := make([]string, n)
	for i := range marks {
		marks[i] = fmt.Sprint("$", i+1)
	}
	var rows []string
	for row := range slices.Chunk(marks, width) {
		rows = append(rows, "("+strings.Join(row, ", ")+")")
	}
	return strings.Join(rows, ", ")
}
