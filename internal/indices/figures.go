package indices

import "github.com/forewarn-ews/forewarn/internal/wire"

// Tally sums hours and starts over any number of assets, so that a group's
// figure divides summed hours and is no mean of percentages.
type Tally struct {
	millis [len(wire.AssetStates)]float64
	starts Starts
	assets int
}

// Starts counts attempts to start.
type Starts struct {
	Attempted  int `json:"attempted"`
	Successful int `json:"successful"`
}

// Add counts one asset over span.
func (t *Tally) Add(h History, span Span) {
	t.assets++
	for _, in := range h.Timeline(span) {
		t.millis[in.State.Code()] += float64(in.To - in.From)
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

	Hours  map[wire.AssetState]float64 `json:"hours"`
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
	}
}

func percent(part, whole float64) *float64 {
	if whole == 0 {
		return nil
	}
	return new(100 * part / whole)
}
