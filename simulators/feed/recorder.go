// Package feed sends what a gateway would have recorded of a simulated device
// to a cloud, through its HTTP API and its MQTT ingest.
package feed

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// settled is how long after a change the simulated site files' rules have had
// their say: their longest delay, and the time to tell that a device is silent.
const settled = 5 * time.Second

// Recorder runs a site's real rules over a model, much faster than real time.
// It shows the rules each stored scan and a few polls after each of the model's
// changes, which is all that they need to give what constant polling would.
type Recorder struct {
	model      device.Model
	engine     *rules.Engine
	layout     *wire.Layout
	calculated *wire.Layout // nil if no point is
	columns    []int        // for each point, its position among the model's registers
	saved      map[string][]byte

	since, now time.Time
}

// NewRecorder begins at since. The site has one device, which is model.
func NewRecorder(cfg *site.Config, model device.Model, since time.Time) (*Recorder, error) {
	devices := slices.Collect(cfg.Devices())
	var calculated *wire.Layout
	if d := cfg.Calculated; d != nil {
		// It polls only as often as it keeps scans, which must not pass for gaps.
		cfg, d = new(*cfg), new(*d)
		cfg.Calculated, d.Every = d, time.Hour
		devices, calculated = devices[:len(devices)-1], wire.NewLayout(d.PointNames())
	}
	if len(devices) != 1 {
		return nil, fmt.Errorf("site %s has %d devices, and only one can be recorded", cfg.ID, len(devices))
	}
	r := &Recorder{
		model: model, engine: rules.New(cfg, nil), layout: wire.NewLayout(devices[0].PointNames()),
		calculated: calculated, saved: map[string][]byte{}, since: since, now: since,
	}
	for _, p := range devices[0].Points {
		i := slices.IndexFunc(model.Registers(), func(r device.Register) bool { return r.Name == p.Name })
		if i < 0 {
			return nil, fmt.Errorf("site %s: the simulated device has no point %q", cfg.ID, p.Name)
		}
		r.columns = append(r.columns, i)
	}
	return r, nil
}

// Until gives the records from where the last call ended up to, but not
// including, end. It keeps a scan at each multiple of every.
func (r *Recorder) Until(end time.Time, every time.Duration) []wire.Record {
	var records []wire.Record
	for _, t := range r.polls(end, every) {
		scan := r.scan(t)
		if t.Truncate(every).Equal(t) {
			records = append(records, wire.Record{Time: t, Scan: scan})
		}
		records = append(records, r.keep(r.engine.Scan(rules.Instant{Wall: t, Mono: t.Sub(r.since)}, scan))...)
		if r.calculated != nil && t.Truncate(every).Equal(t) {
			records = append(records, wire.Record{Time: t, Scan: &wire.Scan{Layout: r.calculated, Values: r.engine.Calculated()}})
		}
	}
	r.keep(r.engine.SaveSums())
	if end.After(r.now) {
		r.now = end
	}
	return records
}

// Stop gives the records of a gateway that stops watching where Until ended.
func (r *Recorder) Stop() []wire.Record { return r.keep(r.engine.Interrupt(r.now)) }

// Saved is what the rules would have kept on the gateway's disk by now.
func (r *Recorder) Saved() map[string][]byte { return maps.Clone(r.saved) }

func (r *Recorder) keep(out rules.Output) []wire.Record {
	maps.Copy(r.saved, out.Save)
	maps.DeleteFunc(r.saved, func(_ string, value []byte) bool { return value == nil })
	return out.Records
}

func (r *Recorder) polls(end time.Time, every time.Duration) []time.Time {
	var times []time.Time
	for t := r.now.Truncate(every); t.Before(end); t = t.Add(every) {
		times = append(times, t)
	}
	for _, t := range append(r.model.Changes(r.now.Add(-settled), end), r.since) {
		times = append(times, t, t.Add(settled/2), t.Add(settled))
	}
	times = slices.DeleteFunc(times, func(t time.Time) bool { return t.Before(r.now) || !t.Before(end) })
	slices.SortFunc(times, time.Time.Compare)
	return slices.CompactFunc(times, time.Time.Equal)
}

func (r *Recorder) scan(t time.Time) *wire.Scan {
	scan := &wire.Scan{Layout: r.layout, Values: make([]reading.Value, len(r.columns))}
	values := r.model.Read(t)
	for i, column := range r.columns {
		switch {
		case values == nil:
			scan.Values[i].Quality = reading.NoReply
		case math.IsNaN(values[column]):
			scan.Values[i].Quality = reading.NoValue
		default:
			scan.Values[i].V = values[column]
		}
	}
	return scan
}
