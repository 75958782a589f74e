package commission

import (
	"fmt"
	"io"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/site"
)

func activeLevel(high bool) string {
	if high {
		return "active high"
	}
	return "active low"
}

func listChannels(w io.Writer, channels []site.Channel) {
	fmt.Fprintf(w, "Channels: %d\n", len(channels))
	for _, c := range channels {
		band := "normal"
		if c.Low != nil {
			band += fmt.Sprint(" from ", *c.Low)
		}
		if c.High != nil {
			band += fmt.Sprint(" up to ", *c.High)
		}
		fmt.Fprintf(w, "  %s\t%s\t%s, hysteresis %g\n", c.Name, c.Point, band, c.Hysteresis)
	}
}

func listOutputs(w io.Writer, cfg *site.Config) {
	fmt.Fprintf(w, "Outputs: %d\n", len(cfg.Outputs))
	for _, o := range cfg.Outputs {
		rule := "only by hand"
		if o.Rule != nil {
			rule = describeRule(o.Rule)
		}
		fmt.Fprintf(w, "  %s\t%s\ton %g, off %g\t%s\n", o.Name, o.Point, o.On, o.Off, rule)
	}
}

func noteOutputs(readings []Reading, outputs []site.Output) {
	for i, o := range outputs {
		if k := slices.IndexFunc(readings, func(r Reading) bool { return r.Name == o.Point }); k >= 0 {
			readings[k].Output = &outputs[i]
		}
	}
}

func outputState(r Reading) string {
	switch on, known := r.Output.State(r.Value); {
	case !known:
		return "unknown"
	case on:
		return "on"
	}
	return "off"
}

func listServers(w io.Writer, cfg *site.Config) {
	for _, s := range cfg.Serve.Servers() {
		protocol := "Modbus TCP"
		if s.Protocol == site.IEC104 {
			protocol = fmt.Sprint("IEC 104 as common address ", s.ID)
		}
		fmt.Fprintf(w, "Serves %s at %s, read-only, to %v\n", protocol, s.Listen, s.Allow)
		for _, item := range s.Items {
			fmt.Fprintf(w, "  %s\t%s\n", item.Address.Where(), item.Name())
		}
	}
}
