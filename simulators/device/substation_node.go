package device

import (
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
)

const (
	transformerAmps = 525   // 10 MVA at 11 kV
	noLoadKV        = 11.35 // the bus sags from this by 4% at full load
	oilRise         = 50    // degC above the air, at full load
	oilLag          = 2 * hour
	floatVolts      = 124 // a 110 V battery on charge
	restVolts       = 114 // and once the charger stops
)

// Registers implements Model.
func (s *Substation) Registers() []Register { return s.registers }

func substationRegisters() []Register {
	registers := []Register{
		{Name: "bus_voltage", Table: site.Input, Address: 0, Type: site.Float32, Decimals: 2},
		{Name: "transformer_current", Table: site.Input, Address: 2, Type: site.Float32, Decimals: 1},
		{Name: "oil_temperature", Table: site.Holding, Address: 0, Type: site.Int16, Decimals: 1},
		{Name: "battery_voltage", Table: site.Holding, Address: 1, Type: site.Uint16, Decimals: 1},
		{Name: "transformer_breaker", Table: site.Discrete, Address: 0, Type: site.Bool},
		{Name: "transformer_protection", Table: site.Discrete, Address: 1, Type: site.Bool},
		{Name: "charger_failed", Table: site.Discrete, Address: 2, Type: site.Bool},
	}
	for i := range uint16(Feeders) {
		name := FeederAsset(int(i))
		registers = append(registers,
			Register{Name: name + "_current", Table: site.Input, Address: 4 + i, Type: site.Uint16, Decimals: 1},
			Register{Name: name + "_breaker", Table: site.Discrete, Address: 3 + 3*i, Type: site.Bool},
			Register{Name: name + "_protection", Table: site.Discrete, Address: 4 + 3*i, Type: site.Bool},
			Register{Name: name + "_lockout", Table: site.Discrete, Address: 5 + 3*i, Type: site.Bool},
			Register{Name: name + "_reclose", Table: site.Coil, Address: i, Type: site.Bool})
	}
	return registers
}

// Read implements Model.
func (s *Substation) Read(t time.Time) []float64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	at := t.Unix()
	live := !s.transformer.out(at)
	var feeders []float64
	var total float64
	for i, f := range s.feeders {
		amps, state := s.amps(i, at), f.at(at).state
		total += amps
		feeders = append(feeders, amps, flag(state.closed()), flag(state != healthy), flag(state.lockout()), flag(state.commanded()))
	}
	bus := flag(live) * (noLoadKV*(1-0.04*total/transformerAmps) + 0.008*s.noise.channel(1).jitter(at))
	values := []float64{bus, total, s.oil(at), s.battery(at), flag(live), flag(!live), flag(s.charger.out(at))}
	return round(s.registers, append(values, feeders...))
}

// solarHour is the local time of day by the sun, in hours.
func solarHour(at int64, lon float64) float64 {
	return math.Mod(float64(at%day)/hour+lon/15+24, 24)
}

// amps is a feeder's current.
func (s *Substation) amps(feeder int, at int64) float64 {
	f := s.feeders[feeder]
	if s.transformer.out(at) || !f.at(at).state.closed() {
		return 0
	}
	return f.peakAmps * demand(s.noise.channel(10+uint64(feeder)), at, s.opts.Lon)
}

// demand is a load over its usual peak: low at night, with a morning and an
// evening peak.
func demand(own noise, at int64, lon float64) float64 {
	h := solarHour(at, lon)
	peak := func(centre, width float64) float64 {
		d := math.Remainder(h-centre, 24) / width
		return math.Exp(-d * d)
	}
	drift := 0.9 + 0.12*own.channel(1).smooth(float64(at), day) + 0.08*own.channel(2).smooth(float64(at), 7*minute)
	return (0.45 + 0.35*peak(10, 3.5) + 0.55*peak(19, 2.5)) * drift * (1 + 0.004*own.jitter(at))
}

// oil is the air's temperature plus a rise that goes with the square of the
// load, averaged over the last oilLag.
func (s *Substation) oil(at int64) float64 {
	const samples = 8
	var heat float64
	for k := range int64(samples) {
		var total float64
		for i := range s.feeders {
			total += s.amps(i, at-k*oilLag/samples)
		}
		heat += total * total / (transformerAmps * transformerAmps * samples)
	}
	air := 25 + 5*math.Cos((solarHour(at, s.opts.Lon)-15)*math.Pi/12) + 4*s.noise.channel(2).smooth(float64(at), 2*day)
	return air + oilRise*(0.15+0.85*heat)
}

// battery loses 0.8 V an hour without its charger.
func (s *Substation) battery(at int64) float64 {
	volts := float64(floatVolts)
	if charger := s.charger.at(at); charger.state {
		volts = max(96, restVolts-0.8*float64(at-charger.at)/hour)
	}
	return volts + 0.06*s.noise.channel(3).jitter(at)
}
