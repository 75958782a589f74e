package iec104

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const wallClock = "2006-01-02T15:04:05.000"

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// rig is a bus to a station that scapy plays.
type rig struct {
	*testing.T
	*Bus
	peer *testpeer.IEC104
	dev  *site.Device

	resultsLock sync.Mutex
	results     []field.Result
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	return &rig{T: t, peer: testpeer.StartIEC104(t)}
}

// configure gives the station's device these keys, on a new bus.
func (r *rig) configure(keys string) *rig {
	r.Helper()
	cfg, err := site.Parse(fmt.Appendf(nil, "site: s\nbuses: [{iec104: %q, t2: 10ms, devices: [{name: relay, id: 7, every: 20ms, %s}]}]", r.peer.Listen(), keys), site.Source{})
	must(r, err)
	r.Bus, r.dev = NewBus(&cfg.Buses[0], field.Standalone()), &cfg.Buses[0].Devices[0]
	r.pace.stalled = 30 * time.Second // no test waits it out unless it says so
	return r
}

func (r *rig) run() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		_ = r.Bus.Run(ctx, func(res field.Result) {
			r.resultsLock.Lock()
			defer r.resultsLock.Unlock()
			r.results = append(r.results, res)
		})
	})
	stop = func() { cancel(); running.Wait() }
	r.Cleanup(stop)
	return stop
}

func show(values ...reading.Value) string {
	var words []string
	for _, v := range values {
		if v.OK() {
			words = append(words, fmt.Sprint(v.V))
		} else {
			words = append(words, v.Quality.String())
		}
	}
	return strings.Join(words, " ")
}

func (r *rig) all() []field.Result {
	r.resultsLock.Lock()
	defer r.resultsLock.Unlock()
	return slices.Clone(r.results)
}

// await waits for the newest result to be no event, and to have these values.
func (r *rig) await(values string) {
	r.Helper()
	testpeer.Eventually(r, values, func() bool {
		all := r.all()
		return len(all) > 0 && all[len(all)-1].Event == nil && show(all[len(all)-1].Values...) == values
	})
}

// events has "POINT=VALUE TIME" for each, and its flags.
func (r *rig) events() (lines []string) {
	for _, res := range r.all() {
		if e := res.Event; e != nil {
			line := r.dev.Points[e.Point].Name + "=" + show(res.Values[e.Point])
			if !e.Time.IsZero() {
				line += " " + e.Time.Format(wallClock)
			}
			if e.BadTime {
				line += " bad time"
			}
			if e.Buffered {
				line += " buffered"
			}
			lines = append(lines, line)
		}
	}
	return lines
}

func ago(d time.Duration) string { return time.Now().UTC().Add(-d).Format(wallClock) }
