package gateway

import (
	"context"
	"crypto/rand"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink/uplinktest"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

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
	check(t, os.CopyFS(image, os.DirFS(r.data)))
	stop()

	r.data = image
	r.edit("data: ./data", "data: "+image)
	before := slices.Concat(r.held(outbox.Events), r.held(outbox.Samples))
	newest := slices.MaxFunc(before, func(a, b wire.Record) int { return a.Time.Compare(b.Time) }).Time
	r.skew.Store(int64(time.Hour))
	r.start()
	r.awaitStory("in_service unknown started in_service")
	if unknown := events(r.held(outbox.Events))[3].Time; unknown.Before(newest) || unknown.Sub(newest) > time.Minute {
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
	wantStory(t, present.Records, "raised forced_outage")
	if present.Records[2].Scan == nil {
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
	if d := got[len(got)-2].Describe; d.Version == "" || len(d.Points) != 2 {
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
	if err := Run(context.Background(), site.Source{Path: r.path}, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsAnnouncedAndTheDescriptionRepeated(t *testing.T) {
	r := newRig(t)
	stop := r.start()
	r.awaitStory("in_service")
	stop()
	samples, err := filepath.Glob(filepath.Join(r.data, "outbox", "*s-1.seg"))
	check(t, err)
	check(t, os.Truncate(samples[0], 20))
	r.start()
	r.awaitStory("stopped started outbox_damaged described in_service")
}

func TestDelayRunsOutBetweenPolls(t *testing.T) {
	r := newRig(t)
	r.edit("every: 50ms", "every: 1h")
	r.edit("priority: high", "for: 300ms")
	r.fault.Store(7)
	r.start()
	r.awaitStory("forced_outage raised")
	if scans := r.held(outbox.Samples); len(scans) != 1 {
		t.Errorf("%d scans, want 1", len(scans))
	}
}
