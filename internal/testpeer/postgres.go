package testpeer

import (
	"crypto/sha256"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// PostgresPassword is in the URL of every database of a PostgresServer.
const PostgresPassword = "test-only-Zq7password"

// PostgresServer is a PostgreSQL on loopback that runs until the test ends.
type PostgresServer struct {
	Addr      string // host:port
	process   *Process
	dir       string
	settings  []string
	owner     *user.User // set if we are root, as whom PostgreSQL will not run
	databases int
}

// Postgres starts a server and returns the URL of an empty database on it.
func Postgres(t testing.TB) string {
	t.Helper()
	return StartPostgres(t).URL("postgres")
}

// PostgresProgram returns the path of one of PostgreSQL's programs, which
// Debian keeps off the PATH.
func PostgresProgram(t testing.TB, name string) string {
	t.Helper()
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(found) > 0 {
		return found[len(found)-1]
	}
	return Need(t, name)
}

// StartPostgres returns once the server takes connections. Each setting is
// written as name=value.
func StartPostgres(t testing.TB, settings ...string) *PostgresServer {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// The folders of t.TempDir are closed to other users.
	dir, err := os.MkdirTemp("/tmp", "forewarn-postgres")
	must(err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	p := &PostgresServer{dir: dir, settings: settings}
	password := writeFile(t, dir, "password", []byte(PostgresPassword))
	if os.Geteuid() == 0 {
		p.owner, err = user.Lookup("nobody")
		must(err)
		uid, err := strconv.Atoi(p.owner.Uid)
		must(err)
		must(os.Chown(dir, uid, -1))
		must(os.Chown(password, uid, -1))
	}
	if out, err := p.command(t, "initdb", "-D", "data", "--no-sync", "-U", "forewarn", "--pwfile", password,
		"-A", "scram-sha-256", "-E", "UTF8", "--locale", "C").CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v: %s", err, out)
	}
	p.Start(t)
	return p
}

func (p *PostgresServer) command(t testing.TB, program string, args ...string) *exec.Cmd {
	t.Helper()
	words := append([]string{PostgresProgram(t, program)}, args...)
	if p.owner != nil {
		words = append([]string{Need(t, "setpriv"), "--reuid", p.owner.Uid, "--regid", p.owner.Gid, "--clear-groups"}, words...)
	}
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir = p.dir
	return cmd
}

// Start runs the server, after Crash on the port that it had.
func (p *PostgresServer) Start(t testing.TB) {
	t.Helper()
	first := p.Addr == ""
	Eventually(t, "PostgreSQL to get its port", func() bool {
		if first {
			p.Addr = FreeAddr(t)
		}
		host, port, _ := net.SplitHostPort(p.Addr)
		args := []string{"-D", "data", "-h", host, "-p", port, "-k", "", "-c", "shared_buffers=32MB", "-c", "dynamic_shared_memory_type=mmap"}
		for _, setting := range p.settings {
			args = append(args, "-c", setting)
		}
		process := Start(t, p.command(t, "postgres", args...))
		p.process = process
		t.Cleanup(func() { process.Signal(syscall.SIGQUIT) }) // unlike Kill, it ends the children too
		ready := false
		Eventually(t, "PostgreSQL to start", func() bool {
			select {
			case <-process.done:
				return true
			default:
				ready = strings.Contains(process.Output(), "ready to accept connections")
				return ready
			}
		})
		if !ready && !strings.Contains(process.Output(), "could not bind") {
			t.Fatal("PostgreSQL did not start")
		}
		return ready
	})
}

// Crash ends the server without a checkpoint, so that it has to recover.
func (p *PostgresServer) Crash() { p.process.Signal(syscall.SIGQUIT) }

// URL is that of a database on the server.
func (p *PostgresServer) URL(database string) string {
	return "postgres://forewarn:" + PostgresPassword + "@" + p.Addr + "/" + database + "?sslmode=disable"
}

// NewDatabase returns the URL of a further empty database. Options are those
// of CREATE DATABASE.
func (p *PostgresServer) NewDatabase(t testing.TB, options ...string) string {
	t.Helper()
	p.databases++
	name := fmt.Sprint("test", p.databases)
	PSQL(t, p.URL("postgres"), "CREATE DATABASE "+name+" TEMPLATE template0 "+strings.Join(options, " "))
	return p.URL(name)
}

// PSQL runs a script on a database and returns what it printed.
func PSQL(t testing.TB, databaseURL, script string) string {
	t.Helper()
	cmd := exec.Command(PostgresProgram(t, "psql"), "-XqAt", "-v", "ON_ERROR_STOP=1", databaseURL)
	cmd.Stdin = strings.NewReader(script)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("psql: %v: %s", err, out)
	}
	return strings.TrimSpace(string(out))
}

// DatabaseVariable names the variable that moves tests from SQLite to
// PostgreSQL. It holds the URL of a server on which they may create databases.
const DatabaseVariable = "FOREWARN_TEST_DATABASE"

// Database returns the database URL that a test is to use with a data folder:
// empty unless DatabaseVariable is set, and otherwise the same for the same
// folder until the test ends.
func Database(t testing.TB, dir string) string {
	t.Helper()
	server := os.Getenv(DatabaseVariable)
	if server == "" {
		return ""
	}
	u, err := url.Parse(server)
	if err != nil {
		t.Fatalf("%s is no URL", DatabaseVariable)
	}
	name := fmt.Sprintf("forewarn_test_%.8x", sha256.Sum256([]byte(dir)))
	if PSQL(t, server, "SELECT 1 FROM pg_database WHERE datname = '"+name+"'") == "" {
		PSQL(t, server, "CREATE DATABASE "+name)
		t.Cleanup(func() { PSQL(t, server, "DROP DATABASE "+name+" WITH (FORCE)") })
	}
	u.Path = name
	return u.String()
}

// Driver gives the arguments of sql.Open with which a test looks behind the
// store: into the SQLite file, or the Database that takes its place.
func Driver(t testing.TB, file string) (name, source string) {
	t.Helper()
	if database := Database(t, filepath.Dir(file)); database != "" {
		return "pgx", database
	}
	return "sqlite", file + "?_pragma=busy_timeout(30000)"
}

// RerunOnPostgres runs some top-level tests of the calling package again, in a
// process of their own, with DatabaseVariable set.
func RerunOnPostgres(t *testing.T, tests ...string) {
	t.Helper()
	if os.Getenv(DatabaseVariable) != "" {
		t.Skip("they run on PostgreSQL as it is")
	}
	cmd := exec.Command(os.Args[0], "-test.v", "-test.timeout=10m", "-test.run=^("+strings.Join(tests, "|")+")$")
	cmd.Env = append(os.Environ(), DatabaseVariable+"="+StartPostgres(t, "fsync=off").URL("postgres"))
	out, err := cmd.CombinedOutput()
	for _, name := range tests {
		if err != nil || !strings.Contains(string(out), "--- PASS: "+name+" ") {
			t.Fatalf("on PostgreSQL, %s or another did not pass (%v):\n%s", name, err, out)
		}
	}
}
