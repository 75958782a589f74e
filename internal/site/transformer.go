package site

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/rules/thermal"
	"github.com/forewarn-ews/forewarn/internal/site/cond"
)

// The kinds of Calculation that a transformer has. Each ends its point's name.
const (
	HotSpot     = "hot_spot"
	TopOil      = "top_oil" // unless it is measured
	LossOfLife  = "loss_of_life"
	TimeToLimit = "time_to_limit"
)

const transformerKey = "transformer"

// What a transformer's inputs may be. Beyond that they are a fault's current or
// a sensor's fault, and the life that they would take could not be given back.
const (
	MaxLoad        = 3 // times the rated one
	MinTemperature = -80
	MaxAmbient     = 80
	MaxTopOil      = 200
)

// Transformer is a thermal model, which several calculated points share.
type Transformer struct {
	thermal.Model
	Cooling       thermal.Cooling
	Paper         thermal.Paper
	Load, Ambient *cond.Expr
	TopOil        *cond.Expr    // nil if it is not measured
	Rated         float64       // in the unit of Load
	Limit         float64       // of the hot spot
	AgedBefore    time.Duration // the life that it had used when it was first watched
}

func (t *Transformer) where(kind string) string {
	switch kind {
	case HotSpot:
		oil := "air at " + oneLine(t.Ambient)
		if t.TopOil != nil {
			oil = "oil at " + oneLine(t.TopOil)
		}
		return fmt.Sprintf("%s, load %s of %g, %s, %g K over the oil when rated", t.Cooling, oneLine(t.Load), t.Rated, oil, t.Gradient)
	case TopOil:
		return fmt.Sprintf("%g K over the air when rated", t.OilRise)
	case LossOfLife:
		return fmt.Sprintf("%s paper, from %g h", t.Paper, t.AgedBefore.Hours())
	}
	return fmt.Sprintf("until the hot spot is %g °C", t.Limit)
}

// transformerMark is the key that shows an entry to be a transformer, if it is
// one. So leaving out its cooling is one mistake, and not one for every other key.
func transformerMark(s *section) field {
	if _, rated := s.keys["rated"]; rated && !s.get(transformerKey).set() {
		return s.get("rated")
	}
	return s.get(transformerKey)
}

// addTransformer adds the points of an entry, whose name and basics are in entry.
func (l *loader) addTransformer(s *section, d *Device, entry Point) {
	t, name := &Transformer{}, s.get("name")
	for _, part := range []struct{ kind, unit, words string }{
		{HotSpot, "°C", "hot spot"}, {TopOil, "°C", "top oil"}, {LossOfLife, "h", "loss of life"}, {TimeToLimit, "min", "time to limit"},
	} {
		if part.kind == TopOil && s.get(TopOil).set() || part.kind != HotSpot && !l.countPoint(s, s) {
			continue
		}
		p := Point{Name: entry.Name + "_" + part.kind, Unit: part.unit, Label: cmp.Or(entry.Label, entry.Name) + " " + part.words,
			Address: &Calculation{Kind: part.kind, Transformer: t}}
		if part.kind == HotSpot || part.kind == TopOil {
			p.Deadband = entry.Deadband
		}
		if entry.Name == "" {
			p.Name = ""
		} else {
			name.claimFor("point of "+d.Name, p.Name)
		}
		l.wording += len(p.Label)
		l.addPoint(d, p)
	}
}

// claimFor is claim for a name that is made from this one.
func (f field) claimFor(kind, name string) {
	if first, taken := f.s.taken[[2]string{kind, strings.ToLower(name)}]; taken {
		f.fail("its point %s has a name that is already used on line %d", name, first.Line)
	} else {
		f.claim(kind, name)
	}
}

func readTransformer(s *section, t *Transformer) {
	defer s.done()
	for _, key := range []string{"unit", "states"} {
		if f := s.get(key); f.set() {
			f.fail("does not apply to a transformer, whose points are in °C, h and min")
		}
	}
	t.Cooling = readCooling(s.need(transformerKey))
	t.Load, t.Rated = s.need("load").condition(), s.need("rated").positive(1, maxFactor)
	t.Ambient, t.TopOil = s.need("ambient").temperature(MaxAmbient), s.get(TopOil).temperature(MaxTopOil)
	t.Paper = choose(s.get("paper"), thermal.Normal, thermal.Normal, thermal.Upgraded)
	t.Limit = s.get("limit").positive(120, 250)
	t.AgedBefore = s.get("aged").duration(0, 0, 200*365*day)

	m := thermal.Typical(t.Cooling)
	m.OilRise = s.get("oil_rise").positive(m.OilRise, 100)
	m.Gradient = s.get("hot_spot_gradient").positive(m.Gradient, 100)
	m.LossRatio = s.get("loss_ratio").positive(m.LossRatio, 1000)
	m.OilTime = s.get("oil_time").duration(m.OilTime, time.Minute, day)
	m.WindingTime = s.get("winding_time").duration(m.WindingTime, time.Minute, time.Hour)
	t.Model = m
}

// readCooling also takes a nameplate's four letters for pumped oil.
func readCooling(f field) thermal.Cooling {
	c := choose(f, thermal.ONAN, thermal.Distribution, thermal.ONAN, thermal.ONAF, thermal.OF, "OFAF", "OFWF", thermal.OD, "ODAF", "ODWF")
	if oil := c[:2]; oil == thermal.OF || oil == thermal.OD {
		return oil
	}
	return c
}

func (f field) positive(def, limit float64) float64 {
	v := f.number(def, maxFactor)
	if v <= 0 || v > limit {
		f.reject("must be above 0 and at most %g", limit)
		return def
	}
	return v
}

// temperature reads a formula in °C, and checks one that is only a number or a point.
func (f field) temperature(highest float64) *cond.Expr {
	e := f.condition()
	if e == nil {
		return nil
	}
	unit := strings.TrimSpace(strings.NewReplacer("°", "", "deg", "").Replace(strings.ToLower(f.s.points[oneLine(e)].Unit)))
	if slices.Contains([]string{"f", "k"}, unit) {
		f.reject("is in %s; write a formula that gives °C", f.s.points[oneLine(e)].Unit)
	}
	if v, err := parseNumber(e.String()); err == nil && (v < MinTemperature || v > highest) {
		f.reject("is not between %d and %g °C", MinTemperature, highest)
	}
	return e
}
