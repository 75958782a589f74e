package cloud_test

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/format/recording"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/trial"
)

// A turbine's first eight months go through MQTT, moved by whole days so that they
// end about now, with a restart of the cloud half-way.
func TestALiveWatchWarnsAsDetectDoesOnARealRecording(t *testing.T) {
	raw, err := os.ReadFile("../../../shared/reference/telemetry/edp/T07.csv.gz")
	if err != nil {
		t.Skip("the public recordings are not beside the project")
	}
	whole, err := recording.Read(raw, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	watch, given := []string{"trafo_phase1_c", "trafo_phase3_c"}, []string{"power_kw", "ambient_c"}
	const day = 24 * 3600 * 1000
	first, _ := whole.Span()
	count, _ := slices.BinarySearch(whole.Series[0].Times, first+240*day)
	times := slices.Clone(whole.Series[0].Times[:count])
	for i := range times {
		times[i] += (time.Now().UnixMilli() - first - 241*day) / day * day
	}
	part := &recording.Recording{}
	for _, s := range whole.Series {
		if slices.Contains(watch, s.Name) || slices.Contains(given, s.Name) {
			part.Series = append(part.Series, recording.Series{Name: s.Name, Times: times, Values: s.Values[:count]})
		}
	}
	offline, err := trial.Run(t.Context(), part, trial.Options{Watch: watch, Given: given, Direction: detector.Above, FalsePerYear: 4})
	if err != nil || len(offline.Warnings) == 0 {
		t.Fatalf("%v, %+v", err, offline)
	}

	r := start(t)
	password := r.AddSite("t07")
	connect := func() *cloudtest.Device { return cloudtest.Connect(t, cloudtest.Login(r.MQTTURL(), "t07", password)) }
	site := &fanSite{Device: connect()}
	for from := 0; from < count; from += 2000 {
		var records []string
		for i := from; i < min(from+2000, count); i++ {
			var values []string
			for _, s := range part.Series {
				values = append(values, strings.Replace(fmt.Sprintf("%q: %v", s.Name, s.Values[i]), "NaN", "null", 1))
			}
			records = append(records, fmt.Sprintf(`"t": %q, "values": {%s}`, time.UnixMilli(times[i]).UTC().Format(time.RFC3339), strings.Join(values, ", ")))
		}
		site.send(records...)
		switch from {
		case 2000:
			r.Call(http.MethodPost, "/drift", fmt.Sprintf(`{"site": "t07", "watch": [%q, %q], "given": [%q, %q], "direction": "above", "false_per_year": 4, "from": %q}`,
				watch[0], watch[1], given[0], given[1], time.UnixMilli(times[0]-day).UTC().Format(time.RFC3339)), nil)
		case 10_000:
			r.wants("/sites/t07/drift", http.StatusOK, `"notices":"`)
			r.restart()
			site.Device = connect()
		}
	}

	type warning struct {
		Raised time.Time
		Ended  *time.Time
		Text   string
	}
	var shown struct {
		Watches []struct {
			Behind   bool
			Warnings []warning
		}
	}
	testpeer.Eventually(t, "the watch to catch up", func() bool {
		r.Get("/sites/t07/drift", &shown)
		return !shown.Watches[0].Behind
	})
	// A trial counts a warning that returns within a day as the same one.
	var live []warning
	for _, w := range shown.Watches[0].Warnings {
		if last := len(live) - 1; last >= 0 && w.Raised.Sub(*live[last].Ended) <= 24*time.Hour {
			live[last].Ended = w.Ended
		} else {
			live = append(live, w)
		}
	}
	if !slices.EqualFunc(live, offline.Warnings, func(a warning, b trial.Warning) bool {
		return a.Raised.Equal(b.Raised) && fmt.Sprint(a.Ended) == fmt.Sprint(b.Ended) && a.Text == b.Text
	}) {
		t.Errorf("live: %v\noffline: %v", live, offline.Warnings)
	}
}
