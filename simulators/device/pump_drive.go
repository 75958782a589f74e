package device

import (
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/rules/sun"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// The drive and its two-pole induction motor.
const (
	ratedHz     = 50
	ratedVolts  = 400
	ratedSlipHz = 1.6
	ratedBar    = 6     // discharge pressure at ratedHz
	magnetising = 0.5   // current, over the torque current at rated load
	oversize    = 1.25  // the inverter's rated current over the motor's
	efficiency  = 0.975 // of the inverter, before its fixed loss
	fixedLoss   = 0.01  // fans and gate drivers, as a part of the rated power
	flowPerKW   = 3.3   // m³/h at ratedBar, with 55% of the power reaching the water
)

// The sensors of current, pressure and flow also err slowly, as parts of the
// reading: each of these is the deviation of an error that wanders for that long.
const (
	briefError, briefLasts = 0.003, 10 * minute
	slowError, slowLasts   = 0.004, 5 * hour
	errorPerC              = 0.0004 // with the air's temperature, from 25 °C
)

// measurements is how many of the first registers hold no-value codes at night.
// So do the last two.
const measurements = 14

// Registers implements Model.
func (*Pump) Registers() []Register { return pumpRegisters[:] }

var pumpRegisters = [...]Register{
	{Name: "frequency", Table: site.Holding, Address: 0, Type: site.Uint16, Decimals: 2},
	{Name: "commanded_frequency", Table: site.Holding, Address: 1, Type: site.Uint16, Decimals: 2},
	{Name: "compensated_frequency", Table: site.Holding, Address: 2, Type: site.Uint16, Decimals: 2},
	{Name: "output_voltage", Table: site.Holding, Address: 3, Type: site.Uint16},
	{Name: "output_current", Table: site.Holding, Address: 4, Type: site.Uint16, Decimals: 1},
	{Name: "torque", Table: site.Holding, Address: 5, Type: site.Int16, Decimals: 1},
	{Name: "torque_current", Table: site.Holding, Address: 6, Type: site.Int16, Decimals: 1},
	{Name: "speed", Table: site.Holding, Address: 7, Type: site.Uint16},
	{Name: "pid_feedback", Table: site.Holding, Address: 8, Type: site.Uint16, Decimals: 2},
	{Name: "input_power", Table: site.Input, Address: 0, Type: site.Float32, Decimals: 2},
	{Name: "output_power", Table: site.Input, Address: 2, Type: site.Int32, Order: site.BADC, Decimals: 2},
	{Name: "dc_voltage", Table: site.Input, Address: 4, Type: site.Float32, Order: site.CDAB, Decimals: 1},
	{Name: "motor_load", Table: site.Input, Address: 6, Type: site.Uint16},
	{Name: "inverter_load", Table: site.Input, Address: 7, Type: site.Uint16},
	{Name: "input_energy", Table: site.Input, Address: 8, Type: site.Uint32, Order: site.CDAB, Decimals: 2},
	{Name: "output_energy", Table: site.Input, Address: 10, Type: site.Uint64, Decimals: 2},
	{Name: "run_hours", Table: site.Input, Address: 14, Type: site.Uint32, Order: site.DCBA, Decimals: 1},
	{Name: "fault", Table: site.Holding, Address: 9, Type: site.Uint16},
	{Name: "low_sun", Table: site.Holding, Address: 10, Type: site.Bool, Bit: 0},
	{Name: "tank_full", Table: site.Holding, Address: 10, Type: site.Bool, Bit: 3},
	{Name: "run", Table: site.Coil, Address: 0, Type: site.Bool},
	{Name: "air_temperature", Table: site.Input, Address: 16, Type: site.Int16, Decimals: 1},
	{Name: "water_flow", Table: site.Input, Address: 17, Type: site.Uint16, Decimals: 2},
}

// Read implements Model.
func (p *Pump) Read(t time.Time) []float64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.timeline.at(t.Unix())
	state := now.state
	if state.light == dark && p.opts.Night == Silent {
		return nil
	}
	total := p.countersAt(seconds(t))
	sky := p.weatherAt(seconds(t))
	values, flow := p.measure(t, now, sky)
	air := sky.air + 0.3*p.noise.channel(8).wander(seconds(t), briefLasts)
	values = append(values,
		total.inputKWh, efficiency*total.inputKWh-fixedLoss*p.ratedKW*total.hours, total.hours,
		float64(state.fault), flag(state.light != bright), flag(state.doing == full),
		flag(state.doing == starting || state.doing == running || state.doing == stalled), air, flow)
	if state.light == dark && p.opts.Night == NoValue {
		for i := range measurements {
			values[i] = math.NaN()
		}
		values[len(values)-2], values[len(values)-1] = math.NaN(), math.NaN()
	}
	return round(pumpRegisters[:], values)
}

