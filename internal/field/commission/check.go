// Package commission is what a technician runs while setting up a site: it
// checks the site file, reads the devices once, and finds units on a bus.
package commission

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// busyLine is the share of a line's time above which check warns. The rest is
// needed for the devices' own delays, which cannot be known offline.
const busyLine = 0.8

// Load reads a site file for commissioning, which needs no passwords.
func Load(path string) (*site.Config, error) {
	return site.LoadWith(site.Source{Path: path, SecretsOptional: true})
}

// Check describes what a gateway would do with cfg. It opens nothing.
func Check(out io.Writer, cfg *site.Config) error {
	w := newTable(out)
	warnings := append([]string(nil), cfg.Warnings...)
	fmt.Fprintf(w, "Site %s (%s), time zone %s\n", cfg.ID, cfg.Name, cfg.Zone)
	if cfg.Cloud == nil {
		fmt.Fprintln(w, "No cloud: nothing is forwarded.")
	} else {
		fmt.Fprintln(w, "Cloud:", cfg.Cloud.URL)
	}
	if !cfg.Remote {
		fmt.Fprintln(w, "Set-up from the cloud is refused.")
	}
	for i := range cfg.Buses {
		bus := &cfg.Buses[i]
		fmt.Fprintf(w, "\nBus %s: %s\n", bus.Name, describeBus(bus))
		for j := range bus.Devices {
			listReads(w, &bus.Devices[j])
		}
		if bus.TCP != "" {
			continue
		}
		load := lineLoad(bus)
		fmt.Fprintf(w, "  The polls take %.0f%% of the line's time at %d baud, plus the devices' own delays.\n", 100*load, bus.Baud)
		if load > busyLine {
			warnings = append(warnings, fmt.Sprintf("bus %q: the polls need %.0f%% of the line's time, so expect some to be skipped; "+
				"poll less often, raise the speed, or merge reads with max_gap", bus.Name, 100*load))
		}
	}
	for i := range cfg.GPIO {
		listLines(w, &cfg.GPIO[i])
	}
	if len(cfg.Buses)+len(cfg.GPIO) == 0 {
		fmt.Fprintln(w, "No buses or GPIO lines yet: nothing is polled.")
	}
	listRules(w, cfg)
	listChannels(w, cfg.Channels)
	listOutputs(w, cfg)
	fmt.Fprintln(w)
	for _, warning := range warnings {
		fmt.Fprintln(w, "Warning:", warning)
	}
	fmt.Fprintln(w, "The site file is valid.")
	return w.Flush()
}

func newTable(out io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(out, 0, 0, 2, ' ', 0) }

func describeBus(bus *site.Bus) string {
	switch {
	case bus.TCP != "":
		return "Modbus TCP to " + bus.TCP
	case bus.RTUOverTCP != "":
		return "RTU over TCP to " + bus.RTUOverTCP
	}
	return fmt.Sprintf("%s at %d baud, parity %s, stop bits %d", bus.Serial, bus.Baud, bus.Parity, bus.StopBits)
}

func listReads(w io.Writer, dev *site.Device) {
	fmt.Fprintf(w, "  Device %s: unit %d, every %s, timeout %s\n", dev.Name, dev.ID, dev.Every, dev.Timeout)
	listReporting(w, dev)
	fmt.Fprintln(w, "    TABLE\tWIRE ADDRESS\tCOUNT\tPOINTS")
	for _, r := range modbus.Plan(dev) {
		names := make([]string, len(r.Points))
		for k, i := range r.Points {
			names[k] = fmt.Sprintf("%s@%d", dev.Points[i].Name, dev.Points[i].Address)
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
		for k, r := range modbus.Plan(dev) {
			poll += r.WireTime(bus)
			if k > 0 {
				poll += dev.Pause
			}
		}
		load += float64(poll) / float64(dev.Every)
	}
	return load
}

func listRules(w io.Writer, cfg *site.Config) {
	fmt.Fprintf(w, "\nPorts: %d\n", len(cfg.Ports))
	for _, p := range cfg.Ports {
		level := activeLevel(p.ActiveHigh)
		if !p.Enabled {
			level += ", disabled"
		}
		fmt.Fprintf(w, "  %d\t%s\t%s\t%s\t%s\n", p.Number, p.Priority, p.Point, level, oneLine(p.Raised))
	}
	fmt.Fprintf(w, "Alarms: %d\n", len(cfg.Alarms))
	for _, a := range cfg.Alarms {
		fmt.Fprintf(w, "  %s\t%s\t%s\n", a.Name, a.Priority, describeRule(&a))
	}
	fmt.Fprintf(w, "Assets: %d\n", len(cfg.Assets))
	for _, a := range cfg.Assets {
		for _, s := range a.States {
			fmt.Fprintf(w, "  %s\t%s\twhen %s\n", a.Name, s.State, oneLine(s.When.String()))
		}
		if a.Start != nil {
			fmt.Fprintf(w, "  %s\tstart\twhen %s, within %s\n", a.Name, oneLine(a.Start.When.String()), a.Start.Within)
		}
	}
}

func describeRule(a *site.Alarm) string {
	rule := "when " + a.When.String()
	if a.For > 0 {
		rule += " for " + a.For.String()
	}
	if a.Clear != nil {
		rule += "; clear " + a.Clear.String()
	}
	if a.Unless != nil {
		rule += "; unless " + a.Unless.String()
	}
	return oneLine(rule)
}

// oneLine keeps a user's text from breaking a table.
func oneLine(text string) string { return cmp.Or(strings.Join(strings.Fields(text), " "), "-") }
