package edit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

var busList = yaml.Path{"buses"}

func devicesOn(bus int) yaml.Path { return yaml.Path{"buses", bus, "devices"} }

// Bus is a serial line or a TCP endpoint with its devices.
type Bus struct {
	Name    string  `json:"name"`
	Address string  `json:"address"`
	Devices []Entry `json:"devices"`
}

func buses(doc yaml.Doc) []Bus {
	all := []Bus{}
	for i, item := range doc.Items(busList) {
		fs := Fields(item)
		bus := Bus{Name: cmp.Or(fs.get("name"), fmt.Sprint("bus", i+1)), Address: cmp.Or(fs.get("serial"), fs.get("tcp"), fs.get("rtu_over_tcp"), fs.get("iec104")), Devices: []Entry{}}
		for _, device := range doc.Items(devicesOn(i)) {
			bus.Devices = append(bus.Devices, Entry{Kind: Device, Name: Fields(device).name(Device), Fields: device})
		}
		all = append(all, bus)
	}
	return all
}

// findDevice gives the positions of a device's bus and of the device on it, or -1.
func findDevice(all []Bus, name string) (bus, device int) {
	for bus := range all {
		if device := slices.IndexFunc(all[bus].Devices, func(d Entry) bool { return strings.EqualFold(d.Name, name) }); device >= 0 {
			return bus, device
		}
	}
	return -1, -1
}

func (e Edit) addDevice(c *wire.Config, doc yaml.Doc) (err error) {
	all, busName, file := buses(doc), e.Bus.get("name"), e.Fields.get("profile")
	if bus, _ := findDevice(all, e.Fields.name(Device)); bus >= 0 {
		return e.nameProblem(taken)
	}
	if old, has := c.Files[file]; e.Profile != "" && has && old != e.Profile {
		return Problem{Kind: Device, Name: e.Fields.name(Device), Key: "profile", Cause: fmt.Sprintf("the site already has a different file %.80q", file)}
	}
	bus, settings := slices.IndexFunc(all, func(b Bus) bool { return strings.EqualFold(b.Name, busName) }), e.Bus.filled()
	switch {
	case busName == "":
		return Problem{Kind: "bus", Key: "name", Cause: "is needed"}
	case bus >= 0 && len(settings) > 1:
		return Problem{Kind: "bus", Name: busName, Key: "name", Cause: taken}
	case bus < 0 && len(settings) == 1:
		return Problem{Kind: "bus", Name: busName, Cause: "the site has no such bus, and a new one needs an address"}
	case bus < 0:
		c.Text, err = yaml.Append(c.Text, busList, settings)
		if err != nil {
			return err
		}
		bus = len(all)
	}
	if e.Profile != "" {
		if c.Files == nil {
			c.Files = map[string]string{}
		}
		c.Files[file] = e.Profile
	}
	c.Text, err = yaml.Append(c.Text, devicesOn(bus), e.Fields)
	return err
}

// removeDevice also takes the device's bus and profile file if nothing else uses them.
func (e Edit) removeDevice(c *wire.Config, doc yaml.Doc) (err error) {
	all := buses(doc)
	bus, device := findDevice(all, e.Name)
	if bus < 0 {
		return nil
	}
	file, users := all[bus].Devices[device].Fields.get("profile"), 0
	for _, b := range all {
		for _, d := range b.Devices {
			if d.Fields.get("profile") == file {
				users++
			}
		}
	}
	if users == 1 {
		delete(c.Files, file)
	}
	if len(all[bus].Devices) == 1 {
		c.Text, err = yaml.Remove(c.Text, busList, bus)
	} else {
		c.Text, err = yaml.Remove(c.Text, devicesOn(bus), device)
	}
	return err
}
