package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// oldestPostgres has idle_session_timeout, which frees the membership of a silent process.
const oldestPostgres = 14

// checkVersion takes what the server says of itself, such as "13.23 (Debian)".
func checkVersion(version string) error {
	var major int
	if n, _ := fmt.Sscanf(version, "%d", &major); n == 1 && major < oldestPostgres {
		return fmt.Errorf("the server is PostgreSQL %d, and the cloud needs PostgreSQL %d or later", major, oldestPostgres)
	}
	return nil
}

// checkSessions refuses a pooler that passes server sessions around between
// transactions, since locks and LISTEN last as long as a session. Two
// connections must each keep a server process of their own.
func (s *Store) checkSessions(ctx context.Context) error {
	var connections [2]*pgconn.PgConn
	for i := range connections {
		c, err := pgconn.ConnectConfig(ctx, &s.server.Config)
		if err != nil {
			return err
		}
		defer c.Close(ctx)
		connections[i] = c
	}
	var processes [2]string
	for _, i := range []int{0, 1, 1, 0, 0, 1} {
		results, err := connections[i].Exec(ctx, "SELECT pg_backend_pid()").ReadAll()
		if err != nil {
			return err
		}
		process := fmt.Sprint(results[0].Rows)
		if process == processes[1-i] || processes[i] != "" && process != processes[i] {
			return errors.New("a pooler in transaction mode, such as PgBouncer with pool_mode = transaction, stands before the database, " +
				"and the cloud needs sessions of its own: set pool_mode = session, or connect to PostgreSQL itself")
		}
		processes[i] = process
	}
	return nil
}
