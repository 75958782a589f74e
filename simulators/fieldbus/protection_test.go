package fieldbus

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/drivers"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

func TestTheRelayTellsATripAsASequenceOfEvents(t *testing.T) {
	t.Parallel()
	trip := time.Now().Add(2 * time.Second).Truncate(time.Second)
	relay, err := ListenProtection("127.0.0.1:0", device.NewTwin(device.TwinOptions{Seed: 1, Since: trip.Add(-time.Minute), Busy: trip}))
	if err != nil {
		t.Fatal(err)
	}
	defer relay.Close()
	cfg, err := site.Parse(fmt.Appendf(nil, "site: s\nbuses: [{iec104: %q, devices: [{name: r, profile: sim-grid-relay}]}]", relay.Addr), site.Source{})
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"3ms t2_pickup {1 good}", "27ms t2_trip {1 good}", "44ms t2_breaker {0 no_value}", "79ms t2_breaker {0 good}", "88ms t2_pickup {0 good}"}
	var got []string
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	_ = drivers.New(&cfg.Buses[0], field.Standalone()).Run(ctx, func(r field.Result) {
		if e := r.Event; e != nil && e.Discrete {
			got = append(got, fmt.Sprint(e.Time.Sub(trip), " ", r.Device.Points[e.Point].Name, " ", r.Values[e.Point]))
		}
		if len(got) == len(want) {
			cancel()
		}
	})
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}
