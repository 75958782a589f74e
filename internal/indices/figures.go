package indices

import (
	"cmp"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Tally sums hours and starts over any number of assets, so that a group's
// figure divides summed hours and is no mean of percentages.
type Tally struct {
	millis [len(wire.AssetStates)]float64
	starts Starts
	assets int

	failures int
	derated  float64 // available ms, times the fraction of capacity lost

	meters          int
	energy          float64 // kWh
	rated, possible float64 // kWh made by assets with a capacity, and what it allowed
	totals          []Total // of the other counters, in order
}

// Total is what the counters of one name and unit gained.
type Total struct {
	Name  string  `json:"name"`
	Unit  string  `json:"unit"`
	Total float64 `json:"total"`
}

// The counters that have figures of their own.
const (
	Energy = "energy"
	Water  = "water"
	// WaterUnit is that of the figure.
	WaterUnit = "m3"
)

// AddTotal counts what a counter of something other than energy gained.
func (t *Tally) AddTotal(more Total) {
	i, found := slices.BinarySearchFunc(t.totals, more, func(a, b Total) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Unit, b.Unit)) })
	if found {
		t.totals[i].Total += more.Total
	} else {
		t.totals = slices.Insert(t.totals, i, more)
	}
}

// Starts counts attempts to start.
type Starts struct {
	Attempted  int `json:"attempted"`
	Successful int `json:"successful"`
}

// Add counts one asset over span.
func (t *Tally) Add(h History, span Span) { t.AddLife(h, span, Span{math.MinInt64, math.MaxInt64}) }

// AddLife is Add for an asset that its site had only during life. Outside that,
// unknown time is not the asset's, so adding or removing one changes no other month.
func (t *Tally) AddLife(h History, span, life Span) {
	there := life.From <= span.From && span.From < life.To
	h.walk(span, func(in Interval) {
		if in.State == wire.Unknown {
			in.Span = in.Within(life)
		}
		t.millis[in.State.Code()] += float64(in.To - in.From)
		there = there || in.From < in.To
	})
	if there {
		t.assets++
	}
	t.failures += h.failures(span)
	for _, n := range h.Notes {
		if n.State != wire.Unknown && !n.State.Outage() {
			t.derated += n.Within(span).Hours() * Hour * n.Derating / 100
		}
	}
	for _, s := range h.Starts {
		if span.Contains(s.T) {
			t.starts.Attempted++
			if s.OK {
				t.starts.Successful++
			}
		}
	}
}

// failures counts the entries into a forced outage from another known state.
// An outage on both sides of unknown time is one outage.
func (h History) failures(span Span) (n int) {
	previous := wire.Unknown
	for _, c := range h.Changes {
		if c.State == wire.ForcedOutage && previous != wire.ForcedOutage && previous != wire.Unknown && span.Contains(c.T) {
			n++
		}
		if c.State != wire.Unknown {
			previous = c.State
		}
	}
	return n
}

// AddEnergy counts what an asset made, in kWh, and what it could have made at
// its capacity: 0 if that is not known.
func (t *Tally) AddEnergy(made, possible float64) {
	t.meters++
	t.energy += made
	if possible > 0 {
		t.rated, t.possible = t.rated+made, t.possible+possible
	}
}

// Merge counts what was added to other.
func (t *Tally) Merge(other *Tally) {
	for i, ms := range other.millis {
		t.millis[i] += ms
	}
	t.starts.Attempted += other.starts.Attempted
	t.starts.Successful += other.starts.Successful
	t.assets += other.assets
	t.failures += other.failures
	t.derated += other.derated
	t.meters += other.meters
	t.energy += other.energy
	t.rated += other.rated
	t.possible += other.possible
	for _, total := range other.totals {
		t.AddTotal(total)
	}
}

// Figures are percentages, nil where the divisor is zero. Period hours are
// all but the unknown ones.
type Figures struct {
	AF       *float64 `json:"af"`        // available / period
	UF       *float64 `json:"uf"`        // in any outage / period
	SF       *float64 `json:"sf"`        // in service / period
	SR       *float64 `json:"sr"`        // successful / attempted starts
	SystemAF *float64 `json:"system_af"` // available and with resource / period
	FOR      *float64 `json:"for"`       // forced / (forced + in service)
	FOF      *float64 `json:"fof"`       // forced / period
	POF      *float64 `json:"pof"`       // planned / period
	Coverage *float64 `json:"coverage"`  // period / the whole range

	EAF            *float64 `json:"eaf"`             // available, less what was derated / period
	CapacityFactor *float64 `json:"capacity_factor"` // energy / what the capacity allowed
	Energy         *float64 `json:"energy" doc:"kWh"`
	Water          *float64 `json:"water"`              // m³; nil without a counter
	Counters       []Total  `json:"counters,omitempty"` // the others
	Failures       int      `json:"failures"`
	MTBF           *float64 `json:"mtbf" doc:"Hours"`
	MTTR           *float64 `json:"mttr" doc:"Hours"`

	Hours  map[wire.AssetState]float64 `json:"hours" required:"true"`
	Starts Starts                      `json:"starts"`
	Assets int                         `json:"assets"`
}

// Figures divides what has been added.
func (t *Tally) Figures() Figures {
	in := func(s wire.AssetState) float64 { return t.millis[s.Code()] }
	service, forced := in(wire.InService), in(wire.ForcedOutage)
	ready := service + in(wire.Reserve)
	available := ready + in(wire.NoResource)
	out := forced + in(wire.MaintenanceOutage) + in(wire.PlannedOutage)
	period := available + out

	hours := make(map[wire.AssetState]float64, len(t.millis))
	for _, s := range wire.AssetStates {
		hours[s] = in(s) / Hour
	}
	var energy *float64
	if t.meters > 0 {
		energy = new(t.energy)
	}
	var water *float64
	var others []Total
	for _, total := range t.totals {
		if total.Name == Water && total.Unit == WaterUnit {
			water = new(total.Total)
		} else {
			others = append(others, total)
		}
	}
	return Figures{
		AF:       percent(available, period),
		UF:       percent(out, period),
		SF:       percent(service, period),
		SR:       percent(float64(t.starts.Successful), float64(t.starts.Attempted)),
		SystemAF: percent(ready, period),
		FOR:      percent(forced, forced+service),
		FOF:      percent(forced, period),
		POF:      percent(in(wire.PlannedOutage), period),
		Coverage: percent(period, period+in(wire.Unknown)),
		Hours:    hours,
		Starts:   t.starts,
		Assets:   t.assets,

		EAF:            percent(available-t.derated, period),
		CapacityFactor: percent(t.rated, t.possible),
		Energy:         energy,
		Water:          water,
		Counters:       others,
		Failures:       t.failures,
		MTBF:           ratio(service/Hour, float64(t.failures)),
		MTTR:           ratio(forced/Hour, float64(t.failures)),
	}
}

func percent(part, whole float64) *float64 { return ratio(100*part, whole) }

func ratio(part, whole float64) *float64 {
	if whole == 0 || math.IsInf(part/whole, 0) {
		return nil
	}
	return new(part / whole)
}
