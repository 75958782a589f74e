package store

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestTheAlarmFeedIsTakenOnceByEachConsumer(t *testing.T) {
	s, err := Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	alarm := []CloudAlarm{{Name: "a", Priority: wire.Low, Text: "A"}}
	if _, err := s.SetCloudAlarms(t.Context(), alarm, alarm, time.Now()); err != nil {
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
	take("one", 9, errors.New("rolled back"), AlarmRaised, AlarmCleared)
	take("one", 1, nil, AlarmRaised)
	take("one", 9, nil, AlarmCleared)
	take("one", 9, nil)
	take("two", 9, nil, AlarmRaised, AlarmCleared)
}
