package store

import (
	"errors"
	"path/filepath"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestTheAlarmFeedIsTakenOnceByEachConsumer(t *testing.T) {
	dir := t.TempDir()
	s, err := OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	a := alarm.Cloud{Name: "a", Priority: wire.Low, Text: "A"}
	if _, err := s.ChangeAlarms(t.Context(), time.Now(), func(x alarm.Tx) { x.Site("").RaiseCloud(a); x.Site("").ClearCloud(a) }); err != nil {
		t.Fatal(err)
	}
	take := func(consumer string, limit int, failure error, want ...string) {
		t.Helper()
		var kinds []string
		err := s.update(t.Context(), func(x *tx) {
			for _, c := range x.takeAlarmChanges(consumer, limit) {
				kinds = append(kinds, c.Kind)
			}
			x.fail(failure)
		})
		if !errors.Is(err, failure) || !slices.Equal(kinds, want) {
			t.Fatalf("%s took %q (%v), want %q", consumer, kinds, err, want)
		}
	}
	take("one", 9, errors.New("rolled back"), alarm.KindRaised, alarm.KindCleared)
	take("one", 1, nil, alarm.KindRaised)
	take("one", 9, nil, alarm.KindCleared)
	take("one", 9, nil)
	take("two", 9, nil, alarm.KindRaised, alarm.KindCleared)
}

func TestAlarmsActiveBeforeThereWereOccurrencesGetOne(t *testing.T) {
	dir, first := t.TempDir(), fstest.MapFS{}
	for _, name := range []string{"migrations/001_first.sql", "migrations/002_remote.sql"} {
		script, _ := migrations.ReadFile(name)
		first[name] = &fstest.MapFile{Data: script}
	}
	db, err := openFile(filepath.Join(dir, FileName), 1, "")
	if err != nil {
		t.Fatal(err)
	}
	old := &Store{write: db}
	if err := errors.Join(old.migrate(t.Context(), first), old.update(t.Context(), func(x *tx) {
		x.exec(`INSERT INTO sites (name, password_hash, created) VALUES ('s', '', 0)`)
		x.exec(`INSERT INTO alarms VALUES (1, 'on', TRUE, 'high', 'On', 5, 5, 'a'), (1, 'off', FALSE, 'low', 'Off', 6, 6, 'a')`)
	}), old.Close()); err != nil {
		t.Fatal(err)
	}
	s, err := Open(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	u, err := s.ActiveAlarms(t.Context())
	if err != nil || len(u.Sites) != 1 || len(u.Sites[0].Active) != 1 || u.Sites[0].Active[0].Raised != 5 || !u.Sites[0].Active[0].NeedsAttention() {
		t.Errorf("active: %+v, %v", u, err)
	}
}
