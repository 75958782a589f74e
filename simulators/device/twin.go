package device

import (
	"fmt"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Rates per hour at a station with two transformers.
const (
	stormBegins  = 1.0 / 200
	stormEnds    = 1.0 / 8
	calmFailure  = 1.0 / 900
	stormFailure = 1.0 / 45
	twinRepair   = 1.0 / 12
)

// A busy station's second transformer trips this often and for this long, in
// seconds.
const (
	stagedEvery = 12 * minute
	stagedLasts = 2 * minute
)

// TwinAsset is the name of a transformer, counted from 0, in the books.
func TwinAsset(i int) string { return fmt.Sprintf("T%d", i+1) }

// TwinOptions describe one station with two transformers.
type TwinOptions struct {
	Seed  uint64
	Since time.Time // when the books open
	Lon   float64   // degrees east, for the daily load curve

	// Busy, if set, is when the second transformer begins to trip every
	// twelve minutes, for two.
	Busy time.Time
}

// Twin is the I/O node of a station whose two transformers share a load that
// either can carry. They fail more often in storms.
type Twin struct {
	opts  TwinOptions
	noise noise

	mu           sync.Mutex
	storm        *repairable
	transformers [2]*repairable
}

// NewTwin draws the storms and the faults from the seed.
func NewTwin(opts TwinOptions) *Twin {
	s := &Twin{opts: opts, noise: noise(mix(opts.Seed))}
	s.storm = newRepairable(newDice(opts.Seed, 1), opts.Since, stormBegins, stormEnds, Outage{})
	s.transformers = [...]*repairable{s.exposed(newDice(opts.Seed, 2), never), s.exposed(newDice(opts.Seed, 3), orNever(opts.Busy))}
	return s
}

// exposed is a transformer. Its faults are drawn at the stormy rate, and most
// of those in calm weather are passed over.
func (s *Twin) exposed(d dice, staged int64) *repairable {
	return failing(s.opts.Since, func(from int64) (at, takes int64) {
		for at = from + d.wait(stormFailure); !s.storm.out(at) && d.Float64() >= calmFailure/stormFailure; {
			at += d.wait(stormFailure)
		}
		for staged <= from {
			staged += stagedEvery
		}
		if staged < at {
			return staged, stagedLasts
		}
		return at, d.wait(twinRepair)
	})
}

// Registers implements Model.
func (*Twin) Registers() []Register { return twinRegisters[:] }

var twinRegisters = [...]Register{
	{Name: "load", Table: site.Input, Address: 0, Type: site.Uint16, Decimals: 2},
	{Name: "wind_speed", Table: site.Input, Address: 1, Type: site.Uint16, Decimals: 1},
	{Name: "t1_load", Table: site.Input, Address: 2, Type: site.Uint16, Decimals: 2},
	{Name: "t1_breaker", Table: site.Discrete, Address: 0, Type: site.Bool},
	{Name: "t1_protection", Table: site.Discrete, Address: 1, Type: site.Bool},
	{Name: "t2_load", Table: site.Input, Address: 3, Type: site.Uint16, Decimals: 2},
	{Name: "t2_breaker", Table: site.Discrete, Address: 2, Type: site.Bool},
	{Name: "t2_protection", Table: site.Discrete, Address: 3, Type: site.Bool},
}

// Read implements Model. The wind is under 12 m/s, or over 18 m/s in a storm.
func (s *Twin) Read(t time.Time) []float64 {
	const peakMW = 18
	s.mu.Lock()
	defer s.mu.Unlock()
	at := t.Unix()
	wind := 1 + 7*s.noise.channel(1).smooth(float64(at), 5*hour) + 3*s.noise.channel(2).smooth(float64(at), 20)
	if s.storm.out(at) {
		wind += 18
	}
	carrying := flag(!s.transformers[0].out(at)) + flag(!s.transformers[1].out(at))
	load := min(1, carrying) * peakMW * demand(s.noise.channel(3), at, s.opts.Lon)
	values := []float64{load, wind}
	for _, transformer := range s.transformers {
		out := transformer.out(at)
		values = append(values, flag(!out)*load/max(1, carrying), flag(!out), flag(out))
	}
	return round(twinRegisters[:], values)
}

// Changes implements Model.
func (s *Twin) Changes(from, to time.Time) []time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return merged(s.storm.changes(from, to), s.transformers[0].changes(from, to), s.transformers[1].changes(from, to))
}

// Books implements Model.
func (s *Twin) Books(from, to time.Time) map[string]Books {
	s.mu.Lock()
	defer s.mu.Unlock()
	return map[string]Books{TwinAsset(0): s.transformers[0].within(from, to), TwinAsset(1): s.transformers[1].within(from, to)}
}
