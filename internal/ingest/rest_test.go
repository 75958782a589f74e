package ingest

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/store"
)

func TestASiteWithThousandsOfAlarmsRestsWhileOthersAreServed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newQueue()
		served := func() (got string) {
			for _, m, ok := q.pop(false); ok; _, m, ok = q.pop(false) {
				got += string(m.payload)
			}
			return got
		}
		withAlarms := func(n int) store.Receipt {
			return store.Receipt{Status: &present.Site{Alarms: make([]present.Alarm, n)}}
		}
		q.push("a", inbound{payload: []byte("a1")})
		q.rest("a", restAfter(withAlarms(4900)))
		q.rest("b", restAfter(withAlarms(20)))
		q.push("a", inbound{payload: []byte("a2")})
		q.push("b", inbound{payload: []byte("b1")})
		<-q.ready
		if got := served(); got != "b1" {
			t.Errorf("first %s", got)
		}
		began := time.Now()
		<-q.ready
		if got := served(); got != "a1a2" || time.Since(began) != 245*time.Millisecond {
			t.Errorf("then %s, after %s", got, time.Since(began))
		}
	})
}
