package store

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/alarms/tickets/ticket"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel/catalog"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func openAt(t testing.TB, dir, databaseURL string) *Store {
	t.Helper()
	s, err := OpenAt(t.Context(), dir, databaseURL)
	noError(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func refused(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), testpeer.PostgresPassword) {
		t.Errorf("got %v, want %q and no password", err, want)
	}
}

// The subtests share a server, since one takes a second to make. Its defaults
// are those that the store must not go by.
func TestPostgres(t *testing.T) {
	t.Parallel()
	server := testpeer.StartPostgres(t, "fsync=off", "synchronous_commit=off", "wal_writer_delay=10s", "default_transaction_isolation=serializable")
	// In this collation "a" comes before "B".
	database := server.NewDatabase(t, "LOCALE_PROVIDER icu ICU_LOCALE 'en'")

	processes, errs := make([]*Store, 3), make([]error, 3)
	var starting sync.WaitGroup
	for i := range processes {
		starting.Go(func() { processes[i], errs[i] = OpenAt(t.Context(), "", database) })
	}
	starting.Wait()
	noError(t, errors.Join(errs...))
	for _, s := range processes {
		defer s.Close()
	}
	s, other := processes[0], processes[1]

	t.Run("every statement prepares", func(t *testing.T) { everyStatementPrepares(t, s) })
	t.Run("filters agree", func(t *testing.T) { filtersAgree(t, s) })
	t.Run("rows", func(t *testing.T) { rowsNestAndEndEarly(t, s) })
	t.Run("writers take turns", func(t *testing.T) { writersTakeTurns(t, processes) })
	t.Run("sites are written together", func(t *testing.T) { sitesAreWrittenTogether(t, processes) })
	t.Run("a view is a snapshot", func(t *testing.T) { aViewIsASnapshot(t, s, other) })
	t.Run("a hung writer is ended", func(t *testing.T) { aHungWriterIsEnded(t, s, other) })
	t.Run("copies are exact", func(t *testing.T) { copiesAreExact(t, server) })
	t.Run("refusals", func(t *testing.T) {
		for databaseURL, want := range map[string]string{
			server.URL("absent"): `database "absent" does not exist`,
			strings.Replace(database, testpeer.PostgresPassword, testpeer.PostgresPassword+"x", 1): "password authentication failed",
			server.NewDatabase(t, "ENCODING LATIN1"):                                               "create it with UTF8",
		} {
			_, err := OpenAt(t.Context(), "", databaseURL)
			refused(t, err, want)
		}
	})
	t.Run("a crash of the server", func(t *testing.T) { aCrashLosesNoCommit(t, server, s) })
}

func TestSomeAgainOnPostgres(t *testing.T) {
	t.Parallel()
	testpeer.RerunOnPostgres(t, "TestARoundStoresWhatItsBatchesWouldAlone", "TestTheAlarmFeedIsTakenOnceByEachConsumer", "TestDigestFormat1", "TestLateDataDuringDigest",
		"TestAFailedCommitStoresAndAcksNothing", "TestMigrationIsAllOrNothingAndNewerFilesAreRefused", "TestWhatARestoreChanges")
}

func TestABadDatabaseURLIsNotRepeated(t *testing.T) {
	for _, text := range []string{
		"postgres://u:12/secret@127.0.0.1/db", "postgres://u:12?secret@127.0.0.1/db", "postgres://u:12#secret@127.0.0.1/db",
		"postgres://u:a@secret@127.0.0.1/db", "postgres://u:secret%zz@127.0.0.1/db", "postgres://u:a secret@127.0.0.1/db",
		"postgres://u:secret/db", "mysql://u:secret@127.0.0.1/db", "host=127.0.0.1 password=secret", "postgres://127.0.0.1/db?password=secret&sslmode=maybe",
	} {
		if _, err := parseDatabaseURL(text); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", text, err)
		}
	}
	if config, err := parseDatabaseURL("postgresql://u:a%40%2F%23b@127.0.0.1:5/db\n"); err != nil || config.Password != "a@/#b" || config.Port != 5 {
		t.Errorf("%+v, %v", config, err)
	}
}

