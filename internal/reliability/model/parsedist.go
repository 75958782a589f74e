package model

import (
	"math"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

var families = []string{"exponential", "weibull", "rayleigh", "gamma", "normal", "lognormal", "deterministic", "phase_type"}

// familyOf reads the `dist` key, on which the other keys depend.
func familyOf(v value) Family {
	if !v.is(yaml.Map) {
		v.fail("expected a distribution, such as {rate: 0.1/yr} or {dist: weibull, shape: 2, scale: 20yr}")
	}
	for _, entry := range v.named() {
		if fold(entry.key) == "dist" {
			return Family(entry.word(families...))
		}
	}
	return Exponential
}

func readDist(v value) Dist {
	d := Dist{Family: familyOf(v)}
	switch d.Family {
	case Exponential:
		d.Rate = readRate(v.section("dist", "rate", "mean").oneOf("rate", "mean"), false)
	case Weibull, Gamma:
		s := v.section("dist", "shape", "scale")
		d.Shape, d.Scale = s.need("shape").factor(), s.need("scale").duration()
	case Rayleigh:
		d.Slope = v.section("dist", "slope").need("slope").factor()
	case Normal:
		s := v.section("dist", "mean", "sd")
		d.Mean, d.SD = s.need("mean").duration(), s.need("sd").duration()
	case Lognormal:
		s := v.section("dist", "median", "sigma")
		d.Median, d.Sigma = s.need("median").duration(), s.need("sigma").factor()
	case Deterministic:
		d.Value = v.section("dist", "value").need("value").duration()
	case PhaseType:
		readPhaseType(&d, v.section("dist", "start", "matrix"))
	}
	return d
}

// readRate reads the `rate` or `mean` of an exponential distribution.
func readRate(v value, mayBeZero bool) float64 {
	switch {
	case v.key == "mean":
		return 1 / v.duration()
	case mayBeZero:
		return v.notNegative(v.perHour())
	default:
		return v.positive(v.perHour())
	}
}

// exponential returns the `rate` or `mean` of a distribution that may be no other.
func exponential(v value) value {
	if family := familyOf(v); family != Exponential {
		v.fail("dist must be exponential here, not %s", family)
	}
	return v.section("dist", "rate", "mean").oneOf("rate", "mean")
}

// readSmooth reads a distribution that must have a density.
func readSmooth(v value) Dist {
	d := readDist(v)
	if d.Family == Deterministic {
		v.fail("dist cannot be deterministic in standby, load_sharing or spares")
	}
	return d
}

func readPhaseType(d *Dist, s section) {
	start, matrix := s.need("start"), s.need("matrix")
	n := len(start.list(1, maxPhases))
	d.Start = start.each(n, value.probability)
	var total float64
	for _, p := range d.Start {
		total += p
	}
	total = start.addsUpToOne(total)
	ends := make([]bool, n) // absorption can be reached from the phase
	for i, row := range matrix.list(n, n) {
		d.Start[i] /= total
		rates := row.each(n, value.perHour)
		var moves float64
		for j, rate := range rates {
			if j != i && rate < 0 {
				row.fail("row %d has a negative rate off the diagonal", i+1)
			} else if j != i {
				moves += rate
			}
		}
		exit, slack := -rates[i]-moves, 1e-14*math.Abs(rates[i]) // decimal rates do not add up exactly
		if exit < -100*slack {
			row.fail("row %d adds up to more than 0", i+1)
		} else {
			ends[i] = exit > slack
			if !ends[i] {
				rates[i] = -moves
			}
		}
		d.Matrix = append(d.Matrix, rates)
	}
	for range d.Matrix {
		for i, rates := range d.Matrix {
			for j, rate := range rates {
				ends[i] = ends[i] || rate > 0 && ends[j]
			}
		}
	}
	if i := slices.Index(ends, false); i >= 0 {
		matrix.fail("the time never ends from phase %d: it leads to no row that adds up to less than 0", i+1)
	}
}

// PH reports whether the distribution is the time to absorption of a chain.
func (d *Dist) PH() bool { return d.Family == Exponential || d.Family == PhaseType }