// measure follows the affinity laws: the pump's torque and pressure go with the
// square of its speed and its power with the cube, so the sun sets the speed.
// A pump that drags turns more slowly on the same power.
func (p *Pump) measure(t time.Time, now step[pumpState], sky skyAt) (values []float64, flow float64) {
	values = make([]float64, measurements, len(pumpRegisters))
	// sensed adds a sensor's noise, whose deviation is a part of the reading.
	sensed := func(sensor uint64, v, deviation float64) float64 {
		return v * (1 + deviation*p.noise.channel(10+sensor).jitter(t.Unix()))
	}
	if now.state.doing != running {
		const dcVoltage = 11
		lit := max(0, sun.Elevation(t, p.opts.Lat, p.opts.Lon)-wakingSun)
		values[dcVoltage] = sensed(0, -sky.arrayVolts(openVolts)*math.Expm1(-lit/4), 0.001)
		return values, 0
	}
	// gain is the slow error of a sensor, which all that is worked out from it shares.
	gain := func(sensor uint64) float64 {
		n := p.noise.channel(30 + sensor)
		return 1 + briefError*n.wander(seconds(t), briefLasts) + slowError*n.channel(1).wander(seconds(t), slowLasts) + errorPerC*(sky.air-25)
	}
	input, amps := sky.kW, gain(0)
	output := efficiency*input - fixedLoss*p.ratedKW
	drag := p.drag(t.Unix(), now, sky.air)
	speed := math.Cbrt(output / p.ratedKW / drag) // this and torque are parts of the rated value
	torque := drag * speed * speed
	hz := sensed(1, ratedHz*speed, 0.0004)
	ratedTorqueAmps := 1000 * p.ratedKW / (math.Sqrt(3) * ratedVolts)
	current := sensed(2, amps*math.Hypot(torque, magnetising), 0.004) // over ratedTorqueAmps
	load := 100 * current / math.Hypot(1, magnetising)
	// With more sun than it can use, the drive lets the array's voltage rise.
	dc := sky.arrayVolts(trackVolts) + 25*math.Pow(output/p.ratedKW, 4)
	return append(values[:0],
		hz, ratedHz*speed, hz+ratedSlipHz*torque,
		sensed(3, ratedVolts*speed, 0.001), current*ratedTorqueAmps,
		sensed(4, amps*100*torque, 0.003), sensed(4, amps*torque*ratedTorqueAmps, 0.003),
		60*hz, sensed(5, gain(1)*ratedBar*speed*speed, 0.003),
		sensed(6, input, 0.002), sensed(7, output, 0.002), sensed(0, dc, 0.001),
		load, load/oversize), sensed(8, gain(2)*flowPerKW*p.ratedKW*speed, 0.01)
}

type counters struct{ inputKWh, hours float64 }

func (p *Pump) rewind() { p.counted, p.knot = p.first, knotBefore(seconds(p.opts.Since)) }

// countersAt carries on from the last whole knot counted, so reading in order
// of time is cheap, and going back counts again from the beginning.
func (p *Pump) countersAt(t float64) counters {
	knot := knotBefore(t)
	if knot < p.knot {
		p.rewind()
	}
	p.timeline.index(int64(t))
	i := p.timeline.index(p.knot * knotEvery)
	for ; p.knot < knot; p.knot++ {
		p.counted = p.count(p.counted, i, p.knot, float64((p.knot+1)*knotEvery))
		for p.timeline.steps[i+1].at <= (p.knot+1)*knotEvery {
			i++
		}
	}
	return p.count(p.counted, i, knot, t)
}

// count adds the running done between a knot and end, which is at most the
// next knot. Step i is in force at the knot.
func (p *Pump) count(total counters, i int, knot int64, end float64) counters {
	start := knot * knotEvery
	for ; float64(p.timeline.steps[i].at) < end; i++ {
		if s := &p.timeline.steps[i]; s.state.doing == running {
			from, to := float64(max(s.at, start)), min(float64(p.timeline.steps[i+1].at), end)
			total.hours += (to - from) / hour
			total.inputKWh += (to - from) / hour * p.weatherAt((from+to)/2).kW
		}
	}
	return total
}
