package gateway

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/gateway/deadband"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// calculated is the device whose readings the rules work out.
type calculated struct {
	*polled
	sources map[string]bool // the devices that it reads
	sent    time.Time       // monotonic: when its last scan was due
}

// adoptCalculated keeps what is known of the calculated points, unless cfg changes them.
func (c *core) adoptCalculated(cfg *site.Config) {
	if old := c.calculated; old != nil && reflect.DeepEqual(old.device, cfg.Calculated) {
		return
	} else if old != nil {
		delete(c.devices, old.device.Name)
	}
	c.calculated = nil
	if d := cfg.Calculated; d != nil {
		c.calculated = &calculated{polled: newPolled(d, nil), sources: map[string]bool{}, sent: time.Now()}
		for _, name := range cfg.Behind(d.PointNames()...) {
			device, _, _ := strings.Cut(name, ".")
			c.calculated.sources[device] = true
		}
		c.devices[d.Name] = c.calculated.polled
	}
}

func newPolled(d *site.Device, p *poller) *polled {
	return &polled{device: d, poller: p, layout: wire.NewLayout(d.PointNames()), filter: deadband.New(d)}
}

// calculateAfter sends the calculated points with a poll of a device that they
// read. Without a device it sends them if they are overdue.
func (c *core) calculateAfter(device string, due time.Time) {
	d := c.calculated
	if d == nil || c.stopping {
		return
	}
	since, every := due.Sub(d.sent), d.device.Every
	if since < 2*every && (!d.sources[device] || since < every*9/10 && d.last.Scan != nil) {
		return
	}
	d.sent = due
	d.last = wire.Record{Time: c.clock.At(due), Doubtful: c.clock.Doubtful(), Scan: &wire.Scan{Layout: d.layout, Values: c.rules.Calculated()}}
	c.sample(d.polled, due)
}

// sample gives the outbox what is worth sending of a device's last scan.
func (c *core) sample(d *polled, due time.Time) {
	worth := d.filter.Pass(due.Sub(c.began), c.withSavedSums(d, due))
	if slices.ContainsFunc(worth, func(v reading.Value) bool { return v.Quality != reading.Absent }) {
		sample := d.last
		sample.Scan = &wire.Scan{Layout: d.layout, Values: worth}
		c.box.AddSample(sample)
	}
}

// withSavedSums leaves out of the last scan the sums that are ahead of what is
// saved, so that after a power cut none is seen to go back.
func (c *core) withSavedSums(d *polled, due time.Time) []reading.Value {
	values := d.last.Scan.Values
	for i, v := range d.last.Scan.Values {
		if !v.OK() || !d.device.Points[i].Accumulates() || d.saved != nil && v == d.saved[i] {
			continue
		}
		if due.Sub(d.savedAt) >= site.SumsEvery {
			d.savedAt = due
			c.saveSums(d)
			return d.last.Scan.Values
		}
		if &values[0] == &d.last.Scan.Values[0] {
			values = slices.Clone(values)
		}
		values[i] = reading.Value{Quality: reading.Absent}
	}
	return values
}

// saveSums keeps the pulses of a device's last scan, and all totals and counts.
func (c *core) saveSums(d *polled) {
	if d == nil || d.last.Scan == nil {
		return
	}
	d.saved = d.last.Scan.Values
	pulses := rules.Output{Save: map[string][]byte{}}
	for i, p := range d.device.Points {
		if d.poller != nil && p.Accumulates() && d.saved[i].OK() {
			pulses.Save[field.PulsesKey+d.layout.Points[i]] = strconv.AppendFloat(nil, d.saved[i].V, 'g', -1, 64)
		}
	}
	c.commit(pulses)
	c.commit(c.rules.SaveSums())
}
