package commission

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/forewarn-ews/forewarn/internal/field/iec104"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// scanStations prints a profile for each station behind a link, as YAML documents.
func scanStations(ctx context.Context, o ScanOptions, link *site.IEC104Link, out, progress io.Writer) error {
	addresses, err := parseIDs[uint16](o.IDs, math.MaxUint16)
	if err != nil {
		return fmt.Errorf("--ids: %w", err)
	}
	found, err := iec104.Scan(ctx, link, addresses, o.Timeout, progress)
	if len(found) == 0 {
		return cmp.Or(err, errors.New("connected, but no station sent a value; give its common address with --ids, or a longer --timeout"))
	}
	w := newTable(out) // for its buffering: it keeps the first error
	for i, station := range found {
		if i > 0 {
			fmt.Fprintln(w, "---")
		}
		fmt.Fprintf(w, "# Save this as station%d.yaml, give the points their names, and add to the site file:\n", station.Address)
		fmt.Fprintf(w, "#   buses:\n#     - iec104: %q\n#       devices: [{name: station%[2]d, id: %[2]d, profile: station%[2]d.yaml}]\n", link.Address, station.Address)
		fmt.Fprintf(w, "description: What common address %d reported\npoints:\n", station.Address)
		for _, object := range station.Objects {
			fmt.Fprintf(w, "  - {name: %s_%d, ioa: %[2]d, type: %[1]s}\t# %[3]s\n", object.Type, object.IOA, format(object.Value))
		}
	}
	return errors.Join(w.Flush(), err)
}
