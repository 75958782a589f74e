package store

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestASiteOverItsQuotaLosesReadingsButNoAlarm(t *testing.T) {
	const quota = 3000
	dir := t.TempDir()
	s, all := openWithSite(t, dir), steadyReadings(march.UnixMilli(), 1000, 4000)
	check := func(now time.Time, wantLarge int) {
		t.Helper()
		noError(t, s.CheckQuotas(t.Context(), quota, now, Upkeep{}))
		if large, err := s.LargeSites(t.Context(), quota); len(large) != wantLarge || err != nil {
			t.Fatalf("%v: %v", large, err)
		}
	}
	storeReadings(t, s, 0, all[:100])
	check(april, 0)
	storeReadings(t, s, 100, all[100:3900])
	check(april, 1)

	noError(t, s.Close())
	s = openWithSite(t, dir)
	check(april, 1)
	storeReadings(t, s, 3900, all[3900:3950])
	r := deliver(t, s, &wire.Batch{Stream: "s", Records: []wire.Record{
		{Seq: 3951, Time: april, Other: &wire.Other{Kind: "bulk", Body: make([]byte, 9999)}},
		{Seq: 3952, Time: april, Alarm: &wire.Alarm{Name: "trip", Active: true, Priority: wire.High}},
		{Seq: 3953, Time: april, State: &wire.State{Asset: "pump", Is: wire.ForcedOutage}},
	}})
	if r.Acked != 3953 || len(r.Alarms.Active) != 1 || len(r.Events) != 2 || r.Events[1].Type != EventState {
		t.Errorf("%+v", r)
	}
	wantReadings(t, s, all[:3900])

	noError(t, s.Compact(t.Context(), april, 0))
	noError(t, s.SetRetention(t.Context(), Retention{ReadingsDays: 1}))
	noError(t, s.Prune(t.Context(), april, Upkeep{}))
	check(april.Add(remeasureEvery), 0)
	storeReadings(t, s, 3953, all[3950:])
	wantReadings(t, s, all[3950:])
}
