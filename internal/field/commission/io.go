package commission

import (
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/field/gpio"
	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/site"
)

func listReporting(w io.Writer, dev *site.Device) {
	if dev.Heartbeat == 0 {
		return
	}
	var bands []string
	for _, p := range dev.Points {
		if p.Deadband != nil && p.Deadband.Percent {
			bands = append(bands, fmt.Sprintf("%s %g%%", p.Name, p.Deadband.Size))
		} else if p.Deadband != nil {
			bands = append(bands, oneLine(fmt.Sprintf("%s %g %s", p.Name, p.Deadband.Size, p.Unit)))
		}
	}
	fmt.Fprintf(w, "    Sends changes, and everything each %s.\n", dev.Heartbeat)
	if len(bands) > 0 {
		fmt.Fprintf(w, "    Deadbands: %s\n", strings.Join(bands, ", "))
	}
}

func listLines(w io.Writer, chip *site.Chip) {
	how := "at each edge and every"
	if !chip.Edges {
		how = "only every"
	}
	fmt.Fprintf(w, "\nGPIO %s: %s, read %s %s\n", chip.Device.Name, chip.Path, how, chip.Device.Every)
	listReporting(w, &chip.Device)
	fmt.Fprintln(w, "    LINE\tDIRECTION\tLEVEL\tBIAS\tPOINT")
	for i, name := range chip.Device.PointNames() {
		line, direction := chip.Lines[i], "input"
		if line.Output {
			direction = "output"
		}
		fmt.Fprintf(w, "    %s\t%s\t%s\t%s\t%s\n", line, direction, activeLevel(!line.ActiveLow), line.Bias, name)
	}
}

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

func readLines(chip *site.Chip) (readings []Reading) {
	res := gpio.NewChip(chip, nil, slog.New(slog.DiscardHandler)).Once()
	for i, name := range chip.Device.PointNames() {
		readings = append(readings, Reading{
			Name: name, Point: &chip.Device.Points[i], Value: res.Values[i],
			Detail: modbus.Detail{Err: res.Err}, Where: "gpio " + chip.Lines[i].String(),
		})
	}
	return readings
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
