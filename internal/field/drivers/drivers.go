// Package drivers is the one place that knows every field protocol.
package drivers

import (
	"io"
	"log/slog"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/field/gpio"
	"github.com/forewarn-ews/forewarn/internal/field/iec104"
	"github.com/forewarn-ews/forewarn/internal/field/modbus"
	"github.com/forewarn-ews/forewarn/internal/site"
)

type protocol struct {
	open     func(*site.Bus, field.Env) field.Driver
	describe func(io.Writer, *site.Bus) (warnings []string)
}

var protocols = map[site.Protocol]protocol{
	site.Modbus: {
		func(bus *site.Bus, env field.Env) field.Driver { return modbus.NewBus(bus, env.Log) },
		modbus.Describe,
	},
	site.GPIO: {
		func(bus *site.Bus, env field.Env) field.Driver {
			return gpio.NewChip(bus, env.SwitchedOn(&bus.Devices[0]), env.Log).Resume(field.Counted(env.Saved, &bus.Devices[0]))
		},
		gpio.Describe,
	},
	site.IEC104: {
		func(bus *site.Bus, env field.Env) field.Driver { return iec104.NewBus(bus, env) },
		iec104.Describe,
	},
}

// New returns the driver of a bus. It opens nothing yet.
func New(bus *site.Bus, env field.Env) field.Driver { return protocols[bus.Protocol].open(bus, env) }

// Describe writes what a bus's driver would do, with tabs between the columns
// of its tables, and returns what looks like a mistake.
func Describe(w io.Writer, bus *site.Bus) (warnings []string) {
	return protocols[bus.Protocol].describe(w, bus)
}

// NewServer returns what answers at one of a site's listeners.
func NewServer(cfg *site.Server, log *slog.Logger) (field.Server, error) {
	if cfg.Protocol == site.IEC104 {
		return iec104.NewServer(cfg, log)
	}
	return modbus.NewServer(cfg), nil
}
