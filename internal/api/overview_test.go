package api

import (
	"net/http/httptest"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/store"
)

func TestACachedOverviewIsOnlyForThoseWhoSeeTheSameSites(t *testing.T) {
	check := func(_ any, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	db, err := store.Open(t.Context(), t.TempDir())
	check(nil, err)
	defer db.Close()
	sites, noon := fleet.New(nil), time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	raise := func(site string) {
		check(db.Log(t.Context(), store.Event{T: noon.UnixMilli(), Site: site, Type: store.EventAlarm, Name: "trip"}))
	}
	for id, alarms := range map[string]int{"north": 1, "south": 2} {
		check(db.AddSite(t.Context(), id))
		sites.Add(id)
		sites.SetLabels(id, label.Labels{Tags: &[]string{id}})
		for range alarms {
			raise(id)
		}
	}
	// By this clock every overview is slow enough to be kept.
	clock := noon
	s := &server{Config: Config{Store: db, Fleet: sites}, overviews: overviewCache{now: func() time.Time {
		clock = clock.Add(time.Second)
		return clock
	}}}
	wants := func(scope auth.Scope, alarms int) {
		t.Helper()
		r := &request{Request: httptest.NewRequestWithContext(t.Context(), "GET", "/", nil), scope: scope}
		o, err := s.getOverview(r, period{From: "2026-03-01T12:00:00Z", To: "2026-03-01T12:15:00Z"})
		check(nil, err)
		if *o.Alarms[0] != alarms {
			t.Errorf("%s: %d alarms, want %d", scope, *o.Alarms[0], alarms)
		}
	}
	tag := func(name string) auth.Scope { return (&auth.Limits{Tags: []string{name}}).Scope() }
	wants(auth.Everything(), 3)
	wants(tag("north"), 1)
	wants(tag("south"), 2)
	wants(auth.Scope{}, 0)
	raise("north")
	wants(tag("north"), 1) // so it did come from the cache

	sites.SetLabels("north", label.Labels{Tags: &[]string{"east"}})
	wants(tag("north"), 0)
}
