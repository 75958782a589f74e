package gpio

import (
	"fmt"
	"io"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// Describe lists a chip's lines. It finds nothing to warn of.
func Describe(w io.Writer, bus *site.Bus) (warnings []string) {
	chip, dev := bus.Chip, &bus.Devices[0]
	how := "at each edge and every"
	if !chip.Edges {
		how = "only every"
	}
	fmt.Fprintf(w, "\nGPIO %s: %s, read %s %s\n", dev.Name, chip.Path, how, dev.Every)
	field.DescribeReporting(w, dev)
	fmt.Fprintln(w, "    LINE\tDIRECTION\tLEVEL\tBIAS\tPOINT")
	for i, name := range dev.PointNames() {
		line, direction, level := chip.Lines[i], "input", "high"
		if line.Output {
			direction = "output"
		}
		if line.Pulse > 0 {
			direction = fmt.Sprintf("pulses of %g", line.Pulse)
		}
		if line.ActiveLow {
			level = "low"
		}
		fmt.Fprintf(w, "    %s\t%s\tactive %s\t%s\t%s\n", line, direction, level, line.Bias, name)
	}
	return nil
}
