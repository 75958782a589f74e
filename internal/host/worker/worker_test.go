package worker

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestALoopIsAtFaultWhenItFailsSticksOrStops(t *testing.T) {
	var m Monitor
	ctx, cancel := context.WithCancel(m.Attach(t.Context()))
	l := Start(ctx, "the pump", time.Hour)
	check := func(after time.Duration, want string) {
		t.Helper()
		if got := fmt.Sprint(m.Check(time.Now().Add(after))); got != want {
			t.Fatalf("%s, want %s", got, want)
		}
	}
	for range maxFailures + 1 {
		check(0, "<nil>")
		l.Round(errors.New("a private detail"))
	}
	check(0, "the pump keeps failing; the log says why")
	l.Round(nil)
	check(time.Minute, "<nil>")
	check(2*time.Hour, "the pump is stuck")
	l.Idle()
	check(2*time.Hour, "<nil>")
	l.Busy()
	check(2*time.Hour, "the pump is stuck")
	l.End()
	check(0, "the pump has stopped")
	cancel() // as when another process takes the lead
	check(2*time.Hour, "<nil>")
}
