package commission

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/site"
)

const (
	// firstUnits ids are tried at every setting before the rest are tried at
	// any, since most devices leave the factory with a low id.
	firstUnits = 10
	// slowUnit is the least patience with a unit that may have been heard.
	slowUnit = time.Second
	// progressEvery is the number of ids between two lines of progress.
	progressEvery = 50
)

// Scan is a search for the units on one bus. It only reads.
type Scan struct {
	Bus      site.Bus // where to look; its devices are ignored
	Units    []byte
	Bauds    []int    // for a serial port, likeliest first
	Parities []string // likewise
	Probe    modbus.Read
	Timeout  time.Duration // for each id
	All      bool          // go on to other settings after one has answered
	Progress io.Writer
}

// Found is a line setting at which units answered.
type Found struct {
	Bus   site.Bus
	Units []byte // ascending
}

// Run searches. If it is interrupted or loses the port, it returns what it had
// found along with the error.
func (s *Scan) Run(ctx context.Context) ([]Found, error) {
	settings := s.settings()
	split := len(s.Units)
	if len(settings) > 1 {
		split = min(split, firstUnits)
	}
	err := s.search(ctx, settings, s.Units[:split], s.Units[split:])
	return slices.DeleteFunc(settings, func(f Found) bool { return len(f.Units) == 0 }), err
}

func (s *Scan) settings() (settings []Found) {
	if s.Bus.Serial == "" {
		return []Found{{Bus: s.Bus}}
	}
	for _, baud := range s.Bauds {
		for _, parity := range s.Parities {
			bus := s.Bus
			bus.Baud, bus.Parity = baud, parity
			settings = append(settings, Found{Bus: bus})
		}
	}
	return settings
}

func (s *Scan) search(ctx context.Context, settings []Found, first, rest []byte) error {
	for round, units := range [][]byte{first, rest} {
		for i := range settings {
			at := &settings[i]
			if err := s.sweep(ctx, at, units); err != nil {
				return err
			}
			switch {
			case s.All || len(at.Units) == 0:
			case round == 0:
				return s.sweep(ctx, at, rest)
			default:
				return nil
			}
		}
	}
	return nil
}

// sweep tries units at one setting, and adds those that answer to it.
func (s *Scan) sweep(ctx context.Context, at *Found, units []byte) error {
	prober := modbus.NewProber(&at.Bus)
	defer prober.Close()
	early, err := s.askEach(ctx, prober, at, units)
	if err != nil || len(early) == 0 {
		return err
	}
	prober.AwaitWarm(ctx)
	if prober.AnyUnit() { // it was found under whichever id came first after it woke
		at.Units = nil
	}
	_, err = s.askEach(ctx, prober, at, early)
	return err
}

// askEach returns the units that were asked while the connection was too new to tell.
func (s *Scan) askEach(ctx context.Context, prober *modbus.Prober, at *Found, units []byte) (early []byte, _ error) {
	for i, unit := range units {
		if i%progressEvery == 0 {
			fmt.Fprintf(s.Progress, "%s: trying ids %d to %d\n", modbus.Route(&at.Bus), unit, units[min(i+progressEvery, len(units))-1])
		}
		err := s.ask(ctx, prober, at, unit, s.Timeout)
		// A slow unit's reply lands in a later unit's turn, and may hide that one's.
		for _, late := range prober.Overheard() {
			if late != unit && slices.Contains(s.Units, late) && !slices.Contains(at.Units, late) {
				_ = s.ask(ctx, prober, at, late, max(s.Timeout, slowUnit)) // a lost port shows again below
				err = s.ask(ctx, prober, at, unit, s.Timeout)
			}
		}
		var cannotOpen *modbus.OpenError
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.As(err, &cannotOpen):
			return nil, err
		case modbus.Answered(err) && prober.AnyUnit():
			fmt.Fprintln(s.Progress, "  the server answers whatever id is asked")
			return early, nil
		case prober.Warming():
			early = append(early, unit)
		case errors.Is(err, modbus.ErrGarbled):
			fmt.Fprintf(s.Progress, "  unit %d: %v\n", unit, err)
		}
	}
	return early, nil
}

// ask probes one unit and notes it if it answers, even with a refusal.
func (s *Scan) ask(ctx context.Context, prober *modbus.Prober, at *Found, unit byte, timeout time.Duration) error {
	err := prober.Probe(ctx, unit, s.Probe, timeout)
	if errors.Is(err, modbus.ErrEcho) {
		at.Bus.Echo = true
		prober.Settle(timeout)
	}
	if errors.Is(err, modbus.ErrEcho) || errors.Is(err, modbus.ErrGarbled) {
		err = prober.Probe(ctx, unit, s.Probe, timeout)
	}
	if i, known := slices.BinarySearch(at.Units, unit); modbus.Answered(err) && !known {
		at.Units = slices.Insert(at.Units, i, unit)
		fmt.Fprintf(s.Progress, "  unit %d answers\n", unit)
	}
	return err
}

// WriteSnippet writes the buses section of a site file for what was found.
// Each device gets the probed address as its one point, to be replaced.
func WriteSnippet(out io.Writer, found []Found, probe modbus.Read) error {
	w := newTable(out) // for its buffering: it keeps the first error
	fmt.Fprintln(w, "buses:")
	point := fmt.Sprintf("%s: %d", probe.Table, probe.Address)
	if probe.Table == site.Holding || probe.Table == site.Input {
		point += ", type: uint16"
	}
	for i, f := range found {
		fmt.Fprintf(w, "  - name: bus%d\n", i+1)
		switch bus := f.Bus; {
		case bus.Serial != "":
			fmt.Fprintf(w, "    serial: %q\n    baud: %d\n    parity: %s\n", bus.Serial, bus.Baud, bus.Parity)
			if bus.StopBits == 2 {
				fmt.Fprintln(w, "    stop_bits: 2")
			}
		case bus.TCP != "":
			fmt.Fprintf(w, "    tcp: %q\n", bus.TCP)
		default:
			fmt.Fprintf(w, "    rtu_over_tcp: %q\n", bus.RTUOverTCP)
		}
		if f.Bus.RS485 != nil {
			fmt.Fprintln(w, "    rs485: true")
		}
		if f.Bus.Echo {
			fmt.Fprintln(w, "    echo: true")
		}
		fmt.Fprintln(w, "    devices:")
		for _, unit := range f.Units {
			name := fmt.Sprintf("unit%d", unit)
			if i > 0 {
				name = fmt.Sprintf("bus%d_%s", i+1, name)
			}
			fmt.Fprintf(w, "      - name: %s\n        id: %d\n        points: # replace with the device's own\n", name, unit)
			fmt.Fprintf(w, "          - {name: first, %s}\n", point)
		}
	}
	return w.Flush()
}
