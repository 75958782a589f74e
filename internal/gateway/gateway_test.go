package gateway

import (
	"context"
	"crypto/rand"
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

	"github.com/forewarn-ews/forewarn/internal/outbox"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/uplink/uplinktest"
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
alarms:
  - {name: trip, when: drive.fault != 0, priority: high}
assets:
  - {name: pump1, forced_outage: drive.fault != 0, in_service: drive.fault == 0}
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rig is a site with one Modbus TCP drive.
type rig struct {
	device.RequestHandler // only holding registers are asked for

	t     *testing.T
	cfg   *site.Config
	fault atomic.Uint32
	skew  atomic.Int64     // of the system clock, in nanoseconds
	log   testpeer.Process // only as a buffer that is safe to share
}

func (r *rig) HandleHoldingRegisters(*device.HoldingRegistersRequest) ([]uint16, error) {
	return []uint16{uint16(r.fault.Load())}, nil
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r, addr := &rig{t: t}, testpeer.FreeAddr(t)
	server, err := device.NewServer(&device.ServerConfiguration{URL: "tcp://" + addr}, r)
	check(t, err)
	check(t, server.Start())
	t.Cleanup(func() { _ = server.Stop() })
	path := filepath.Join(t.TempDir(), "site.yaml")
	check(t, os.WriteFile(path, fmt.Appendf(nil, siteFile, addr), 0o600))
	r.cfg, err = site.Load(path)
	check(t, err)
	return r
}

func (r *rig) addCloud() (*uplinktest.Cloud, *badlink.Link) {
	broker := testpeer.StartMosquitto(r.t, testpeer.MosquittoOptions{})
	link, err := badlink.Start(broker.Addr)
	check(r.t, err)
	r.t.Cleanup(func() { link.Close() })
	r.cfg.Cloud = &site.Cloud{URL: "tcp://" + link.Addr()}
	return uplinktest.Start(r.t, broker.URL(), r.cfg.ID), link
}

func (r *rig) start() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		system := func() time.Time { return time.Now().Add(time.Duration(r.skew.Load())) }
		if err := run(ctx, r.cfg, slog.New(slog.NewTextHandler(&r.log, nil)), system); err != nil {
			r.t.Error(err)
		}
	})
	stop = func() { cancel(); running.Wait() }
	r.t.Cleanup(stop)
	return stop
}

