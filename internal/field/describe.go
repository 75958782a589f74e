package field

import (
	"fmt"
	"io"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// DescribeReporting writes when a device's readings are sent, unless that is at every poll.
func DescribeReporting(w io.Writer, dev *site.Device) {
	if dev.Heartbeat == 0 {
		return
	}
	var bands []string
	for _, p := range dev.Points {
		if p.Deadband != nil && p.Deadband.Percent {
			bands = append(bands, fmt.Sprintf("%s %g%%", p.Name, p.Deadband.Size))
		} else if p.Deadband != nil {
			bands = append(bands, strings.TrimSpace(fmt.Sprintf("%s %g %s", p.Name, p.Deadband.Size, p.Unit)))
		}
	}
	fmt.Fprintf(w, "    Sends changes, and everything each %s.\n", dev.Heartbeat)
	if len(bands) > 0 {
		fmt.Fprintf(w, "    Deadbands: %s\n", strings.Join(bands, ", "))
	}
}