// filtersAgree stores awkward text in both databases, and asks each the same.
func filtersAgree(t *testing.T, postgres *Store) {
	texts := []string{"a", "B", "Élodie", "élodie", "100%", "a_b", `back\slash`, "it's !", "nul\x00here", "bad\xffbyte", "泵站 🚰"}
	answers := func(s *Store) (all []any) {
		ctx := t.Context()
		note := func(answer any, err error) {
			t.Helper()
			noError(t, err)
			all = append(all, answer)
		}
		_, err := s.AddSite(ctx, "se2")
		noError(t, err)
		batch := &wire.Batch{Stream: "s"}
		for i, text := range texts {
			batch.Records = append(batch.Records, wire.Record{Seq: uint64(i + 1), Time: april,
				Alarm:  &wire.Alarm{Name: text, Text: text, Active: true, Priority: wire.Low},
				Result: &wire.CommandResult{ID: text, Text: text, ReadBack: new(math.NaN())},
				Other:  &wire.Other{Kind: text, Body: []byte(text)}})
			noError(t, s.SetStorm(ctx, catalog.Storm{Tag: text, Author: text, Ends: 1}))
			_, _, err := s.AddTicket(ctx, ticket.Ticket{Site: "se2", Title: text, Assignee: text})
			noError(t, err)
		}
		if r := deliver(t, s, batch); r.Acked != uint64(len(texts)) {
			t.Fatalf("acked %d", r.Acked)
		}
		note(s.Storms(ctx, 0))
		note(s.Notifications(ctx, delivery.Filter{Channel: 1 << 40, Alarm: 1 << 40}, math.MaxInt64, 1))
		for _, text := range texts {
			events := EventFilter{Scope: auth.Everything(), Span: allYears, Site: "se2", Types: []string{EventAlarm, EventOther}, Text: text}
			found, err := s.Events(ctx, events, &Event{T: math.MaxInt64, ID: math.MaxInt64}, 100)
			note(found, err)
			if len(found) < 2 {
				t.Errorf("a search for %q found %v", text, found)
			}
			note(s.CountEvents(ctx, events, 1<<49))
			for _, alarms := range []alarm.Filter{{Site: "se2", Name: text, Priority: wire.Low, Text: text}, {Flood: 1 << 40}, {Site: text}, {}} {
				alarms.Scope = auth.Everything()
				note(s.AlarmHistory(ctx, alarms, allYears, int64(len(texts)), 3))
				noError(t, s.Raises(ctx, alarms, allYears, func(b alarm.Brief) { note(b, nil) }))
				note(s.OpenAlarms(ctx, alarms, func(open []alarm.Brief) []int64 { note(open, nil); return nil }))
			}
			noError(t, s.Tickets(ctx, ticket.Filter{AlarmFilter: alarm.Filter{Scope: auth.Everything(), Text: text, Named: []string{"se2"}}, States: []string{ticket.Open}, Assignee: &text}, func(k ticket.Ticket) { note(k, nil) }))
			keepsText(t, s, text, note)
		}
		return all
	}
	got, want := answers(postgres), answers(openAt(t, t.TempDir(), ""))
	for i := range max(len(got), len(want)) {
		if i >= min(len(got), len(want)) || !reflect.DeepEqual(got[i], want[i]) {
			t.Fatalf("answer %d:\nPostgreSQL %+v\nSQLite     %+v", i, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
		}
	}
}

// keepsText puts text in each kind of thing that users make, and reads it back.
func keepsText(t *testing.T, s *Store, text string, note func(any, error)) {
	ctx, asset := t.Context(), Ref{Site: "se2", Name: text}
	_, err := s.ChangeAlarms(ctx, april, func(x alarm.Tx) {
		x.Site("se2").Hold(alarm.Hold{Source: alarm.SourceGateway, Name: text, State: alarm.Shelved, Why: text})
	})
	noError(t, err)
	note(s.Holds(ctx))
	id, err := s.AddRollout(ctx, change.Rollout{Created: april, Tag: text, Sites: []change.RolloutSite{{Site: "se2", Reason: text}}})
	noError(t, err)
	note(s.Rollout(ctx, id))
	rows := []indices.Logged{{Span: allYears, State: wire.ForcedOutage, Cause: text}}
	in, err := s.AddImport(ctx, record.Import{File: text}, []record.AssetLog{{Site: "se2", Asset: text, Kind: text, Rows: rows}}, func(string, *present.Site) {})
	note(in, err)
	note(s.SetAssetProperties(ctx, asset, record.PropertyChange{Capacity: new(0.1), Kind: &text}, func(string, *present.Site) {}))
	note(s.SiteRecords(ctx, []string{"se2"}))
	note(s.AddCorrection(ctx, record.Correction{Site: "se2", Asset: text, Correction: indices.Correction{Cause: text}}))
	noError(t, s.Corrections(ctx, math.MaxInt64, func(c record.Correction) bool { note(c, nil); return false }))
	note(s.Causes(ctx, auth.Everything(), 100))
	note(s.Logged(ctx, asset))
	note(s.UndoImport(ctx, in.ID, text, 1, func(string, *present.Site) {}))
}

func rowsNestAndEndEarly(t *testing.T, s *Store) {
	noError(t, s.view(t.Context(), func(x *tx) {
		var n, twice, sum int
		for range x.query(`SELECT generate_series(1, 10)`).rows(&n) {
			x.query(`SELECT 2 * $1`, n).one(&twice)
			sum += twice
		}
		if sum != 110 {
			t.Errorf("a statement inside a loop gave %d", sum)
		}
		// Were the result read to its end, the last row would divide by zero.
		const last = 3*fetchRows + 1
		for _, stop := range []int{1, firstRows, firstRows + fetchRows, 2*fetchRows + 1} {
			count := 0
			for range x.query(`SELECT n + 0 / ($1 - n) FROM generate_series(1, $1) n`, last).someRows(&n) {
				count++
				if n == stop {
					break
				}
			}
			if count != stop {
				t.Errorf("%d rows up to %d", count, stop)
			}
		}
	}))
}

// Each writer reads the newest id and notes it in a new row, so the rows form a
// chain only if none ran beside another.
func writersTakeTurns(t *testing.T, processes []*Store) {
	const each = 20
	var writers sync.WaitGroup
	for _, s := range slices.Concat(processes, processes) {
		writers.Go(func() {
			for range each {
				if err := s.update(t.Context(), func(x *tx) {
					var newest int64
					x.query(`SELECT COALESCE(MAX(id), 0) FROM models`).one(&newest)
					x.exec(`INSERT INTO models (version) VALUES ($1)`, newest)
				}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	var links int
	noError(t, processes[0].read.QueryRow(`SELECT COUNT(*) FROM models WHERE version = id - 1`).Scan(&links))
	if links != 2*each*len(processes) {
		t.Errorf("%d rows follow their predecessor", links)
	}
}

func awaitWaiter(t *testing.T, s *Store) {
	testpeer.Eventually(t, "a writer to wait for the lock", func() (waiting bool) {
		noError(t, s.read.QueryRow(`SELECT EXISTS (SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted)`).Scan(&waiting))
		return waiting
	})
}

func sitesAreWrittenTogether(t *testing.T, processes []*Store) {
	alone := make(chan error, 1)
	noError(t, processes[0].updateSites(t.Context(), func(*tx) {
		noError(t, processes[1].updateSites(t.Context(), func(*tx) {}))
		go func() { alone <- processes[2].update(t.Context(), func(*tx) {}) }()
		awaitWaiter(t, processes[0])
	}))
	noError(t, <-alone)
}

func aViewIsASnapshot(t *testing.T, s, other *Store) {
	refused(t, s.view(t.Context(), func(x *tx) {
		before := x.count("audit")
		noError(t, other.Audit(t.Context(), auth.Action{}))
		if after := x.count("audit"); after != before {
			t.Errorf("%d rows became %d", before, after)
		}
		x.exec(`DELETE FROM audit`)
	}), "read-only")
}

func aHungWriterIsEnded(t *testing.T, s, other *Store) {
	if err := s.update(t.Context(), func(x *tx) {
		var patience string
		x.query(`SHOW idle_in_transaction_session_timeout`).one(&patience)
		if patience != "10s" {
			t.Errorf("the server would wait %s", patience)
		}
		x.exec(`INSERT INTO alarm_cursors (consumer, taken) VALUES ('hung', 1)`)
		x.exec(`SET LOCAL idle_in_transaction_session_timeout = 50`)
		noError(t, other.update(t.Context(), func(y *tx) {
			y.exec(`INSERT INTO alarm_cursors (consumer, taken) VALUES ('hung', 2)`)
		}))
	}); err == nil {
		t.Error("it committed on waking")
	}
	noError(t, s.Audit(t.Context(), auth.Action{}))
}

func aCrashLosesNoCommit(t *testing.T, server *testpeer.PostgresServer, s *Store) {
	// Every reader is left with a dead connection.
	var fill func(n int)
	fill = func(n int) {
		if n > 0 {
			noError(t, s.view(t.Context(), func(*tx) { fill(n - 1) }))
		}
	}
	fill(postgresReaders)
	var commits string
	noError(t, s.write.QueryRow(`SHOW synchronous_commit`).Scan(&commits))
	if commits != "on" {
		t.Errorf("synchronous_commit is %s", commits)
	}
	records := randomScans(rand.New(rand.NewPCG(1, 0)), 100)
	deliver(t, s, &wire.Batch{Stream: "crash", Records: records[:50]})
	server.Crash()
	_, err := s.Append(t.Context(), april, []Delivery{{Site: "se2", Batch: &wire.Batch{Stream: "crash", Records: records}}})
	refused(t, err, "failed to connect")
	server.Start(t)
	_, err = s.Users(t.Context())
	noError(t, err)
	if r := deliver(t, s, &wire.Batch{Stream: "crash", Records: records}); r.Acked != 100 || len(r.Stored) != 50 {
		t.Errorf("acked %d and stored %d", r.Acked, len(r.Stored))
	}
}
