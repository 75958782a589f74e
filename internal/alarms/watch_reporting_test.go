package alarms

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func oneReading() wire.Record {
	return wire.Record{Scan: &wire.Scan{Layout: wire.NewLayout([]string{"d.v"}), Values: []reading.Value{{V: 1}}}}
}

func TestASiteThatIsHeardButStopsReading(t *testing.T) {
	r := newRig(t, "s", "hourly", "eventsOnly")
	every := func(seconds float64) wire.Record {
		return wire.Record{Describe: &wire.Description{Points: []wire.PointInfo{{Name: "d.v", Every: seconds}}}}
	}
	r.send("s", every(1), oneReading())
	r.send("hourly", every(3600), oneReading())
	for range 2 {
		r.states()
		r.pass(10 * time.Minute)
		for _, site := range []string{"s", "hourly", "eventsOnly"} {
			r.send(site, beat())
		}
	}
	r.pass(lookEvery)
	r.states("not_reading unacknowledged")
	r.shown("s", "not_reading unacknowledged")
	r.restart()
	r.pass(time.Minute)
	r.send("s", oneReading())
	r.pass(lookEvery)
	r.states("not_reading cleared_unacknowledged")
}

func TestAGatewayThatHasLostItsDevices(t *testing.T) {
	r := newRig(t, "s", "new")
	blank := wire.Record{Describe: &wire.Description{Version: "1", Platform: "linux/arm64"}}
	r.send("s", oneReading(), blank)
	r.send("new", blank)
	r.pass(setUpGrace)
	r.states()
	r.pass(lookEvery)
	r.states("not_reading unacknowledged")
}
