package uplink

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
)

const (
	siteID   = "se2"
	password = "s3cret-of-the-site"
)

type state = uplinktest.State

// rig is an outbox and an uplink, a bad link, Mosquitto and a cloud. It is
// also the uplink's Site.
type rig struct {
	t      testing.TB
	broker *testpeer.Mosquitto
	link   *badlink.Link
	cloud  *uplinktest.Cloud
	data   string
	box    *outbox.Outbox
	cfg    site.Cloud
	timing timing
	uplink *Uplink
	stop   func()

	log      testpeer.Process // only as a buffer that is safe to share
	skew     time.Duration    // of the gateway's clock
	controls chan *wire.Control
	layout   *wire.Layout
	noise    *rand.Rand
	scans    int
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t testing.TB, cert *testpeer.Certificate) *rig {
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	r := &rig{t: t, controls: make(chan *wire.Control, 1), noise: rand.New(rand.NewPCG(1, 2))}
	r.broker = testpeer.StartMosquitto(t, testpeer.MosquittoOptions{
		Users: map[string]string{siteID: password, "cloud": "cloud"}, TLS: cert,
		ACL: "user cloud\ntopic readwrite forewarn/#\npattern write forewarn/%c/up\npattern write forewarn/%u/status\npattern read forewarn/%u/down",
	})
	scheme, target := "tcp://", r.broker.Addr
	if cert != nil {
		scheme, target, r.cfg.CA = "ssl://", r.broker.TLSAddr, cert.CA
	}
	var err error
	r.link, err = badlink.Start(target)
	check(t, err)
	t.Cleanup(func() { r.link.Close() })
	r.cloud = uplinktest.Start(t, r.broker.URL(), siteID)
	r.data = t.TempDir()
	r.open()
	t.Cleanup(func() { r.box.Close() })
	r.cfg.URL, r.cfg.Password = scheme+r.link.Addr(), password

	// Retries are quick. Timeouts are left long, so that a loaded machine
	// causes none: a test that needs one shortens it.
	r.timing = defaultTiming(time.Hour)
	r.timing.backoff, r.timing.maxBackoff, r.timing.ack = 10*time.Millisecond, time.Hour, time.Hour
	r.timing.welcome, r.timing.farewell = time.Hour, time.Minute
	var points []string
	for i := range 17 {
		points = append(points, fmt.Sprint("drive.reading_", i))
	}
	r.layout = wire.NewLayout(points)
	return r
}

func (r *rig) open() {
	var err error
	r.box, err = outbox.Open(r.data, outbox.Options{Cap: 256 << 20, Site: siteID, Log: slog.New(slog.DiscardHandler)})
	check(r.t, err)
}

// impatient shortens every timeout.
func (r *rig) impatient() {
	r.timing.ack, r.timing.welcome, r.timing.maxBackoff = 100*time.Millisecond, 100*time.Millisecond, 200*time.Millisecond
}

func (r *rig) start() {
	var err error
	r.uplink, err = New(siteID, r.cfg, r.box, r, slog.New(slog.NewTextHandler(&r.log, nil)))
	check(r.t, err)
	r.uplink.timing = r.timing
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.uplink.Run(ctx) })
	r.stop = func() { cancel(); running.Wait() }
	r.t.Cleanup(func() {
		r.link.Cut()
		r.stop()
		if strings.Contains(r.log.Output(), password) {
			r.t.Error("the password is in the log")
		}
	})
}

func (r *rig) Now() time.Time                    { return time.Now().Add(r.skew) }
func (r *rig) Welcomed(time.Time, time.Duration) {}
func (r *rig) Linked(bool)                       {}
func (r *rig) Control(c *wire.Control)           { r.controls <- c }

func (r *rig) Present() *wire.Present {
	return &wire.Present{Stream: r.box.Newest().Stream, Records: []wire.Record{alarmRecord()}}
}

func alarmRecord() wire.Record {
	return wire.Record{Time: time.Now(), Alarm: &wire.Alarm{Name: "trip", Active: true, Priority: wire.High, Text: "Tripped"}}
}

func isAlarm(r wire.Record) bool { return r.Alarm != nil }

func (r *rig) addAlarm() { check(r.t, r.box.AddEvents([]wire.Record{alarmRecord()}, nil)) }

// addScans adds scans 10 s apart: a counter, and 16 values of two decimals
// that wander by up to 0.3.
func (r *rig) addScans(n int) {
	for range n {
		r.scans++
		values := []reading.Value{{V: float64(r.scans)}}
		for p := 1; p < len(r.layout.Points); p++ {
			values = append(values, reading.Of(float64(1500*p+r.noise.IntN(61))/100))
		}
		r.box.AddSample(wire.Record{Time: time.Unix(1_780_000_000+10*int64(r.scans), 0), Scan: &wire.Scan{Layout: r.layout, Values: values}})
		if r.scans%2000 == 0 {
			check(r.t, r.box.Flush(context.Background()))
		}
	}
}

func (r *rig) backlog(n int) {
	r.addScans(n)
	check(r.t, r.box.Flush(context.Background()))
}

func (r *rig) waiting() uint64 {
	return r.box.Waiting(outbox.Events, outbox.Position{}) + r.box.Waiting(outbox.Samples, outbox.Position{})
}

// delivered waits for the outbox to empty, and checks that every scan was
// stored once and in order.
func (r *rig) delivered() state {
	r.t.Helper()
	testpeer.Eventually(r.t, "the outbox to empty", func() bool { return r.waiting() == 0 })
	s, n := r.cloud.AwaitRecords(r.t, 0), 0
	for _, rec := range s.Records {
		if rec.Scan != nil {
			n++
			if rec.Scan.Values[0].V != float64(n) {
				r.t.Fatalf("scan %v is stored in place %d", rec.Scan.Values[0].V, n)
			}
		}
	}
	if n != r.scans {
		r.t.Fatalf("%d scans of %d are stored", n, r.scans)
	}
	return s
}

func (r *rig) awaitLog(text string) {
	r.t.Helper()
	testpeer.Eventually(r.t, "the log to say "+text, func() bool { return strings.Contains(r.log.Output(), text) })
}

func hellos(s *state) int { return len(uplinktest.Of[*wire.Hello](s.Messages)) }

func batches(s *state) []*wire.Batch { return uplinktest.Of[*wire.Batch](s.Messages) }

// dropBatch drops the nth batch, from 1.
func dropBatch(n int) func(wire.Message) bool {
	return func(m wire.Message) bool {
		_, isBatch := m.(*wire.Batch)
		if isBatch {
			n--
		}
		return isBatch && n == 0
	}
}
