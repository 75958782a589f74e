package livemodel

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxRestorations bounds how many repairs are compared.
const maxRestorations = 16

// Assessment is a model's present risk and the reasons for it.
type Assessment struct {
	// Risk is the chance of being down, or short of the demand, at some time within
	// Hours. It is nil if the model could not be evaluated, and Problem says why.
	Risk    *float64 `json:"risk"`
	Hours   float64  `json:"hours"`
	Problem string   `json:"problem,omitempty"`
	Down    bool     `json:"down"` // now
	Storm   *Storm   `json:"storm"`
	Warned  []string `json:"warned"` // the assets whose standing warnings raise the risk
	// Doubts say what is not known of the present. RiskIfOut is the risk if every
	// asset in doubt were in a forced outage.
	Doubts     []string      `json:"doubts"`
	RiskIfOut  *float64      `json:"risk_if_out,omitempty"`
	Restore    []Restoration `json:"restore"` // the best first
	Components []Component   `json:"components"`
	Notes      []string      `json:"notes"`
}

// Restoration is the risk that would be left with one unit back at full output.
type Restoration struct {
	Name  string  `json:"name"`  // of the asset, or of a component that has none
	State string  `json:"state"` // that it is in
	Risk  float64 `json:"risk"`

	after Moment
}

// blank is the assessment of a model that has not been solved.
func blank(hours float64, s situation) Assessment {
	return Assessment{Hours: hours, Storm: s.storm, Warned: s.warnedAssets(), Doubts: s.doubts, Restore: []Restoration{}, Components: []Component{}, Notes: []string{}}
}

func (p *plan) assess(ctx context.Context, s situation) (Assessment, error) {
	a := blank(p.within(p.Horizon), s)
	times := []float64{0, a.Hours}
	now, err := p.solve(ctx, scenario{situation: s}, times, expected)
	if err != nil {
		return a, err
	}
	a.Risk, a.Down, a.Components, a.Notes = new(now.last().Risk), now.moments[0].Unavailability > 1-1e-9, now.components, now.notes
	// The risk stands even if there is no time left for what follows.
	if worst, unsure := s.doubtsOut(); unsure {
		if o, err := p.solve(ctx, scenario{situation: worst}, times, expected); err == nil {
			a.RiskIfOut = new(o.last().Risk)
		}
	}
	for r, restored := range restorations(s, now.components) {
		o, err := p.solve(ctx, scenario{situation: restored}, times, expected)
		if err != nil || len(a.Restore) == maxRestorations {
			a.Notes = append(a.Notes, "Not every repair was compared.")
			break
		}
		r.Risk, r.after = o.last().Risk, o.last()
		a.Restore = append(a.Restore, r)
	}
	// Where no one repair is enough the risks tie at 1, and the best brings the supply back soonest.
	slices.SortStableFunc(a.Restore, func(x, y Restoration) int {
		return cmp.Or(cmp.Compare(rounded(x.Risk, 9), rounded(y.Risk, 9)), cmp.Compare(rounded(x.after.Unavailability, 9), rounded(y.after.Unavailability, 9)))
	})
	return a, nil
}

// doubtsOut puts every unit that may or may not work into a forced outage.
func (s situation) doubtsOut() (_ situation, changed bool) {
	for i, p := range s.parts {
		for j, u := range p.units {
			if u.Unsure && !u.out() {
				s, changed = s.with(i, func(p *part) { p.units[j].State, p.units[j].Age = wire.ForcedOutage, 0 }), true
			}
		}
	}
	return s, changed
}

// restorations yields each unit that is out or derated, with the situation once it is back.
func restorations(s situation, components []Component) func(func(Restoration, situation) bool) {
	return func(yield func(Restoration, situation) bool) {
		for i, c := range components {
			if c.State != "" && c.Condition != up && (len(c.Units) == 0 || !c.Units[0].out()) {
				r := Restoration{Name: c.Label, State: c.State}
				if len(c.Units) > 0 {
					r.Name = c.Units[0].Asset
				}
				if !yield(r, s.with(i, func(p *part) { p.reading = nil })) {
					return
				}
			}
			for j, u := range c.Units {
				back := func(p *part) {
					p.units[j].State, p.units[j].Age = wire.InService, 0
					if c.State != "" {
						p.reading = nil
					}
				}
				if u.out() && !yield(Restoration{Name: u.Asset, State: string(u.State)}, s.with(i, back)) {
					return
				}
			}
		}
	}
}

// percent writes a chance with two digits, and never rounds it to certainty.
func percent(p float64) string {
	switch {
	case p > 0 && p < 1e-8:
		return "below 0.000001%"
	case p >= 0.995 && p < 1-1e-9:
		return "above 99%"
	default:
		return strconv.FormatFloat(rounded(100*p, 2), 'f', -1, 64) + "%"
	}
}

// named words an asset for an alarm at `site`. Whoever sees that alarm may not
// see the model's other sites, so an asset there goes by its component.
func (a Assessment) named(asset, site string) string {
	for _, c := range a.Components {
		if Ref(asset).Site != site && slices.ContainsFunc(c.Units, func(u Unit) bool { return u.Asset == asset }) {
			return c.Label + " at another site"
		}
	}
	return strings.TrimPrefix(asset, site+"/")
}

// causes says what is out or under warning, and what the weather is.
func (p *plan) causes(a Assessment, site string) string {
	const listed = 4
	var parts []string
	for _, r := range a.Restore[:min(len(a.Restore), listed)] {
		parts = append(parts, a.named(r.Name, site)+" "+strings.ReplaceAll(r.State, "_", " "))
	}
	if more := len(a.Restore) - listed; more > 0 {
		parts = append(parts, fmt.Sprintf("%d more", more))
	}
	for _, asset := range a.Warned[:min(len(a.Warned), listed)] {
		parts = append(parts, a.named(asset, site)+" under warning")
	}
	if a.Storm != nil && len(p.sites) > 1 {
		parts = append(parts, "storm")
	} else if a.Storm != nil {
		parts = append(parts, "storm ("+a.Storm.Why+")")
	}
	if len(a.Doubts) > 0 {
		parts = append(parts, "some states not known")
	}
	if len(parts) == 0 {
		return "Nothing is out."
	}
	return "Why: " + strings.Join(parts, ", ") + "."
}

// warning is the text of the alarm. What to do comes before the causes, which may be cut short.
func (p *plan) warning(a Assessment, site string) string {
	text := fmt.Sprintf("%s: %s risk of an outage in %g h, limit %s.", p.Name, percent(*a.Risk), a.Hours, percent(p.Limit))
	if a.Down {
		text = p.Name + " is down."
	}
	if len(a.Restore) > 0 {
		first := a.Restore[0]
		text += fmt.Sprintf(" Restore %s first (risk then %s).", a.named(first.Name, site), percent(first.Risk))
	}
	return text + " " + p.causes(a, site)
}
