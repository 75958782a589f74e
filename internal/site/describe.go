package site

import (
	"cmp"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/site/cond"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Devices yields every device of every bus in the order of Buses, and then that of
// the calculated points.
func (c *Config) Devices() iter.Seq[*Device] {
	return func(yield func(*Device) bool) {
		for b := range c.Buses {
			for d := range c.Buses[b].Devices {
				if !yield(&c.Buses[b].Devices[d]) {
					return
				}
			}
		}
		if c.Calculated != nil {
			yield(c.Calculated)
		}
	}
}

// PointNames lists "device.point" in the order of Points: the layout of a scan.
func (d *Device) PointNames() []string {
	names := make([]string, len(d.Points))
	for i, p := range d.Points {
		names[i] = d.Name + "." + p.Name
	}
	return names
}

// AlarmName is the name of the device's communication alarm.
func (d *Device) AlarmName() string { return d.Name + ".communication" }

// AlarmName is the name of the port's alarm.
func (p *Port) AlarmName() string { return "port" + strconv.Itoa(p.Number) }

// Condition is the asset's condition for a state, or nil if it has none.
func (a *Asset) Condition(state wire.AssetState) *cond.Expr {
	for _, r := range a.States {
		if r.State == state {
			return r.When
		}
	}
	return nil
}

// Describe tells the cloud about the site. The caller fills in Version.
func (c *Config) Describe() *wire.Description {
	d := &wire.Description{Name: c.Name, Tags: slices.Clone(c.Tags)}
	if c.Zone != nil {
		d.Timezone = c.Zone.String()
	}
	if c.Location != nil {
		at := *c.Location
		d.Lat, d.Lon = &at.Lat, &at.Lon
	}
	owners := c.owners()
	for dev := range c.Devices() {
		for i, name := range dev.PointNames() {
			p := dev.Points[i]
			d.Points = append(d.Points, wire.PointInfo{
				Name: name, Unit: p.Unit, Bool: p.Binary(), Every: max(dev.Every, dev.Heartbeat, p.sentEvery()).Seconds(),
				Label: p.Label, States: p.States, Asset: cmp.Or(owners[name], owners[dev.Name]),
			})
		}
	}
	for _, a := range c.Assets {
		d.Assets = append(d.Assets, wire.AssetInfo{Name: a.Name, Kind: a.Kind, Energy: a.Energy, Counters: a.Counters})
	}
	for _, o := range c.Outputs {
		d.Outputs = append(d.Outputs, wire.OutputInfo{Name: o.Name, Point: o.Point})
	}
	return d
}

// owners gives, at a site with several assets, the asset of each point and each
// device that only one asset's conditions read. That of any other is empty.
func (c *Config) owners() map[string]string {
	owners := map[string]string{}
	if len(c.Assets) < 2 {
		return owners
	}
	for _, a := range c.Assets {
		read := []string{a.Energy}
		for _, rule := range a.States {
			read = append(read, rule.When.Names()...)
		}
		for _, point := range read {
			device, _, _ := strings.Cut(point, ".")
			for _, name := range []string{point, device} {
				if owner, seen := owners[name]; seen && owner != a.Name {
					owners[name] = ""
				} else {
					owners[name] = a.Name
				}
			}
		}
	}
	return owners
}
