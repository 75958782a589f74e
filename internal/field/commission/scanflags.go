package commission

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// ScanOptions are the flags of the scan command.
type ScanOptions struct {
	Serial     string        `xor:"where" placeholder:"PATH" help:"Serial port to search."`
	TCP        string        `xor:"where" placeholder:"HOST:PORT" help:"Modbus TCP device or gateway to search."`
	RTUOverTCP string        `xor:"where" name:"rtu-over-tcp" placeholder:"HOST:PORT" help:"Serial converter to search."`
	IEC104     string        `xor:"where" name:"iec104" placeholder:"HOST:PORT" help:"IEC 104 station to interrogate; prints a profile."`
	Config     string        `xor:"where" placeholder:"FILE" help:"Search the buses of this site file, their own settings first."`
	Bus        string        `placeholder:"NAME" help:"With --config, search only this bus."`
	IDs        string        `name:"ids" default:"1-247" help:"Unit ids, or common addresses, to try, such as 1-10,100."`
	Baud       []int         `help:"Speeds to try (default: 9600,19200,38400,115200,57600,4800,2400,1200)."`
	Parity     []string      `enum:"none,even,odd" help:"Parities to try (default: none,even,odd)."`
	StopBits   int           `enum:"1,2" default:"1" help:"Stop bits: 1 or 2."`
	RS485      bool          `name:"rs485" help:"Put the serial port in the kernel's RS-485 mode."`
	Table      string        `enum:"holding,input,coil,discrete" default:"holding" help:"Table to ask for: holding, input, coil or discrete."`
	Address    uint16        `default:"0" help:"Wire address to ask for, if a device ignores those it lacks."`
	Timeout    time.Duration `default:"100ms" help:"How long to wait for each id."`
	All        bool          `help:"Go on to other speeds and parities after one has answered."`
}

// usualIDs is the default of --ids.
const usualIDs = "1-247"

// RunScan searches as the options say, and writes a snippet for the site file
// to out. It is an error if no unit answers.
func RunScan(ctx context.Context, o ScanOptions, out, progress io.Writer) error {
	if o.Timeout <= 0 || slices.ContainsFunc(o.Baud, func(baud int) bool { return baud <= 0 }) {
		return errors.New("--timeout and --baud must be more than 0")
	}
	buses, err := o.buses()
	if err != nil {
		return err
	}
	if len(buses) == 1 && buses[0].Protocol == site.IEC104 {
		return scanStations(ctx, o, buses[0].IEC104, out, progress)
	}
	units, err := parseIDs[byte](o.IDs, math.MaxUint8)
	if err != nil {
		return fmt.Errorf("--ids: %w", err)
	}
	probe := modbus.Read{Table: site.Table(o.Table), Address: o.Address, Count: 1}
	var found []Found
	for _, bus := range buses {
		if bus.Protocol == site.IEC104 {
			fmt.Fprintf(progress, "bus %q is an IEC 104 link; scan it alone, with --bus\n", bus.Name)
			continue
		}
		if bus.TCP == "" && slices.Contains(units, 0) {
			return errors.New("--ids: on a serial line 0 is a broadcast, which no unit answers")
		}
		scan := Scan{
			Bus: bus, Units: units, Probe: probe, Timeout: o.Timeout, All: o.All, Progress: progress,
			Bauds:    candidates(o.Baud, bus.Baud, 9600, 19200, 38400, 115200, 57600, 4800, 2400, 1200),
			Parities: candidates(o.Parity, bus.Parity, "none", "even", "odd"),
		}
		more, scanErr := scan.Run(ctx)
		if len(more) == 0 && scanErr == nil && bus.TCP != "" && o.IDs == usualIDs {
			scan.Units = []byte{255, 0} // which mean the server itself
			more, scanErr = scan.Run(ctx)
		}
		found, err = append(found, more...), errors.Join(err, scanErr)
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted before every id was tried")
	}
	if len(found) == 0 {
		return cmp.Or(err, errors.New("no unit answered; check the power and wiring (try swapping A and B), "+
			"or try a longer --timeout, other --ids, or an --address that the device has"))
	}
	return errors.Join(WriteSnippet(out, found, probe), err)
}

// candidates is what the user chose or else the usual values, own first.
func candidates[T comparable](chosen []T, own T, usual ...T) []T {
	if len(chosen) > 0 {
		return chosen
	}
	return append([]T{own}, slices.DeleteFunc(usual, func(v T) bool { return v == own })...)
}

func (o ScanOptions) buses() ([]site.Bus, error) {
	if o.Config != "" {
		return o.configuredBuses()
	}
	bus := site.Bus{TCP: o.TCP, RTUOverTCP: o.RTUOverTCP, Baud: 9600, Parity: "none", StopBits: o.StopBits}
	if o.RS485 {
		bus.RS485 = &site.RS485{}
	}
	var err error
	switch {
	case o.Bus != "":
		err = errors.New("--bus needs --config")
	case o.Serial != "":
		bus.Serial, err = filepath.Abs(o.Serial)
	case o.TCP != "":
		bus.TCP = withPort(o.TCP, "502")
	case o.IEC104 != "":
		bus = site.Bus{Protocol: site.IEC104, IEC104: site.DefaultIEC104Link(withPort(o.IEC104, "2404"))}
	case o.RTUOverTCP == "":
		err = errors.New("say where to search, with --serial, --tcp, --rtu-over-tcp, --iec104 or --config")
	}
	return []site.Bus{bus}, err
}

func withPort(address, usual string) string {
	if _, _, noPort := net.SplitHostPort(address); noPort != nil {
		return net.JoinHostPort(strings.Trim(address, "[]"), usual)
	}
	return address
}

func (o ScanOptions) configuredBuses() ([]site.Bus, error) {
	cfg, err := Load(o.Config)
	if err != nil {
		return nil, err
	}
	var names []string
	var buses []site.Bus
	for _, bus := range cfg.Buses {
		if bus.Protocol == site.GPIO {
			continue
		}
		names = append(names, bus.Name)
		if o.Bus == "" || strings.EqualFold(o.Bus, bus.Name) {
			bus.Echo = false // the scan finds out for itself
			bus.StopBits = max(bus.StopBits, o.StopBits)
			buses = append(buses, bus)
		}
	}
	if len(buses) == 0 {
		return nil, fmt.Errorf("%s: no such bus to search; it has %q", o.Config, names)
	}
	return buses, nil
}

// parseIDs reads ids and ranges such as "1-10,100", keeping their order.
func parseIDs[ID byte | uint16](text string, most uint64) (units []ID, _ error) {
	seen := make([]bool, most+1)
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		low, lowErr := strconv.ParseUint(strings.TrimSpace(from), 10, 16)
		high, highErr := strconv.ParseUint(strings.TrimSpace(to), 10, 16)
		if lowErr != nil || highErr != nil || low > high || high > most {
			return nil, fmt.Errorf("%q is not an id from 0 to %d or a range such as 1-10", part, most)
		}
		for unit := low; unit <= high; unit++ {
			if !seen[unit] {
				seen[unit], units = true, append(units, ID(unit))
			}
		}
	}
	return units, nil
}
