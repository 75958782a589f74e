package demo

import (
	"fmt"
	"io"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

const (
	day = 24 * time.Hour
	// busyPumps are the first of the places, about three of which have sun.
	busyPumps = 8
	// warmUp is how long before the start things get busy.
	warmUp = 5 * time.Minute
	// firstTrip is how long after the start a transformer first trips: time
	// enough to find its model.
	firstTrip = 90 * time.Second

	pumpEvery = 2 * time.Second

	gridSite  = "grid"
	hydroSite = "hydro"
)

// station is one simulated site.
type station struct {
	sitefile.Site
	model   device.Model
	since   time.Time // when its history begins
	onLine  bool      // on RS-485, where there are pseudo-terminals
	offline bool      // its link fails as the demo starts
	wearing bool      // by design
	shaded  bool      // likewise

	server     io.Closer
	relay      io.Closer
	protection io.Closer
	handedOver time.Time // when its history ended and its gateway began
}

// plan casts the sites so that, whatever the hour, the demo opens on a low
// battery, a pump in an outage, one that is wearing, one whose yield has
// fallen and a site that is not connected.
func plan(opts Options, now time.Time) []*station {
	since, busy := now.Add(-time.Duration(opts.Days)*day).Truncate(time.Hour), now.Add(-warmUp)
	place := sitefile.Place{Name: "Kurnool substation", Region: "south-asia", Zone: "Asia/Kolkata", Lat: 15.8, Lon: 78}
	sites := []*station{{
		Site:  sitefile.Site{Kind: sitefile.Substation, ID: "substation", Place: place, Every: time.Second},
		since: since,
		model: device.NewSubstation(device.SubstationOptions{
			Seed: opts.Seed << 16, Since: since, Lon: place.Lon, Busy: busy,
			Charger: device.Outage{At: now.Add(-70 * time.Minute), Repair: 5 * time.Hour},
		}),
	}}
	var pumps []device.PumpOptions
	for i := range opts.Pumps {
		place, village := placeOf(i, opts.Pumps)
		place.Name += " pump"
		pump := device.PumpOptions{Seed: opts.Seed<<16 + uint64(i) + 1, Since: since, Lat: place.Lat, Lon: place.Lon, Weather: opts.Seed}
		pump.Night = []device.Night{device.Awake, device.Silent, device.Awake, device.NoValue, device.Awake}[i%5]
		if i < busyPumps {
			pump.Busy = busy
		}
		if village == 0 {
			pump.Loss = device.Loss{At: now.Add(-9 * day), Part: 0.5}
		}
		pumps = append(pumps, pump)
		sites = append(sites, &station{
			Site:  sitefile.Site{Kind: sitefile.Pump, ID: fmt.Sprintf("pump-%02d", i+1), Place: place, Every: pumpEvery, Water: true},
			model: device.NewPump(pump), since: since, onLine: pump.Night == device.Silent || i == 0, shaded: village == 0,
		})
	}
	if last := len(pumps) - 1; last > 0 {
		sites[1+last].offline, pumps = true, pumps[:last]
	}
	// Spare the busy pumps, if there are others.
	first := 0
	if len(pumps) > busyPumps {
		first = busyPumps
	}
	breakOne(sites[1+first:], pumps[first:], now)
	wearOne(sites[1:], pumps, now)
	return append(sites, plant(opts.Seed<<16+maxPumps+1, since, now)...)
}

// placeOf puts a few of the last pumps but one in villages around the first, so
// that they have neighbours. village counts those from 0, and is -1 for any other.
func placeOf(i, pumps int) (_ sitefile.Place, village int) {
	villages := [...]struct {
		name     string
		lat, lon float64
	}{{"Rapthadu", 14.6, 77.6}, {"Garladinne", 14.8, 77.6}, {"Kuderu", 14.7, 77.4}, {"Singanamala", 14.8, 77.7}}
	village = pumps - 2 - i
	if village < 0 || village >= min(len(villages), pumps/2-1) {
		return sitefile.Nth(i), -1
	}
	place := sitefile.Nth(0)
	place.Name, place.Lat, place.Lon = villages[village].name, villages[village].lat, villages[village].lon
	return place, village
}

// plant is the two stations that have live models.
func plant(seed uint64, since, now time.Time) []*station {
	grid := sitefile.Place{Name: "Nellore grid station", Region: "south-asia", Zone: "Asia/Kolkata", Lat: 14.4, Lon: 80}
	hydro := sitefile.Place{Name: "Embu hydro station", Region: "africa", Zone: "Africa/Nairobi", Lat: -0.5, Lon: 37.5}
	return []*station{{
		Site:  sitefile.Site{Kind: sitefile.Twin, ID: gridSite, Place: grid, Every: time.Second},
		model: device.NewTwin(device.TwinOptions{Seed: seed, Since: since, Lon: grid.Lon, Busy: now.Add(firstTrip)}), since: since,
	}, {
		Site:  sitefile.Site{Kind: sitefile.Hydro, ID: hydroSite, Place: hydro, Every: 2 * time.Second},
		model: device.NewHydro(seed+1, since), since: since,
	}}
}

// wearOne has a pump begin to wear five days ago, and trip in some days more.
// It picks the first that has had no other trouble of late.
func wearOne(sites []*station, pumps []device.PumpOptions, now time.Time) {
	for i, pump := range pumps {
		pump.Worn = device.Wear{At: now.Add(-5 * day), Lasts: 80 * time.Hour}
		worn := device.NewPump(pump)
		lately := worn.Books(now.Add(-7*day), now.Add(2*time.Hour))[device.PumpAsset]
		if pump.Trip.At.IsZero() && !sites[i].shaded && len(lately.Wears) == 1 && lately.Hours(wire.ForcedOutage) == 0 {
			sites[i].model, sites[i].wearing = worn, true
			return
		}
	}
}

// breakOne trips the pump that was running most recently as of half an hour
// ago, and keeps it out for hours to come.
func breakOne(sites []*station, pumps []device.PumpOptions, now time.Time) {
	chosen, at := 0, time.Time{}
	for i := range pumps {
		for _, run := range sites[i].model.Books(sites[i].since, now.Add(-30*time.Minute))[device.PumpAsset].Intervals {
			if last := run.To.Add(-time.Second); run.State == wire.InService && last.After(at) {
				chosen, at = i, last
			}
		}
	}
	pumps[chosen].Trip = device.Outage{At: at, Repair: now.Add(4 * time.Hour).Sub(at)}
	sites[chosen].model = device.NewPump(pumps[chosen])
}
