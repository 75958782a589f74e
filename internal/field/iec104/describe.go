package iec104

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// Describe lists a bus's stations and their points, and warns of unusable TLS files.
func Describe(w io.Writer, bus *site.Bus) (warnings []string) {
	link := bus.IEC104
	fmt.Fprintf(w, "\nBus %s: IEC 104 to %s\n", bus.Name, describeLink(link))
	for i := range bus.Devices {
		dev := &bus.Devices[i]
		st := dev.Station
		fmt.Fprintf(w, "  Device %s: common address %d, times in %s\n", dev.Name, dev.ID, st.Zone)
		fmt.Fprintf(w, "    Interrogated again: %s. Counters read: %s. Clock set: %s.\n",
			every(st.InterrogateEvery), every(st.CountersEvery), every(st.SyncClockEvery))
		field.DescribeReporting(w, dev)
		fmt.Fprintln(w, "    IOA\tTYPE\tPOINT\tCOMMAND")
		for _, p := range dev.Points {
			o := p.Object()
			fmt.Fprintf(w, "    %d\t%s\t%s\t%s\n", o.IOA, cmp.Or(o.Type, "any"), p.Name, describeCommand(o.Command))
		}
	}
	if link.TLS != nil {
		if _, err := tlsConfig(link.TLS); err != nil {
			return []string{fmt.Sprintf("bus %q: %v", bus.Name, err)}
		}
	}
	return nil
}

func describeLink(link *site.IEC104Link) string {
	text := link.Address
	if link.TLS != nil {
		text += " with TLS"
	}
	return fmt.Sprintf("%s, k %d, w %d, t0 %s, t1 %s, t2 %s, t3 %s", text, link.K, link.W, link.T0, link.T1, link.T2, link.T3)
}

func every(d time.Duration) string {
	if d == 0 {
		return "never"
	}
	return "every " + d.String()
}

func describeCommand(c *site.Command) string {
	switch {
	case c == nil:
		return "-"
	case c.Select:
		return fmt.Sprint(c.IOA, ", selected first")
	}
	return fmt.Sprint(c.IOA, ", direct")
}
