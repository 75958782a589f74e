package gateway

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	device "github.com/simonvetter/modbus"

	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
)

const siteFile = `
site: se2
data: ./data
buses:
  - name: lan
    tcp: %s
    devices:
      - name: drive
        id: 1
        every: 50ms
        timeout: 10s
        points:
          - {name: fault, holding: 0, type: uint16}
          - {name: horn, coil: 0}
alarms:
  - {name: trip, when: drive.fault != 0, priority: high}
assets:
  - {name: pump1, forced_outage: drive.fault != 0, in_service: drive.fault == 0}
outputs:
  - {name: horn, point: drive.horn}
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is a site with one Modbus TCP drive.
type rig struct {
	device.RequestHandler // only holding registers and coils are asked for
	machine

	t                *testing.T
	path, data, text string
	fault            atomic.Uint32
	horn             atomic.Bool
	writes           atomic.Int32
	hold             sync.Mutex       // while it is locked, a write is done but not answered
	clients          sync.Map         // the connections that the drive has had
	skew             atomic.Int64     // of the system clock, in nanoseconds
	log              testpeer.Process // only as a buffer that is safe to share
}

func (r *rig) HandleHoldingRegisters(req *device.HoldingRegistersRequest) ([]uint16, error) {
	r.clients.Store(req.ClientAddr, true)
	return []uint16{uint16(r.fault.Load())}, nil
}

func (r *rig) HandleCoils(req *device.CoilsRequest) ([]bool, error) {
	if req.IsWrite {
		r.horn.Store(req.Args[0])
		r.writes.Add(1)
		r.hold.Lock()
		defer r.hold.Unlock()
	}
	return []bool{r.horn.Load()}, nil
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	addr, dir := testpeer.FreeAddr(t), t.TempDir()
	r := &rig{t: t, machine: realMachine(), path: filepath.Join(dir, "site.yaml"), data: filepath.Join(dir, "data"), text: fmt.Sprintf(siteFile, addr)}
	r.systemTime = func() time.Time { return time.Now().Add(time.Duration(r.skew.Load())) }
	r.settle = 0
	server, err := device.NewServer(&device.ServerConfiguration{URL: "tcp://" + addr}, r)
	check(t, err)
	check(t, server.Start())
	t.Cleanup(func() { _ = server.Stop() })
	return r
}

func replace(t *testing.T, text, from, to string) string {
	t.Helper()
	if !strings.Contains(text, from) {
		t.Fatalf("no %q in\n%s", from, text)
	}
	return strings.Replace(text, from, to, 1)
}

// edit changes the site file of the next start.
func (r *rig) edit(from, to string) { r.text = replace(r.t, r.text, from, to) }

func (r *rig) addCloud() (*uplinktest.Cloud, *badlink.Link) {
	broker := testpeer.StartMosquitto(r.t, testpeer.MosquittoOptions{})
	link, err := badlink.Start(broker.Addr)
	check(r.t, err)
	r.t.Cleanup(func() { link.Close() })
	r.text += fmt.Sprintf("cloud: {url: \"tcp://%s\", send_every: 0}\n", link.Addr())
	return uplinktest.Start(r.t, broker.URL(), "se2"), link
}

func (r *rig) start() (stop func()) {
	r.t.Helper()
	check(r.t, os.WriteFile(r.path, []byte(r.text), 0o600))
	file, err := config.Read(site.Source{Path: r.path})
	check(r.t, err)
	m := r.machine
	stop = background(func(ctx context.Context) {
		if err := run(ctx, file, slog.New(slog.NewTextHandler(&r.log, nil)), m); err != nil {
			r.t.Error(err)
		}
	})
	r.t.Cleanup(stop)
	return stop
}

// cutPower stops the gateway, and puts its folder back as it was just before.
func (r *rig) cutPower(stop func()) {
	image := filepath.Join(r.t.TempDir(), "image")
	testpeer.Eventually(r.t, "a copy of the folder", func() bool {
		return os.RemoveAll(image) == nil && os.CopyFS(image, os.DirFS(r.data)) == nil // a file may go meanwhile
	})
	stop()
	check(r.t, os.RemoveAll(r.data))
	check(r.t, os.Rename(image, r.data))
}

// held lists a lane of the outbox.
func (r *rig) held(lane outbox.Lane) (records []wire.Record) {
	_ = outbox.Inspect(r.data, func(h outbox.Held) { // fails only until the folder exists
		if h.Lane == lane {
			records = append(records, h.Record)
		}
	})
	return records
}

func (r *rig) awaitStory(end string) {
	r.t.Helper()
	testpeer.Eventually(r.t, "events ending in "+end, func() bool { return strings.HasSuffix(story(r.held(outbox.Events)), end) })
}

func (r *rig) awaitScans(n int) {
	testpeer.Eventually(r.t, "scans", func() bool { return len(r.held(outbox.Samples)) >= n })
}

// events are those that story tells of.
func events(records []wire.Record) []wire.Record {
	return slices.DeleteFunc(slices.Clone(records), func(r wire.Record) bool { return word(r) == "" })
}

func word(r wire.Record) string {
	switch {
	case r.Notice != nil:
		return r.Notice.Code
	case r.Describe != nil:
		return "described"
	case r.State != nil:
		return string(r.State.Is)
	case r.Alarm != nil && r.Alarm.Active:
		return "raised"
	case r.Alarm != nil:
		return "restored"
	}
	return ""
}

// story gives a word for each notice, description, state and alarm.
func story(records []wire.Record) string {
	var words []string
	for _, r := range events(records) {
		words = append(words, word(r))
	}
	return strings.Join(words, " ")
}

func wantStory(t *testing.T, records []wire.Record, want string) {
	t.Helper()
	if got := story(records); got != want {
		t.Fatalf("events are\n%s\nwant\n%s", got, want)
	}
}

func awaitCloudStory(t *testing.T, cloud *uplinktest.Cloud, end string) uplinktest.State {
	t.Helper()
	return cloud.Await(t, "events ending in "+end, func(s *uplinktest.State) bool { return strings.HasSuffix(story(s.Records), end) })
}

func send(cloud *uplinktest.Cloud, kind string, body any) {
	text, _ := json.Marshal(body)
	cloud.Send(wire.Encode(&wire.Control{Kind: kind, Body: text}, nil))
}

// awaitBodies waits for n records that have the field, and gives all so far.
func awaitBodies[T any](t *testing.T, cloud *uplinktest.Cloud, n int, field func(wire.Record) *T) (found []*T) {
	t.Helper()
	cloud.Await(t, fmt.Sprintf("%d of %T", n, found), func(s *uplinktest.State) bool {
		found = nil
		for _, r := range s.Records {
			if body := field(r); body != nil {
				found = append(found, body)
			}
		}
		return len(found) >= n
	})
	return found
}

func reports(r wire.Record) *wire.ConfigReport  { return r.Config }
func results(r wire.Record) *wire.CommandResult { return r.Result }
