package cloud_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestAFaultIsOneDisturbanceAndExportsToTheMillisecond(t *testing.T) {
	t.Parallel()
	r := start(t)
	fault := time.Now().UTC().Truncate(time.Hour).Add(-time.Hour)
	batch := &wire.Batch{Stream: "a"}
	change := func(ms time.Duration, point string, value *float64) {
		batch.Records = append(batch.Records, wire.Record{Seq: uint64(len(batch.Records) + 1), Time: fault.Add(ms * time.Millisecond),
			Change: &wire.Change{Point: "relay." + point, Value: value, Clock: "relay"}})
	}
	change(7, "trip", new(1.0))
	change(9, "current", new(4200.0))
	change(30, "breaker", nil)
	change(69, "breaker", new(0.0))
	change(569, "breaker", new(1.0))
	r.site("grid").Send(wire.Encode(batch, nil))
	testpeer.Eventually(t, "the events", func() bool { return len(r.Events("type=change")) == 5 })

	r.wants("/events/disturbances?site=grid", 200, `"site":"grid","events":4,`, `"operating_ms":62,"dead_ms":500}],"closed":true`, `"next":null`)
	kolkata := fault.In(time.FixedZone("", 19800)).Format("2006-01-02T15:04:05")
	r.wants("/events/export?timezone=Asia/Kolkata&q=relay.", 200, kolkata+".007+05:30,relay,grid,change,relay.trip,", kolkata+".569+05:30")
	r.wants("/events/export?timezone=Mars", 400, "time zone")
}

func TestAJSONDevicesChangesAreInTheSequenceOfEvents(t *testing.T) {
	t.Parallel()
	r := start(t)
	fault := time.Now().UTC().Truncate(time.Hour).Add(-time.Hour)
	var records []string
	for i, body := range []string{
		`"change": {"point": "relay.trip", "value": true, "clock": "relay"}`,
		`"point_change": {"point": "relay.breaker", "value": false, "clock": "relay"}`,
		`"change": {"point": "relay.breaker", "value": 1}`,
		`"point_change": {"point": "relay.breaker", "value": "open"}`,
		`"change": {"firmware": "2.1"}`, // a kind of the device's own
	} {
		at := fault.Add(time.Duration(i) * 40 * time.Millisecond)
		records = append(records, fmt.Sprintf(`"seq": %d, "t": %q, %s`, i+1, at.Format(time.RFC3339Nano), body))
	}
	r.site("grid").Store("a", len(records), records...)
	r.wants("/events/disturbances?site=grid", 200, `"events":3,`, `"operating_ms":40,"dead_ms":40}`)
	r.wants("/events?type=rejected", 200, "must be a number, true, false or null")
	r.wants("/events?type=other", 200, "firmware")
}
