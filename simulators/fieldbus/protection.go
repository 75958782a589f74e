package fieldbus

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// The points of one transformer's bay, added to 100 times its number. The
// profile sim-grid-relay names them.
const (
	ioaBreaker = iota + 1
	ioaPickup
	ioaTrip
	ioaFaultCurrent
)

// Protection is the IEC 104 relay of a station with two transformers. It tells
// each of their faults as the events that a real one would, milliseconds apart.
type Protection struct {
	*Station
	stop func()
}

// ListenProtection starts the relay, which follows the model from now on.
func ListenProtection(addr string, model *device.Twin) (*Protection, error) {
	station, err := ListenStation(addr)
	if err != nil {
		return nil, err
	}
	p, since := &Protection{Station: station}, time.Now()
	out := tripped(model, since)
	for i, isOut := range out {
		bay := asdu.IOA(100 * (i + 1))
		p.Double(bay+ioaBreaker, map[bool]asdu.DoubleState{true: asdu.DoubleOff, false: asdu.DoubleOn}[isOut], time.Time{})
		p.Single(bay+ioaPickup, false, time.Time{})
		p.Single(bay+ioaTrip, isOut, time.Time{})
		p.Float(bay+ioaFaultCurrent, 0, time.Time{})
	}
	ctx, cancel := context.WithCancel(context.Background())
	var following sync.WaitGroup
	following.Go(func() {
		const sequence = 100 * time.Millisecond // so that no event is told before its time
		for wait.For(ctx, sequence) {
			until := time.Now().Add(-sequence)
			if until.Before(since) {
				continue
			}
			for _, at := range model.Changes(since, until) {
				before := out
				out = tripped(model, at)
				for i := range out {
					if out[i] != before[i] {
						p.operate(asdu.IOA(100*(i+1)), out[i], at)
					}
				}
			}
			since = until
		}
	})
	p.stop = func() { cancel(); following.Wait() }
	return p, nil
}

func tripped(model *device.Twin, at time.Time) (out []bool) {
	values := model.Read(at)
	for i, r := range model.Registers() {
		if strings.HasSuffix(r.Name, "_protection") {
			out = append(out, values[i] != 0)
		}
	}
	return out
}

// operate clears a fault in a bay, or puts the bay back in service.
func (p *Protection) operate(bay asdu.IOA, fault bool, at time.Time) {
	after := func(ms time.Duration) time.Time { return at.Add(ms * time.Millisecond) }
	if !fault {
		p.Single(bay+ioaTrip, false, after(2))
		p.Double(bay+ioaBreaker, asdu.DoubleIntermediate, after(31))
		p.Double(bay+ioaBreaker, asdu.DoubleOn, after(94))
		return
	}
	p.Single(bay+ioaPickup, true, after(3))
	p.Single(bay+ioaTrip, true, after(27))
	p.Double(bay+ioaBreaker, asdu.DoubleIntermediate, after(44))
	p.Double(bay+ioaBreaker, asdu.DoubleOff, after(79))
	p.Single(bay+ioaPickup, false, after(88))
	p.Float(bay+ioaFaultCurrent, 4+float32(at.Unix()%47)/10, after(88))
}

// Close stops the relay.
func (p *Protection) Close() error {
	p.stop()
	return p.Station.Close()
}
