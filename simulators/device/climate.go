package device

import "math"

const year = 365.25 * day

// What sets the air's temperature, in °C.
const (
	equatorMean  = 28.0
	meanFall     = 0.009 // times the square of the latitude
	summerRise   = 0.33  // times the latitude: from the yearly mean to the warmest day
	spellSwing   = 4.0   // warm and cold spells of some days, either way
	clearSwing   = 7.0   // from the day's mean to its afternoon, under a clear sky
	cloudDamping = 0.6   // the part of that swing which an overcast sky takes away
)

// What sets the clouds and the rain.
const (
	wetCover  = 0.2  // more cloud cover at the height of the wet season, and less in the dry
	wetRain   = 0.25 // the chance of a washing rain on a day at that height
	dryRain   = 0.005
	dustyDays = 120 // after so long without rain, somebody cleans the panels
)

// climate is the weather of one square degree of the globe.
type climate struct {
	noise    noise
	lat, lon float64
}

func newClimate(seed uint64, lat, lon float64) climate {
	square := uint64(math.Floor(lat+90))*1000 + uint64(math.Floor(lon+360))
	return climate{noise(mix(seed)).channel(square), lat, lon}
}

// season is 1 at `lag` days after midsummer, and -1 half a year later.
func (c climate) season(t, lag float64) float64 {
	const juneSolstice = 171 // days into the year
	return math.Copysign(1, c.lat) * math.Cos(2*math.Pi*(t-(juneSolstice+lag)*day)/year)
}

// wetness is 1 at the height of the rains, which come late in the summer.
func (c climate) wetness(t float64) float64 { return c.season(t, 45) }

// cover is how cloudy it is over some hours, from 0 to about 1. Spells of some
// days lie under the day's own weather.
func (c climate) cover(t float64) float64 {
	return max(0, 0.5+0.25*c.noise.channel(1).wander(t, 20*hour)+0.15*c.noise.channel(2).wander(t, 4*day)+wetCover*c.wetness(t))
}

// air is the temperature in the shade, in °C, under a cover of cloud.
func (c climate) air(t, cover float64) float64 {
	mean := equatorMean - meanFall*c.lat*c.lat + summerRise*math.Abs(c.lat)*c.season(t, 20)
	spell := spellSwing * (2*c.noise.channel(3).smooth(t, 3*day) - 1)
	afternoon := math.Cos((solarHour(int64(t), c.lon) - 15) * math.Pi / 12)
	return mean + spell + clearSwing*(1-cloudDamping*min(cover, 1))*afternoon
}

// dryDays is the days since rain last washed the panels, or somebody did.
func (c climate) dryDays(today int64) (days int64) {
	for ; days < 3*dustyDays; days++ {
		wet := max(0, c.wetness(float64((today-days)*day)))
		if c.noise.channel(4).white(today-days) < dryRain+wetRain*wet {
			break
		}
	}
	return days % dustyDays
}
