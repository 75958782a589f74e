package backtest

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/warning/yield"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

// district gives the days of some pumps at one place, from their counters and books.
func district(place, pumps, days int) (all []*yield.Pump) {
	at := sitefile.Nth(place)
	midnight := opening.Add(day - time.Duration(at.Lon*float64(time.Hour)/15))
	for i := range pumps {
		pump := device.NewPump(device.PumpOptions{Seed: uint64(100*place + i), Since: opening, Lat: at.Lat, Lon: at.Lon})
		energy := slices.IndexFunc(pump.Registers(), func(r device.Register) bool { return r.Name == "output_energy" })
		p := &yield.Pump{Rating: pump.RatedKW(), First: 1}
		for d := range days {
			from := midnight.Add(time.Duration(d) * day)
			before := pump.Read(from)[energy]
			kWh := pump.Read(from.Add(day))[energy] - before
			if pump.Books(from, from.Add(day))[device.PumpAsset].Hours(wire.ForcedOutage) > 0.5 {
				kWh = math.NaN()
			}
			p.KWh = append(p.KWh, float32(kWh))
		}
		all = append(all, p)
	}
	return all
}

// yieldMarks counts the warnings about healthy pumps, and the added falls to 60% that are warned of in time.
type yieldMarks struct{ years, wrong, falls, caught float64 }

func (m *yieldMarks) add(pumps []*yield.Pump, within int) {
	on := func(days, i, fallen int, standing bool) yield.State {
		var others []*yield.Pump
		for _, p := range pumps {
			others = append(others, &yield.Pump{Rating: p.Rating, First: p.First, KWh: p.KWh[:days]})
		}
		own := others[i]
		own.KWh, own.Standing = slices.Clone(own.KWh), standing
		for d := days - fallen; d < days; d++ {
			own.KWh[d] *= 0.6
		}
		return yield.Compare(own, slices.Delete(others, i, i+1)).State
	}
	for i, p := range pumps {
		m.years += float64(len(p.KWh)) / 365.25
		for days, standing := 1, false; days <= len(p.KWh); days++ {
			state := on(days, i, 0, standing)
			if state == yield.Low && !standing {
				m.wrong++
			}
			standing = state == yield.Low || state == yield.Learning && standing
		}
		for fall := 40; fall+within <= len(p.KWh); fall += 30 {
			m.falls++
			for days := 1; days <= within; days++ {
				if on(fall+days, i, days, false) == yield.Low {
					m.caught++
					break
				}
			}
		}
	}
}

func TestSimulatedPumpsAreWarnedOfFallsAndNotOfTheRains(t *testing.T) {
	var m yieldMarks
	m.add(district(1, 4, 240), 7)
	if m.wrong > 0 || m.caught < 0.9*m.falls {
		t.Errorf("%+v", m)
	}
}

func BenchmarkYieldWarnings(b *testing.B) {
	for b.Loop() {
		var together, alone yieldMarks
		for place := range sitefile.Places {
			pumps := district(place, 4, 365)
			together.add(pumps, 7)
			alone.add(pumps[:1], 14)
		}
		b.ReportMetric(together.wrong/together.years, "false/year")
		b.ReportMetric(100*together.caught/together.falls, "%caught")
		b.ReportMetric(alone.wrong/alone.years, "false/year-alone")
		b.ReportMetric(100*alone.caught/alone.falls, "%caught-alone")
	}
}
