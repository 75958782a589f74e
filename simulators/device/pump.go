package device

import (
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// PumpAsset is the name of the asset in a pump's books.
const PumpAsset = "pump"

// Night is what a drive does once its panels are dark.
type Night int

const (
	Awake   Night = iota // it has a battery and answers as usual
	Silent               // it does not answer
	NoValue              // its measurements hold no-value codes
)

// PumpRates are the true rates of one pump.
type PumpRates struct {
	Failure     float64 // sudden trips per running hour
	Wear        float64 // onsets of wear per running hour without it
	FailedStart float64 // the chance that a start fails
	Repair      float64 // repairs per hour of outage, day and night
}

// PumpOptions describe one pump.
type PumpOptions struct {
	Seed     uint64
	Since    time.Time // when the books open
	Lat, Lon float64   // degrees north and east
	Night    Night
	// Weather decides the clouds, rain and warmth. Pumps that have the same, and
	// stand in the same square degree, share them.
	Weather uint64

	// Busy, if set, is when the pump begins to start and stop every few minutes
	// instead of every few hours. Each start then fails a hundredth as often.
	Busy time.Time
	// Trip, if set, is an extra fault, at the first running moment from Trip.At.
	Trip Outage
	// Worn, if set, is an extra spell of wear, from the first running moment
	// from Worn.At. It takes the place of any that is under way.
	Worn Wear
	// Loss, if set, takes a part of the array's power from Loss.At on.
	Loss Loss
}

// Pump is a solar pump with its variable-frequency drive.
type Pump struct {
	opts    PumpOptions
	rates   PumpRates
	ratedKW float64 // the drive's output at 50 Hz
	noise   noise
	first   counters // at Since

	climate    climate
	dustPerDay float64

	mu       sync.Mutex
	schedule *pumpSchedule
	timeline timeline[pumpState]
	counted  counters // at the knot below
	knot     int64
	sky      [2]skyAt // the last even and odd knots worked out
	dusted   int64    // the day that dust is of
	dust     float64
}

// NewPump draws a pump's size, age and rates from its seed.
func NewPump(opts PumpOptions) *Pump {
	d := newDice(opts.Seed, 0)
	p := &Pump{opts: opts, noise: noise(mix(opts.Seed))}
	p.rates = PumpRates{Failure: 1 / d.spread(120, 600), FailedStart: d.spread(0.004, 0.04), Repair: 1 / d.spread(4, 24)}
	p.ratedKW = []float64{3.7, 5.5, 7.5, 11}[d.IntN(4)]
	p.first.hours = d.spread(200, 6000)
	p.first.inputKWh = 0.65 * p.ratedKW * p.first.hours
	p.rates.Wear = 1 / d.spread(500, 2000)
	p.climate, p.dustPerDay, p.dusted = newClimate(opts.Weather, opts.Lat, opts.Lon), d.spread(leastDust, mostDust), never
	p.rewind()
	p.schedule = newPumpSchedule(opts, p.rates)
	p.timeline = timeline[pumpState]{steps: []step[pumpState]{p.schedule.first()}, next: p.schedule.next}
	return p
}

// RatedKW is the drive's output at 50 Hz.
func (p *Pump) RatedKW() float64 { return p.ratedKW }

// Rates gives the truth that a fit to this pump's history should find.
func (p *Pump) Rates() PumpRates { return p.rates }

// Changes implements Model.
func (p *Pump) Changes(from, to time.Time) []time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.timeline.changes(from, to)
}

// Books implements Model.
func (p *Pump) Books(from, to time.Time) map[string]Books {
	p.mu.Lock()
	defer p.mu.Unlock()
	changes := p.timeline.changes(from, to)
	return map[string]Books{PumpAsset: p.schedule.books.within(from, to, changes, func(at int64) wire.AssetState {
		return p.timeline.at(at).state.asset()
	})}
}
