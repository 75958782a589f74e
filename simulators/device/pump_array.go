package device

import (
	"math"
	"time"

	"github.com/forewarn-ews/forewarn/internal/rules/sun"
)

// The array of panels.
const (
	arraySize  = 1.4     // its power in full sun with cells at 25 °C, over the drive's rated input
	leastPower = 0.15    // the part of rated input that the darkest cloud leaves
	openVolts  = 705     // without load, in full sun, with cells at 25 °C
	trackVolts = 640     // at its maximum power point, likewise
	cellRise   = 28      // the cells' temperature over the air's in full sun, in °C
	powerPerC  = -0.004  // the change of power with the cells' temperature, as a part of it
	voltsPerC  = -0.0025 // the same for the voltage

	// Dust takes this part of the power each day without rain, by site, up to mostSoiling.
	leastDust, mostDust = 0.0005, 0.004
	mostSoiling         = 0.2

	// knotEvery is the seconds between the instants for which the sky is worked
	// out. Power is linear in between, so the counters are its exact integral.
	knotEvery = 180
)

// Loss is a part of an array's power that is gone for good, as with a failed string.
type Loss struct {
	At   time.Time
	Part float64 // from 0 to under 1
}

// skyAt is the weather at a knot.
type skyAt struct {
	knot      int64
	kW        float64 // what the drive would take if running; never 0 once worked out
	air, cell float64 // °C
}

func (p *Pump) skyAt(knot int64) skyAt {
	known := &p.sky[knot&1]
	if known.knot == knot && known.kW > 0 {
		return *known
	}
	at := knot * knotEvery
	t := float64(at)
	height := math.Sin(sun.Elevation(instant(at), p.opts.Lat, p.opts.Lon) * math.Pi / 180)
	cover := p.climate.cover(t)
	cloud := max(0, p.noise.channel(2).smooth(t, 11*minute)+cover-0.9) // each site has its own passing clouds
	light := max(0, height) * (1 - 0.7*min(1, 1.3*cloud))
	air := p.climate.air(t, cover)
	cell := air + cellRise*light
	share := arraySize * light * (1 + powerPerC*(cell-25)) * (1 - p.soiling(at))
	if loss := p.opts.Loss; !loss.At.IsZero() && at >= loss.At.Unix() {
		share *= 1 - loss.Part
	}
	*known = skyAt{knot, min(1, max(leastPower, share)) * p.ratedKW * (1 + fixedLoss) / efficiency, air, cell}
	return *known
}

// weatherAt is linear between the knots.
func (p *Pump) weatherAt(t float64) skyAt {
	knot := knotBefore(t)
	f := t/knotEvery - float64(knot)
	a, b := p.skyAt(knot), p.skyAt(knot+1)
	return skyAt{kW: a.kW*(1-f) + b.kW*f, air: a.air*(1-f) + b.air*f, cell: a.cell*(1-f) + b.cell*f}
}

func knotBefore(t float64) int64 { return int64(math.Floor(t / knotEvery)) }

// soiling is the part of the light that dust keeps from the cells.
func (p *Pump) soiling(at int64) float64 {
	today := int64(math.Floor((float64(at) + p.opts.Lon*hour/15) / day))
	if today != p.dusted {
		p.dusted, p.dust = today, min(mostSoiling, p.dustPerDay*float64(p.climate.dryDays(today)))
	}
	return p.dust
}

// arrayVolts scales a voltage of the array from cells at 25 °C to these.
func (s skyAt) arrayVolts(at25 float64) float64 { return at25 * (1 + voltsPerC*(s.cell-25)) }