// held lists a lane of the outbox.
func (r *rig) held(lane outbox.Lane) (records []wire.Record) {
	_ = outbox.Inspect(r.cfg.Data, func(h outbox.Held) { // fails only until the folder exists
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

// story gives a word for each event.
func story(records []wire.Record) string {
	var words []string
	for _, r := range records {
		switch {
		case r.Notice != nil:
			words = append(words, r.Notice.Code)
		case r.Describe != nil:
			words = append(words, "described")
		case r.State != nil:
			words = append(words, string(r.State.Is))
		case r.Alarm != nil && r.Alarm.Active:
			words = append(words, "raised")
		case r.Alarm != nil:
			words = append(words, "restored")
		}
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

func events(records []wire.Record) []wire.Record {
	return slices.DeleteFunc(slices.Clone(records), func(r wire.Record) bool { return r.Scan != nil })
}

func TestWithoutACloudAndAcrossARestart(t *testing.T) {
	r := newRig(t)
	stop := r.start()
	r.awaitStory("in_service")
	r.fault.Store(7)
	r.awaitStory("forced_outage")
	r.awaitScans(5)
	stop()
	scans := r.held(outbox.Samples)
	for i, scan := range scans[1:] {
		if gap := scan.Time.Sub(scans[i].Time); gap <= 0 || gap%(50*time.Millisecond) != 0 {
			t.Errorf("scans are %v apart", gap)
		}
	}

	stop = r.start()
	r.awaitStory("started forced_outage")
	r.fault.Store(0)
	r.awaitStory("in_service")
	stop()
	wantStory(t, r.held(outbox.Events), "started described in_service raised forced_outage unknown stopped "+
		"started forced_outage restored in_service unknown stopped")
	if log := r.log.Output(); strings.Count(log, `"alarm raised" alarm=trip`) != 1 {
		t.Errorf("the log says:\n%s", log)
	}
}

func TestTimeAfterAPowerCutIsUnknown(t *testing.T) {
	r := newRig(t)
	stop := r.start()
	r.awaitStory("in_service")
	r.awaitScans(3)
	image := t.TempDir()
	check(t, os.CopyFS(image, os.DirFS(r.cfg.Data)))
	stop()

	r.cfg.Data = image
	before := slices.Concat(r.held(outbox.Events), r.held(outbox.Samples))
	newest := slices.MaxFunc(before, func(a, b wire.Record) int { return a.Time.Compare(b.Time) }).Time
	r.skew.Store(int64(time.Hour))
	r.start()
	r.awaitStory("in_service unknown started in_service")
	if unknown := r.held(outbox.Events)[3].Time; unknown.Before(newest) || unknown.Sub(newest) > time.Minute {
		t.Errorf("unknown from %v, and the newest record is of %v", unknown, newest)
	}
}

func TestClockOf1970IsPutRightBeforeAnythingIsSent(t *testing.T) {
	r := newRig(t)
	cloud, link := r.addCloud()
	link.Cut()
	began := time.Now()
	r.skew.Store(int64(time.Until(time.Unix(9, 0))))
	r.fault.Store(7)
	stop := r.start()
	r.awaitStory("forced_outage")
	if first := r.held(outbox.Events)[0]; !first.Doubtful || first.Time.Year() != 2026 {
		t.Errorf("the first event is dated %v, doubtful %v", first.Time, first.Doubtful)
	}
	link.Restore()
	awaitCloudStory(t, cloud, "clock")
	stop()
	s := awaitCloudStory(t, cloud, "stopped")
	wantStory(t, s.Records, "started described raised forced_outage clock unknown stopped")

	present := uplinktest.Of[*wire.Present](s.Messages)[0]
	if wantStory(t, present.Records, "raised forced_outage"); present.Records[2].Scan == nil {
		t.Errorf("Present ends in %+v, not a scan", present.Records[2])
	}
	for _, rec := range slices.Concat(s.Records, present.Records) {
		if rec.Doubtful || rec.Time.Sub(began).Abs() > 2*time.Minute {
			t.Fatalf("%+v is not corrected", rec)
		}
	}
	if !present.Records[0].Time.Equal(events(s.Records)[2].Time) {
		t.Error("Present and the alarm's record disagree on when it began")
	}
}

func TestLaterClockStepIsUnknownTime(t *testing.T) {
	for _, step := range []time.Duration{5 * time.Hour, -5 * time.Hour} {
		t.Run(step.String(), func(t *testing.T) {
			r := newRig(t)
			cloud, _ := r.addCloud()
			r.start()
			awaitCloudStory(t, cloud, "in_service")
			// As after a suspension: the system clock jumps, and the cloud agrees.
			cloud.With(func(s *uplinktest.State) { s.Skew = step })
			r.skew.Store(int64(step))
			got := events(awaitCloudStory(t, cloud, "clock in_service").Records)
			wantStory(t, got, "started described in_service unknown clock in_service")
			service, unknown := got[3].Time.Sub(got[2].Time), got[5].Time.Sub(got[3].Time)
			if service > time.Minute || unknown < 0 || (unknown-max(step, 0)).Abs() > time.Minute {
				t.Errorf("%v in service, then %v unknown", service, unknown)
			}
		})
	}
}

func TestDescriptionGoesAgainToAnotherCloud(t *testing.T) {
	r := newRig(t)
	stop := r.start()
	r.awaitStory("in_service")
	stop()
	cloud, _ := r.addCloud()
	r.start()
	got := events(awaitCloudStory(t, cloud, "stopped started described in_service").Records)
	if d := got[len(got)-2].Describe; d.Version == "" || len(d.Points) != 1 {
		t.Errorf("described as %+v", d)
	}
}

func TestLargestDescriptionFitsAMessage(t *testing.T) {
	d := &wire.Description{}
	for range wire.MaxPoints {
		d.Points = append(d.Points, wire.PointInfo{Name: strings.Repeat(rand.Text(), 6)})
		d.Assets = append(d.Assets, wire.AssetInfo{Name: strings.Repeat(rand.Text(), 6)})
	}
	left := shrink(d)
	payload := wire.Encode(&wire.Batch{Stream: "a", Records: []wire.Record{{Seq: 1, Describe: d}}}, nil)
	if _, err := wire.Decode(payload, nil); err != nil || len(payload) > maxDescriptionSent || left == 0 || len(d.Assets) == 0 {
		t.Errorf("left out %d, for %d bytes: %v", left, len(payload), err)
	}
}

func TestSecondGatewayOnTheFolderIsRefused(t *testing.T) {
	r := newRig(t)
	r.start()
	r.awaitScans(1)
	if err := Run(context.Background(), r.cfg, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsAnnouncedAndTheDescriptionRepeated(t *testing.T) {
	r := newRig(t)
	stop := r.start()
	r.awaitStory("in_service")
	stop()
	samples, err := filepath.Glob(filepath.Join(r.cfg.Data, "outbox", "*s-1.seg"))
	check(t, err)
	check(t, os.Truncate(samples[0], 20))
	r.start()
	r.awaitStory("stopped started outbox_damaged described in_service")
}

func TestDelayRunsOutBetweenPolls(t *testing.T) {
	r := newRig(t)
	r.cfg.Buses[0].Devices[0].Every, r.cfg.Alarms[0].For = time.Hour, 300*time.Millisecond
	r.fault.Store(7)
	r.start()
	r.awaitStory("forced_outage raised")
	if scans := r.held(outbox.Samples); len(scans) != 1 {
		t.Errorf("%d scans, want 1", len(scans))
	}
}
