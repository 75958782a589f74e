// Package practice runs one simulated device for a technician to point a
// gateway at.
package practice

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/fieldbus"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

const defaultTCP = "127.0.0.1:5020"

// Options are the arguments of `sim device`.
type Options struct {
	Kind sitefile.Kind `arg:"" enum:"pump,substation" help:"pump or substation."`
	TCP  string        `name:"tcp" xor:"where" placeholder:"ADDR" help:"Serve Modbus TCP here. Default: 127.0.0.1:5020."`
	PTY  string        `name:"pty" xor:"where" placeholder:"LINK" help:"Serve Modbus RTU on a pseudo-terminal, and make this link to it."`
	Seed uint64        `default:"1" help:"Decides the weather, the rates and the faults."`
}

// Run prints a site file that reads the device, and serves it until ctx ends.
func Run(ctx context.Context, opts Options, out io.Writer, log *slog.Logger) error {
	now := time.Now()
	file := sitefile.Site{Kind: opts.Kind, ID: "practice-" + string(opts.Kind), Place: morning(now), Every: time.Second}
	file.Name = "Practice " + string(opts.Kind)
	server, err := serve(opts, &file, newModel(opts, file.Place, now))
	if err != nil {
		return err
	}
	text, err := file.Text()
	if err == nil {
		_, err = out.Write(text)
	}
	if err == nil {
		log.Info("the simulated "+string(opts.Kind)+" answers as unit 1; press Ctrl-C to stop", "at", cmp.Or(file.Serial, file.TCP))
		<-ctx.Done()
	}
	return errors.Join(err, server.Close())
}

// morning is the place on the equator where it is about nine o'clock, so that a
// pump has sun for the next eight hours.
func morning(now time.Time) sitefile.Place {
	hours := now.Sub(now.Truncate(24 * time.Hour)).Hours()
	return sitefile.Place{Zone: "UTC", Lon: math.Round(math.Remainder(15*(9-hours), 360))}
}

// newModel has been running for a minute and is busy, so there is soon
// something to see.
func newModel(opts Options, place sitefile.Place, now time.Time) device.Model {
	since := now.Add(-time.Minute)
	if opts.Kind == sitefile.Substation {
		return device.NewSubstation(device.SubstationOptions{Seed: opts.Seed, Since: since, Lon: place.Lon, Busy: since})
	}
	return device.NewPump(device.PumpOptions{Seed: opts.Seed, Since: since, Lat: place.Lat, Lon: place.Lon, Busy: since})
}

// serve notes in file where the device is.
func serve(opts Options, file *sitefile.Site, model device.Model) (io.Closer, error) {
	bus := fieldbus.Bus{Units: map[byte]device.Model{1: model}}
	if opts.PTY != "" {
		link, err := filepath.Abs(opts.PTY)
		if err != nil {
			return nil, err
		}
		file.Serial = link
		return fieldbus.OpenLine(link, sitefile.Baud, bus)
	}
	server, err := fieldbus.ListenTCP(cmp.Or(opts.TCP, defaultTCP), bus)
	if err != nil {
		return nil, err
	}
	file.TCP = server.Addr
	return server, nil
}
