package feed_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/feed"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

var since = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

func recorder(t *testing.T, kind sitefile.Kind, place sitefile.Place, model device.Model) *feed.Recorder {
	t.Helper()
	cfg, err := sitefile.Site{Kind: kind, ID: "test", Place: place, TCP: "127.0.0.1:502", Every: time.Second}.Config("", "")
	if err != nil {
		t.Fatal(err)
	}
	r, err := feed.NewRecorder(cfg, model, since)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// agree checks the rules' states and starts against the books, to the second.
// It starts a minute in, by when a silent drive has been given up on.
func agree(t *testing.T, r *feed.Recorder, model device.Model, days int) {
	t.Helper()
	from, end := since.Add(time.Minute), since.AddDate(0, 0, days)
	records := r.Until(end, 6*time.Hour)
	for asset, books := range model.Books(from, end) {
		var got device.Books
		for _, r := range records {
			switch {
			case r.Start != nil && r.Start.Asset == asset && !r.Time.Before(from):
				got.Starts = append(got.Starts, device.Start{At: r.Time, OK: r.Start.OK})
			case r.State != nil && r.State.Asset == asset && !r.Time.After(from):
				got.Intervals = []device.Interval{{From: from, To: end, State: r.State.Is}}
			case r.State != nil && r.State.Asset == asset:
				got.Intervals[len(got.Intervals)-1].To = r.Time
				got.Intervals = append(got.Intervals, device.Interval{From: r.Time, To: end, State: r.State.Is})
			}
		}
		for i, want := range books.Intervals {
			if i >= len(got.Intervals) || got.Intervals[i] != want {
				t.Fatalf("%s: the books have %v, and the rules gave %v", asset, want, got.Intervals[i:min(i+2, len(got.Intervals))])
			}
		}
		if !slices.Equal(got.Starts, books.Starts) {
			t.Errorf("%s: the rules' %d starts differ from the books' %d", asset, len(got.Starts), len(books.Starts))
		}
	}
	for _, r := range records {
		if r.Alarm != nil && (r.Alarm.Name == "drive.communication" || r.Alarm.Name == "undervoltage") {
			t.Fatalf("a false alarm at %s: %s", r.Time, r.Alarm.Text)
		}
	}
}

func TestRulesFindWhatTheBooksSay(t *testing.T) {
	for i := range sitefile.Places {
		place := sitefile.Nth(i)
		pump := device.NewPump(device.PumpOptions{Seed: uint64(i), Since: since, Lat: place.Lat, Lon: place.Lon, Night: device.Night(i % 3)})
		agree(t, recorder(t, sitefile.Pump, place, pump), pump, 60)
	}
	station := device.NewSubstation(device.SubstationOptions{Seed: 1, Since: since})
	agree(t, recorder(t, sitefile.Substation, sitefile.Nth(0), station), station, 365)
	twin, hydro := device.NewTwin(device.TwinOptions{Seed: 1, Since: since}), device.NewHydro(1, since)
	agree(t, recorder(t, sitefile.Twin, sitefile.Nth(0), twin), twin, 365)
	agree(t, recorder(t, sitefile.Hydro, sitefile.Nth(0), hydro), hydro, 365)
}

func TestSparsePollsGiveTheEventsOfConstantOnes(t *testing.T) {
	station := device.NewSubstation(device.SubstationOptions{
		Seed: 1, Since: since, Busy: since, Charger: device.Outage{At: since.Add(time.Minute), Repair: 10 * time.Minute},
	})
	events := func(every, call time.Duration) (records []wire.Record) {
		r := recorder(t, sitefile.Substation, sitefile.Nth(0), station)
		for end := since; end.Before(since.Add(21 * time.Minute)); {
			end = end.Add(call)
			records = append(records, r.Until(end, every)...)
		}
		return slices.DeleteFunc(records, func(r wire.Record) bool { return r.Scan != nil })
	}
	constant := events(time.Second, 21*time.Minute)
	if sparse := events(time.Hour, 3*time.Second); len(constant) < 30 || !reflect.DeepEqual(sparse, constant) {
		t.Errorf("%d events from sparse polls differ from %d from constant ones", len(sparse), len(constant))
	}
}

func TestAPumpsWaterIsItsFlowSummed(t *testing.T) {
	place := sitefile.Nth(0)
	cfg, err := sitefile.Site{Kind: sitefile.Pump, ID: "test", Place: place, TCP: "127.0.0.1:502", Every: time.Second, Water: true}.Config("", "")
	if err != nil {
		t.Fatal(err)
	}
	pump := device.NewPump(device.PumpOptions{Seed: 0, Since: since, Lat: place.Lat, Lon: place.Lon, Night: device.Night(0 % 3)})
	r, err := feed.NewRecorder(cfg, pump, since)
	if err != nil {
		t.Fatal(err)
	}
	var total, want float64
	for _, record := range r.Until(since.AddDate(0, 0, 3), 5*time.Minute) {
		for i := 0; record.Scan != nil && i < len(record.Scan.Values); i++ {
			switch v, name := record.Scan.Values[i], record.Scan.Layout.Points[i]; {
			case v.OK() && name == "calc.water":
				total = v.V
			case v.OK() && name == "drive.water_flow":
				want += v.V / 12
			}
		}
	}
	if want == 0 || total < 0.98*want || total > 1.02*want {
		t.Errorf("the total is %v m3, and the flow came to %v", total, want)
	}
}
