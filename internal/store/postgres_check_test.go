package store

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestAnOldPostgresIsRefusedByName(t *testing.T) {
	for version, refused := range map[string]bool{"9.6.24": true, "13.23 (Debian 13.23-1)": true, "14.0": false, "18beta1": false, "": false} {
		if err := checkVersion(version); (err != nil) != refused || refused && !strings.Contains(err.Error(), "needs PostgreSQL 14") {
			t.Errorf("%q: %v", version, err)
		}
	}
}

func TestPgBouncerServesInSessionModeAndIsRefusedInTransactionMode(t *testing.T) {
	t.Parallel()
	program, server, addr := testpeer.Need(t, "pgbouncer"), testpeer.StartPostgres(t, "fsync=off"), testpeer.FreeAddr(t)
	_, port, _ := net.SplitHostPort(addr)
	_, serverPort, _ := net.SplitHostPort(server.Addr)
	config := "[databases]\n"
	for _, mode := range []string{"session", "transaction"} {
		config += fmt.Sprintf("%s = host=127.0.0.1 port=%s dbname=postgres user=forewarn password=%s pool_mode=%[1]s\n", mode, serverPort, testpeer.PostgresPassword)
	}
	config += "[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = " + port + "\nunix_socket_dir =\nauth_type = any\n"
	if os.Geteuid() == 0 {
		config += "user = nobody\n"
	}
	file := filepath.Join(t.TempDir(), "pgbouncer.ini")
	noError(t, os.WriteFile(file, []byte(config), 0o600))
	pooler := testpeer.Start(t, exec.Command(program, file))
	testpeer.Eventually(t, "PgBouncer to start", func() bool { return strings.Contains(pooler.Output(), "process up") })

	if _, err := OpenAt(t.Context(), "", "postgres://forewarn@"+addr+"/transaction"); err == nil || !strings.Contains(err.Error(), "PgBouncer with pool_mode = transaction") {
		t.Error(err)
	}
	s, err := OpenAt(t.Context(), "", "postgres://forewarn@"+addr+"/session")
	noError(t, err)
	noError(t, s.Close())
}
