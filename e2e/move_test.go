package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// Gateways go on sending through a move, and then a crash of PostgreSQL.
func TestAFleetIsMovedToPostgreSQL(t *testing.T) {
	if os.Getenv(testpeer.DatabaseVariable) != "" {
		t.Skip("it starts from an embedded database")
	}
	postgres := testpeer.StartPostgres(t, "fsync=off")
	database := postgres.URL("postgres")
	broker := testpeer.FreeAddr(t)
	s := startCloud(t, "--mqtt", broker)
	run := func(succeeds bool, want string, args ...string) {
		t.Helper()
		out, err := command("cloud", args...).CombinedOutput()
		if (err == nil) != succeeds || !strings.Contains(string(out), want) || strings.Contains(string(out), testpeer.PostgresPassword) {
			t.Fatalf("%s: %v: %s", args[0], err, out)
		}
	}

	sites := []string{"east", "north", "west"}
	for _, site := range sites {
		device, _ := startCounter(t)
		text := strings.NewReplacer("site: se2", "site: "+site, "every: 10ms", "every: 50ms").Replace(fmt.Sprintf(countingSite, broker, device))
		startGateway(t, siteFile(t, text), s.AddSite(site))
	}
	// A site sends in order, so it has caught up with a time once it has a later
	// event and reading.
	catchUp := func() (moment time.Time) {
		moment = time.Now()
		since := "&from=" + moment.Add(time.Millisecond).UTC().Format(time.RFC3339Nano) + "&to=9000-01-01"
		for _, site := range sites {
			testpeer.Eventually(t, site+" to catch up", func() bool {
				var later struct{ Points, Events []any }
				return s.tryGet("/sites/"+site+"/series?point=d.count"+since, &later) && len(later.Points) > 0 &&
					s.tryGet("/events?type=alarm&site="+site+since, &later) && len(later.Events) > 0
			})
		}
		return moment
	}
	from := catchUp().Add(-time.Hour)
	run(false, "stop the server first", "move", "--data", s.data, "--database", database)
	run(true, "Wrote and checked", "backup", "--data", s.data, filepath.Join(t.TempDir(), "before"))

	span := "from=" + from.UTC().Format(time.RFC3339Nano) + "&to=" + catchUp().UTC().Format(time.RFC3339Nano)
	routes := []string{"/tokens", "/audit", "/retention"}
	for _, site := range sites {
		routes = append(routes, "/events?type=alarm&limit=1000&site="+site+"&"+span, "/sites/"+site+"/series?point=d.count&"+span, "/sites/"+site+"/revisions")
	}
	answers := map[string]string{}
	for _, route := range routes {
		_, answers[route] = s.Do("GET", route, "")
	}

	s.Signal(syscall.SIGTERM)
	run(true, "Moved", "move", "--data", s.data, "--database", database)
	run(false, "give --database", "serve", "--data", s.data, "--http", "127.0.0.1:0", "--mqtt", "127.0.0.1:0")
	s.flags = append(s.flags, "--database", database)
	s.start()
	testpeer.WaitListening(t, s.http)
	catchUp()
	for route, want := range answers {
		if status, got := s.Do("GET", route, ""); status != 200 || got != want {
			t.Errorf("%s: %d\n got %.2000s\nwant %.2000s", route, status, got, want)
		}
	}

	postgres.Crash()
	postgres.Start(t)
	catchUp()
	span = "from=" + from.UTC().Format(time.RFC3339Nano) + "&to=9000-01-01"
	for _, site := range sites {
		var series struct{ Points []cloudtest.Point }
		testpeer.Eventually(t, "the readings", func() bool { return s.tryGet("/sites/"+site+"/series?point=d.count&"+span, &series) })
		last := 0.0
		for _, p := range series.Points {
			if p.V != nil && *p.V <= last {
				t.Fatalf("%s: %v follows %v", site, *p.V, last)
			} else if p.V != nil {
				last = *p.V
			}
		}
	}
	// The store passes over no record without one of these.
	var log struct{ Events []cloudtest.Event }
	testpeer.Eventually(t, "the events", func() bool { return s.tryGet("/events?type=gateway&limit=1000&"+span, &log) })
	for _, e := range log.Events {
		if e.Name == "records_lost" {
			t.Errorf("%s: %s", e.Site, e.Text)
		}
	}
	if strings.Contains(s.Output(), testpeer.PostgresPassword) {
		t.Error("the log shows the password")
	}
}

// tryGet is Get for a cloud that may not be ready, or be finding its database again.
func (s *server) tryGet(route string, out any) bool {
	status, answer := s.Do("GET", route, "")
	return status == 200 && json.Unmarshal([]byte(answer), out) == nil
}
