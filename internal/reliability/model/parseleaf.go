package model

import (
	"maps"
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// readLeaf reads v, the key that introduces a leaf. around holds the keys beside it.
func readLeaf(v value, around section) *Leaf {
	l := new(Leaf)
	switch Kind(v.key) {
	case KindFixed:
		l.Up = v.probability()
		if v.p.err == nil {
			l.Down = Complement(v.text(), l.Up)
		}
	case KindLevels:
		l.Levels = readLevels(v)
	case KindLife:
		l.Life = new(readDist(v))
		if around.get("repair").given() {
			l.Repair = new(readDist(around.get("repair")))
		}
	case KindStandby:
		l.Standby = new(readStandby(v, phase{}))
	case KindLoadSharing:
		l.LoadSharing = new(readLoadSharing(v, phase{}))
	case KindPhased:
		l.Phased = readPhased(v.section("durations", "subsystems"))
	case KindSpares:
		l.Spares = readSpares(v)
	case KindMarkov:
		l.Markov = readMarkov(v.section(chainKeys...))
	case KindSemiMarkov:
		l.SemiMarkov = readSemiMarkov(v.section("states", "start", "transitions"))
	case KindWeather:
		s := v.section("normal", "stormy")
		l.Weather = &WeatherStandby{readWeather(s.need("normal")), readWeather(s.need("stormy"))}
	case KindOneCrew:
		l.OneCrew = readOneCrew(v.section("units", "common_cause"))
	default: // a chain without its wrapper
		l.Markov = readMarkov(around)
	}
	return l
}

func readLevels(v value) []LevelProb {
	table := map[Level]float64{}
	var total float64
	for _, row := range v.list(1, maxStates) {
		if cells := row.list(2, 2); cells != nil {
			level, p := cells[0].level(), cells[1].probability()
			total += p
			if p > 0 {
				table[level] += p
			}
		}
	}
	total = v.addsUpToOne(total)
	var rows []LevelProb
	for _, level := range slices.Sorted(maps.Keys(table)) {
		rows = append(rows, LevelProb{level, table[level] / total})
	}
	return rows
}

// phase is one phase of a mission. The zero value stands for no mission.
type phase struct{ index, count int }

// pick returns this phase's value from a key that may list one for each.
func (ph phase) pick(v value) value {
	if ph.count > 0 && v.is(yaml.List) {
		if len(v.node.Items) == ph.count {
			return value{v.p, v.node.Items[ph.index], v.key}
		}
		v.fail("the list has %d items and needs %d, one for each phase", len(v.node.Items), ph.count)
	}
	return v
}

// group reads the keys that standby and load_sharing have in common.
func (ph phase) group(s section) (units, need int, life Dist) {
	units = s.need("units").whole(1, maxUnits)
	if ph.count == 0 {
		return units, s.need("need").whole(1, units), readSmooth(s.need("life"))
	}
	s.refuse("cannot be used in a phased mission", "factors", "method")
	life = Dist{Family: Exponential, Rate: readRate(ph.pick(exponential(s.need("life"))), true)}
	return units, ph.pick(s.need("need")).whole(0, units), life
}

func readStandby(v value, ph phase) Standby {
	s := v.section("units", "need", "life", "dormant", "switch", "method")
	b := Standby{Switch: 1}
	b.Units, b.Need, b.Life = ph.group(s)
	if v := s.get("dormant"); v.given() {
		b.Dormant = readRate(ph.pick(exponential(v)), true)
		if b.Life.Family != Exponential {
			v.fail("warm spares need an exponential life; for other lives use a spares block")
		}
	}
	if v := s.get("switch"); v.given() {
		b.Switch = v.probability()
	}
	if v := s.get("method"); v.given() {
		b.Approximate = v.word("exact", "rayleigh_approximation") != "exact"
		if b.Approximate && b.Life.Family != Rayleigh {
			v.fail("rayleigh_approximation needs a rayleigh life")
		}
	}
	return b
}

func readLoadSharing(v value, ph phase) LoadSharing {
	s := v.section("units", "need", "life", "switch", "factors", "law", "alpha", "load")
	var b LoadSharing
	b.Units, b.Need, b.Life = ph.group(s)
	spare := b.Units - b.Need
	switch v := s.get("switch"); {
	case !v.given():
		b.Switch = slices.Repeat([]float64{1}, spare)
	case v.is(yaml.List) && ph.count == 0:
		b.Switch = v.each(spare, value.probability)
	default:
		b.Switch = slices.Repeat([]float64{v.probability()}, spare)
	}
	how := s.oneOf("factors", "law")
	if how.key == "factors" {
		s.refuse(`goes with "law", not with "factors"`, "alpha", "load")
		b.Factors = how.each(spare+1, value.factor)
		return b
	}
	b.Law, b.Alpha = how.word("power", "exponential"), s.need("alpha").number()
	load := ph.pick(s.need("load"))
	b.Load = load.notNegative(load.number())
	if ph.count == 0 {
		load.positive(b.Load)
	}
	if !b.applyLaw() {
		s.get("alpha").fail("with this load the law multiplies the hazard by more than 1e100")
	}
	return b
}

// applyLaw fills Factors from the law. It reports whether they are in range.
func (b *LoadSharing) applyLaw() bool {
	b.Factors = make([]float64, b.Units-max(b.Need, 1)+1)
	for i := range b.Factors {
		z := b.Load / float64(b.Units-i)
		if b.Law == "power" {
			b.Factors[i] = math.Pow(z, b.Alpha)
		} else {
			b.Factors[i] = math.Exp(b.Alpha * z)
		}
	}
	return slices.Max(b.Factors) <= 1e100
}

func readPhased(s section) *Phased {
	mission := new(Phased)
	for _, v := range s.need("durations").list(1, maxStages) {
		mission.Durations = append(mission.Durations, v.duration())
	}
	for _, v := range s.need("subsystems").list(1, maxStages) {
		var sub Subsystem
		body := v.section("standby", "load_sharing").oneOf("standby", "load_sharing")
		for i := 0; i < len(mission.Durations) && s.p.err == nil; i++ {
			units := 0
			ph := (phase{i, len(mission.Durations)})
			if body.key == "standby" {
				sub.Standby = append(sub.Standby, readStandby(body, ph))
				units = sub.Standby[i].Units
			} else {
				sub.LoadSharing = append(sub.LoadSharing, readLoadSharing(body, ph))
				units = sub.LoadSharing[i].Units
			}
			s.p.steps += 1 + units/10
			if s.p.steps > 10*MaxBlocks {
				s.fail("the missions have too many phases, subsystems and units")
			}
		}
		mission.Subsystems = append(mission.Subsystems, sub)
	}
	return mission
}

func readSpares(v value) []Spare {
	var spares []Spare
	for i, unit := range v.list(1, maxSpares) {
		s := unit.section("dormant", "active")
		if i == 0 {
			s.refuse("the first unit starts active, so it has no dormant clocks", "dormant")
		}
		spares = append(spares, Spare{readClocks(s.get("dormant")), readClocks(s.get("active"))})
	}
	return spares
}

func readClocks(v value) (c Clocks) {
	if !v.given() {
		return c
	}
	s := v.section("local", "global")
	if v := s.get("local"); v.given() {
		c.Local = new(readSmooth(v))
	}
	if v := s.get("global"); v.given() {
		c.Global = new(readSmooth(v))
	}
	return c
}

func readWeather(v value) Weather {
	s := v.section("life", "dormant", "repair", "lasts")
	rate := func(v value) float64 { return readRate(exponential(v), true) }
	w := Weather{Life: rate(s.need("life")), Repair: rate(s.need("repair")), Change: rate(s.need("lasts"))}
	if v := s.get("dormant"); v.given() {
		w.Dormant = rate(v)
	}
	return w
}

func readOneCrew(s section) *OneCrew {
	crew := new(OneCrew)
	if v := s.get("common_cause"); v.given() {
		crew.CommonCause = v.probability()
	}
	chained := crew.CommonCause == 0
	var ageing value
	for i, v := range s.need("units").list(2, 2) {
		unit := v.section("life", "repair")
		u := Repairable{readDist(unit.need("life")), readDist(unit.need("repair"))}
		crew.Units[i], chained = u, chained && u.Life.PH() && u.Repair.PH()
		if u.Life.Family != Exponential && !ageing.given() {
			ageing = unit.get("life")
		}
	}
	if ageing.given() && !chained {
		ageing.fail("must be exponential, unless every life and repair is exponential or phase_type and common_cause is 0")
	}
	return crew
}
