package store

import (
	"context"
	"database/sql"
	"regexp"
	"strings"
	"sync"
)

// maxCompiled bounds the statements kept for a pool of connections. The package
// has fewer, but for those that a filter builds. Others are compiled at each use.
const maxCompiled = 400

// compiled keeps SQLite's statements from one transaction to the next, since
// compiling a short one costs many times more than running it. They are closed
// with their connections.
type compiled struct {
	mu         sync.RWMutex
	statements map[string]*sql.Stmt
}

func (c *compiled) get(query string) (statement *sql.Stmt, room bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.statements[query], len(c.statements) < maxCompiled
}

var boundLimit = regexp.MustCompile(`LIMIT \$\d+`)

// compiledOnce hides a LIMIT's parameter from SQLite's planner, which would have
// the statement compiled anew at each use. So would a partial index that requires
// a value of a column that is compared with a parameter: keep those off busy tables.
func compiledOnce(query string) string { return boundLimit.ReplaceAllString(query, "$0 + 0") }

// prepare gives a statement for the length of a transaction.
func (t *tx) prepare(query string) (*sql.Stmt, error) {
	statement, room := t.compiled.get(query)
	if statement != nil {
		return t.sql.StmtContext(t.ctx, statement), nil
	}
	// A PRAGMA may act as it is compiled, and a schema is changed only once.
	if verb, _, _ := strings.Cut(query, " "); room && (verb == "SELECT" || verb == "INSERT" || verb == "UPDATE" || verb == "DELETE") {
		t.uncompiled = append(t.uncompiled, query)
	}
	return t.sql.PrepareContext(t.ctx, compiledOnce(query))
}

// add comes after the transaction, which may hold the only connection.
func (c *compiled) add(ctx context.Context, db *sql.DB, queries []string) {
	for _, query := range queries {
		statement, err := db.PrepareContext(ctx, compiledOnce(query)) //nolint:sqlclosecheck // kept
		if err != nil {
			return // it is tried again after its next use
		}
		c.mu.Lock()
		keep := c.statements[query] == nil && len(c.statements) < maxCompiled
		if keep {
			if c.statements == nil {
				c.statements = map[string]*sql.Stmt{}
			}
			c.statements[query] = statement
		}
		c.mu.Unlock()
		if !keep {
			statement.Close()
		}
	}
}
