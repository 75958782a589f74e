package deadband

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestWhatPasses(t *testing.T) {
	bad := math.NaN()
	for name, c := range map[string]struct {
		band     *site.Deadband
		in, want []float64
	}{
		"any change":  {nil, []float64{1, 1, 1.001, 1.001}, []float64{1, 1.001}},
		"slow drift":  {&site.Deadband{Size: 0.2}, []float64{230.1, 230.2, 230.3, 230.4, 230.5}, []float64{230.1, 230.4}},
		"percent":     {&site.Deadband{Size: 10, Percent: true}, []float64{-100, -110, -111, 0, 0, 0.1}, []float64{-100, -111, 0, 0.1}},
		"quality":     {&site.Deadband{Size: 5}, []float64{1, bad, bad, 1, 2}, []float64{1, bad, 1}},
		"a heartbeat": {nil, slices.Repeat([]float64{1}, 21), []float64{1, 1, 1}},
	} {
		f := New(&site.Device{Every: time.Second, Heartbeat: 10 * time.Second, Points: []site.Point{{Deadband: c.band}}})
		var got []reading.Value
		for i, v := range c.in {
			got = append(got, f.Pass(time.Duration(i)*time.Second, []reading.Value{reading.Of(v)})...)
		}
		if !slices.EqualFunc(got, c.want, func(a reading.Value, b float64) bool { return a == reading.Of(b) }) {
			t.Errorf("%s: sent %v, want %v", name, got, c.want)
		}
	}
}

// A receiver that keeps the last value of each point is never further off than
// the deadband, and never waits longer than the heartbeat.
func TestTheReceiverStaysClose(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	dev := &site.Device{Every: 7 * time.Second, Heartbeat: time.Minute, Points: []site.Point{{Deadband: &site.Deadband{Size: 3}}, {}}}
	f, level := New(dev), 0.0
	var held [2]reading.Value
	var heard [2]time.Duration
	for now := time.Duration(0); now < 24*time.Hour; now += dev.Every {
		level += random.NormFloat64()
		values := []reading.Value{{V: level}, {Quality: reading.Quality(random.IntN(20) / 19 * 4)}}
		refresh := random.IntN(50) == 0
		if refresh {
			f.Refresh()
		}
		sent := f.Pass(now, values)
		for i, v := range sent {
			if v.Quality != reading.Absent {
				held[i], heard[i] = v, now
			}
		}
		if math.Abs(held[0].V-level) > 3.001 || held[1] != values[1] || now+dev.Every-min(heard[0], heard[1]) > dev.Heartbeat || refresh && !slices.Equal(sent, values) {
			t.Fatalf("at %v: %v, but the receiver has %v from %v", now, values, held, heard)
		}
	}
}

// quietDay is the bytes of samples that a site sends in a day, in one-minute
// batches. No contact moves; each voltage swings 1% over the day and flickers
// in its last digit.
func quietDay(cfg *site.Config) (bytes, messages int) {
	random := rand.New(rand.NewPCG(1, 1))
	nominal := []float64{230, 110, 110, 122, 115, 25, 25, 12.5}
	devices := slices.Collect(cfg.Devices())
	var filters []*Filter
	var layouts []*wire.Layout
	for _, d := range devices {
		filters, layouts = append(filters, New(d)), append(layouts, wire.NewLayout(d.PointNames()))
	}
	batch, seq := &wire.Batch{Stream: "0123456789ab"}, uint64(0)
	const step = 250 * time.Millisecond
	for now := time.Duration(0); now < 24*time.Hour; now += step {
		for i, d := range devices {
			if now%d.Every != 0 {
				continue
			}
			values := make([]reading.Value, len(d.Points))
			for k := 0; k < len(values) && !d.Points[k].Binary(); k++ {
				values[k].V = math.Round(10*nominal[k]*(1+0.01*math.Sin(now.Hours()*math.Pi/12))+random.Float64()-0.5) / 10
			}
			if sent := filters[i].Pass(now, values); sent != nil {
				seq++
				batch.Records = append(batch.Records, wire.Record{Seq: seq, Time: time.Unix(1.8e9, 0).Add(now), Scan: &wire.Scan{Layout: layouts[i], Values: sent}})
			}
		}
		if (now+step)%time.Minute == 0 && len(batch.Records) > 0 {
			bytes += len(wire.Encode(batch, func(uint64) bool { return messages > 0 }))
			messages, batch.Records = messages+1, nil
		}
	}
	return bytes, messages
}

func BenchmarkQuietDay(b *testing.B) {
	for _, name := range []string{"by exception", "every scan"} {
		b.Run(name, func(b *testing.B) {
			cfg, err := site.LoadWith(site.Source{Path: "../../../examples/railway-power-hut/site.yaml", SecretsOptional: true})
			if err != nil {
				b.Fatal(err)
			}
			for d := range cfg.Devices() {
				if name == "every scan" {
					d.Heartbeat = 0
				}
			}
			for b.Loop() {
				bytes, messages := quietDay(cfg)
				b.ReportMetric(float64(bytes), "bytes/day")
				b.ReportMetric(float64(messages), "messages/day")
			}
		})
	}
}

func TestWithoutAHeartbeatEveryScanIsSent(t *testing.T) {
	f := New(&site.Device{Every: time.Second, Points: make([]site.Point, 1)})
	for i := range time.Duration(3) {
		if got := f.Pass(i*time.Second, []reading.Value{{V: 1}}); len(got) != 1 || got[0].V != 1 {
			t.Errorf("scan %d: %v", i, got)
		}
	}
}

func TestAnEventDatedBeforeTheLastScanIsSentAgainWithTheNext(t *testing.T) {
	for at, again := range map[time.Duration]bool{9 * time.Second: true, 11 * time.Second: false} {
		f := New(&site.Device{Every: time.Second, Heartbeat: time.Hour, Points: make([]site.Point, 1)})
		f.Pass(10*time.Second, []reading.Value{{V: 1}})
		if !f.PassPoint(at, 0, reading.Value{}) || (f.Pass(12*time.Second, []reading.Value{{}}) != nil) != again {
			t.Errorf("an event at %v", at)
		}
	}
}
