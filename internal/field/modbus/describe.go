package modbus

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// busyLine is the share of a line's time above which check warns. The rest is
// needed for the devices' own delays, which cannot be known offline.
const busyLine = 0.8

// Describe lists the reads that a bus will make, and warns if they crowd its line.
func Describe(w io.Writer, bus *site.Bus) (warnings []string) {
	fmt.Fprintf(w, "\nBus %s: %s\n", bus.Name, Route(bus))
	for i := range bus.Devices {
		listReads(w, &bus.Devices[i])
	}
	if bus.TCP != "" {
		return nil
	}
	load := lineLoad(bus)
	fmt.Fprintf(w, "  The polls take %.0f%% of the line's time at %d baud, plus the devices' own delays.\n", 100*load, bus.Baud)
	if load <= busyLine {
		return nil
	}
	return []string{fmt.Sprintf("bus %q: the polls need %.0f%% of the line's time, so expect some to be skipped; "+
		"poll less often, raise the speed, or merge reads with max_gap", bus.Name, 100*load)}
}

// Route says how a bus is reached.
func Route(bus *site.Bus) string {
	switch {
	case bus.TCP != "":
		return "Modbus TCP to " + bus.TCP
	case bus.RTUOverTCP != "":
		return "RTU over TCP to " + bus.RTUOverTCP
	}
	route := fmt.Sprintf("%s at %d baud, parity %s, stop bits %d", bus.Serial, bus.Baud, bus.Parity, bus.StopBits)
	if bus.RS485 != nil {
		route += ", in the kernel's RS-485 mode"
	}
	return route
}

func listReads(w io.Writer, dev *site.Device) {
	fmt.Fprintf(w, "  Device %s: unit %d, every %s, timeout %s\n", dev.Name, dev.ID, dev.Every, dev.Timeout)
	field.DescribeReporting(w, dev)
	fmt.Fprintln(w, "    TABLE\tWIRE ADDRESS\tCOUNT\tPOINTS")
	for _, r := range Plan(dev) {
		names := make([]string, len(r.Points))
		for k, i := range r.Points {
			names[k] = fmt.Sprintf("%s@%d", dev.Points[i].Name, dev.Points[i].Register().Address)
		}
		span := fmt.Sprint(r.Address)
		if r.Count > 1 {
			span += fmt.Sprintf("-%d", r.Address+r.Count-1)
		}
		fmt.Fprintf(w, "    %s\t%s\t%d\t%s\n", r.Table, span, r.Count, strings.Join(names, " "))
	}
}

// lineLoad is the share of a serial line's time that the polls need; 1 is all.
func lineLoad(bus *site.Bus) (load float64) {
	for i := range bus.Devices {
		dev := &bus.Devices[i]
		var poll time.Duration
		for k, r := range Plan(dev) {
			poll += r.WireTime(bus)
			if k > 0 {
				poll += dev.Modbus.Pause
			}
		}
		load += float64(poll) / float64(dev.Every)
	}
	return load
}
