// Package commission is what a technician runs while setting up a site: it
// checks the site file, reads the devices once, and finds units on a bus.
package commission

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/forewarn-ews/forewarn/internal/field/drivers"
	"github.com/forewarn-ews/forewarn/internal/site"
)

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
		warnings = append(warnings, drivers.Describe(w, &cfg.Buses[i])...)
	}
	if len(cfg.Buses) == 0 {
		fmt.Fprintln(w, "No buses or GPIO lines yet: nothing is polled.")
	}
	listCalculated(w, cfg.Calculated)
	listRules(w, cfg)
	listChannels(w, cfg.Channels)
	listOutputs(w, cfg)
	listServers(w, cfg)
	fmt.Fprintln(w)
	for _, warning := range warnings {
		fmt.Fprintln(w, "Warning:", warning)
	}
	fmt.Fprintln(w, "The site file is valid.")
	return w.Flush()
}

func newTable(out io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(out, 0, 0, 2, ' ', 0) }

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
