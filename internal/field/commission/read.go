package commission

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/drivers"
	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Reading is one point as a single poll found it.
type Reading struct {
	Name  string // "device.point"
	Point *site.Point
	Value reading.Value
	field.Detail
	Where  string          // its address, in its protocol's terms
	Output *site.Output    // the output that it reads back, or nil
	peers  []reading.Value // of its device
}

// Read polls every device once, all buses at the same time, and returns the
// points in the file's order. Calculated ones come last.
func Read(ctx context.Context, cfg *site.Config) ([]Reading, error) {
	env := field.Standalone()
	for d := range cfg.Devices() {
		if env.Saved == nil && slices.ContainsFunc(d.Points, func(p site.Point) bool { return p.Accumulates() }) {
			var err error
			env.Saved, err = outbox.SavedIn(cfg.Data)
			if err != nil {
				return nil, fmt.Errorf("read the saved totals: %w", err)
			}
		}
	}
	results := make([][]field.Result, len(cfg.Buses))
	var buses sync.WaitGroup
	for i := range cfg.Buses {
		buses.Go(func() { results[i] = drivers.New(&cfg.Buses[i], env).Once(ctx) })
	}
	buses.Wait()
	var readings []Reading
	polls := slices.Concat(results...)
	if cfg.Calculated != nil {
		polls = append(polls, calculate(cfg, polls, env.Saved))
	}
	for _, res := range polls {
		for i, name := range res.Device.PointNames() {
			p := &res.Device.Points[i]
			readings = append(readings, Reading{Name: name, Point: p, Value: res.Values[i], Detail: res.Details[i], Where: p.Address.Where(), peers: res.Values})
		}
	}
	noteOutputs(readings, cfg.Outputs)
	return readings, ctx.Err()
}

// WriteJSON writes one object of values by name, with null for a bad reading.
func WriteJSON(out io.Writer, readings []Reading) error {
	members := make([]string, len(readings))
	for i, r := range readings {
		name, err := json.Marshal(r.Name)
		if err != nil {
			return err
		}
		value := "null"
		if r.Value.OK() {
			value = format(r.Value)
		}
		members[i] = string(name) + ": " + value
	}
	_, err := fmt.Fprintf(out, "{%s}\n", strings.Join(members, ", "))
	return err
}

// WriteTable writes each reading with its unit, then the reasons for bad ones.
func WriteTable(out io.Writer, readings []Reading) error {
	w := newTable(out)
	fmt.Fprintln(w, "POINT\tVALUE\tUNIT\tQUALITY\tWIRE ADDRESS")
	for _, r := range readings {
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", r.Name, format(r.Value), oneLine(r.Point.Unit), r.Value.Quality, r.Where)
	}
	heading := "\nOUTPUT\tSTATE\tPOINT\n"
	for _, r := range readings {
		if r.Output != nil {
			fmt.Fprintf(w, "%s%s\t%s\t%s\n", heading, r.Output.Name, outputState(r), r.Name)
			heading = ""
		}
	}
	return finishTable(out, w, readings)
}

// WriteRaw writes each point's registers and what it would read in each order.
func WriteRaw(out io.Writer, readings []Reading) error {
	w := newTable(out)
	fmt.Fprintln(w, "POINT\tWIRE ADDRESS\tTYPE\tREGISTERS\tABCD\tCDAB\tBADC\tDCBA")
	for _, r := range readings {
		register := r.Point.Register()
		if register == nil {
			continue
		}
		var words []string
		for word := range slices.Chunk(r.Raw, 2) {
			words = append(words, fmt.Sprintf("%X", word))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s", r.Name, r.Where, register.Type, oneLine(strings.Join(words, " ")))
		for _, order := range []site.Order{site.ABCD, site.CDAB, site.BADC, site.DCBA} {
			p, mark := *register, ""
			if p.Order == order {
				mark = " *"
			}
			p.Order = order
			fmt.Fprintf(w, "\t%s%s", format(modbus.Decode(&p, r.Raw, r.peers)), mark)
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintln(w, "Registers are in hex. Values are scaled; * marks the order in the site file.")
	return finishTable(out, w, readings)
}

func finishTable(out io.Writer, table interface{ Flush() error }, readings []Reading) error {
	if err := table.Flush(); err != nil {
		return err
	}
	if slices.ContainsFunc(readings, func(r Reading) bool { return r.Err != nil }) {
		fmt.Fprintln(out)
	}
	return WriteReasons(out, readings)
}

// WriteReasons says why readings are bad, naming together the points that
// share a reason.
func WriteReasons(out io.Writer, readings []Reading) error {
	var reasons []string
	names := map[string][]string{}
	for _, r := range readings {
		if r.Err == nil {
			continue
		}
		reason := r.Err.Error()
		if names[reason] == nil {
			reasons = append(reasons, reason)
		}
		names[reason] = append(names[reason], r.Name)
	}
	var text bytes.Buffer
	for _, reason := range reasons {
		fmt.Fprintf(&text, "%s:\n  %s\n", strings.Join(names[reason], ", "), reason)
	}
	_, err := text.WriteTo(out)
	return err
}

// format writes a good value as a JSON number, with an exponent only where it
// would otherwise be very long, and a bad one as a dash.
func format(v reading.Value) string {
	if !v.OK() {
		return "-"
	}
	if size := math.Abs(v.V); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.FormatFloat(v.V, 'e', -1, 64)
	}
	return strconv.FormatFloat(v.V, 'f', -1, 64)
}
