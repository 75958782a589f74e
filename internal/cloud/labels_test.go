package cloud_test

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestAChangeIsLoggedInThePointsOwnWords(t *testing.T) {
	t.Parallel()
	r, now := start(t), time.Now().Add(-time.Minute)
	breaker := wire.PointInfo{Name: "relay.breaker", Label: "Feeder 1 breaker", States: map[string]string{"0": "Open"}}
	r.site("grid").Send(wire.Encode(&wire.Batch{Stream: "a", Records: []wire.Record{
		{Seq: 1, Time: now, Describe: &wire.Description{Points: []wire.PointInfo{breaker}}},
		{Seq: 2, Time: now, Change: &wire.Change{Point: "relay.trip", Value: new(1.0)}},
		{Seq: 3, Time: now.Add(time.Second), Change: &wire.Change{Point: breaker.Name, Value: new(0.0)}},
	}}, nil))
	r.awaitAnswer("/events/disturbances?site=grid", `"relay.trip: 1"`, `"Feeder 1 breaker: Open"`)
	r.wants("/events?q=relay.breaker", 200, "Feeder 1 breaker: Open")
}
