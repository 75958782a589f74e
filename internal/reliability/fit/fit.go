// Package fit estimates life distributions by maximum likelihood, from units
// that failed and units that still run. Times are in hours.
package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mathext"
)

// The distributions, as a model names them.
const (
	Exponential = "exponential"
	Weibull     = "weibull"
	Lognormal   = "lognormal"
	Gamma       = "gamma"
)

// DefaultConfidence is the usual level of the intervals.
const DefaultConfidence = 0.9

// fewFailures is the least number from which a shape is chosen unasked. With
// fewer, a near-vertical curve through them would win on likelihood alone.
const fewFailures = 3

// Life is what was seen of one unit, or of Count units alike.
type Life struct {
	Time   float64 // its age when it failed or was last seen running
	Failed bool
	Entry  float64 // its age when watching began, had it failed before which it would not be here
	Count  int64   // 0 means 1
	// Unseen is for how long before Time a failure may have come, when an
	// inspection found it: the time since the one before. 0 if it was seen to come.
	Unseen float64
}

// Interval bounds a parameter. An end is nil where the data set no limit.
type Interval [2]*float64

// Fit is one fitted distribution. A parameter that it lacks is 0.
type Fit struct {
	Dist string `json:"dist"`
	// An exponential has shape 1 and its mean as scale; a lognormal has its
	// sigma and median here too.
	Shape  float64 `json:"shape,omitempty"`
	Scale  float64 `json:"scale,omitempty"`
	Rate   float64 `json:"rate,omitempty"` // per hour
	Median float64 `json:"median,omitempty"`
	Sigma  float64 `json:"sigma,omitempty"`
	Mean   float64 `json:"mean,omitempty"`
	// RateUpper is set in place of Rate when nothing has failed: a one-sided
	// bound at the confidence asked for.
	RateUpper float64 `json:"rate_upper,omitempty"`

	LogLikelihood float64             `json:"log_likelihood"`
	AIC           float64             `json:"aic"`
	Intervals     map[string]Interval `json:"intervals"` // by likelihood ratio, under the parameters' keys
	Model         string              `json:"model"`     // the value of a component's `life` key
}

// Result is the chosen fit and how it compares.
type Result struct {
	Fit
	Failures   int64             `json:"failures"`
	Censored   int64             `json:"censored"`
	Exposure   float64           `json:"exposure"` // hours watched, over all units
	Confidence float64           `json:"confidence"`
	Fits       []Fit             `json:"fits"`                 // lowest AIC first
	NotFitted  map[string]string `json:"not_fitted,omitempty"` // why, by distribution
	Notes      []string          `json:"notes,omitempty"`
}

// Estimate fits the named distribution, or with dist empty fits all four and
// chooses the one with the lowest AIC. confidence is from 0.5 to 0.9999.
func Estimate(ctx context.Context, lives []Life, dist string, confidence float64) (*Result, error) {
	dists := []string{Exponential, Weibull, Lognormal, Gamma}
	if dist != "" {
		if !slices.Contains(dists, dist) {
			return nil, fmt.Errorf("distribution %q is not one of %s", dist, strings.Join(dists, ", "))
		}
		dists = []string{dist}
	}
	if !(confidence >= 0.5 && confidence <= 0.9999) {
		return nil, errors.New("the confidence must be from 0.5 to 0.9999")
	}
	s, err := newSample(lives)
	if err != nil {
		return nil, err
	}
	res := &Result{Failures: int64(s.failures), Censored: int64(s.censored), Exposure: s.exposure, Confidence: confidence, NotFitted: map[string]string{}}
	for _, name := range dists {
		f, err := s.fit(ctx, name, confidence)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err == nil:
			res.Fits = append(res.Fits, f)
		case dist != "" || name == Exponential:
			return nil, fmt.Errorf("no %s can be fitted: %w", name, err)
		default:
			res.NotFitted[name] = err.Error()
		}
	}
	res.choose()
	return res, nil
}

// choose expects the exponential, if it was fitted, to come first.
func (res *Result) choose() {
	res.Fit = res.Fits[0]
	slices.SortStableFunc(res.Fits, func(a, b Fit) int { return cmp.Compare(a.AIC, b.AIC) })
	switch {
	case res.Failures == 0:
		res.Notes = append(res.Notes, fmt.Sprintf("Nothing has failed yet, which does not mean no risk: at %.4g%% confidence the rate is below %.4g per hour. The model line uses that bound.",
			100*res.Confidence, res.RateUpper))
	case res.Failures < fewFailures:
		res.Notes = append(res.Notes, fmt.Sprintf("Fewer than %d failures say next to nothing of a shape, so the exponential is the default, and the intervals are rough.", fewFailures))
	case len(res.Fits) > 1:
		res.Fit = res.Fits[0]
		if res.Fits[1].AIC-res.AIC < 2 {
			res.Notes = append(res.Notes, fmt.Sprintf("The data do not tell %s from %s: their AICs are within 2.", res.Dist, res.Fits[1].Dist))
		}
	}
}

func (s *sample) fit(ctx context.Context, dist string, confidence float64) (Fit, error) {
	// How far the log-likelihood falls at an interval's ends: half the
	// chi-squared quantile with one degree of freedom.
	z := mathext.NormalQuantile((1 + confidence) / 2)
	drop, upper := z*z/2, -math.Log1p(-confidence)/s.exposure
	switch {
	case dist == Exponential && s.failures == 0:
		return Fit{Dist: dist, Shape: 1, RateUpper: upper, AIC: 2, Model: fmt.Sprintf("{rate: %.6g}", upper),
			Intervals: map[string]Interval{"rate": {new(0.0), &upper}, "mean": {new(1 / upper), nil}}}, nil
	case dist == Exponential && s.known == 0:
		return Fit{}, errors.New("every unit had failed by its first inspection, so the data set no limit to the rate")
	case dist == Exponential:
		return s.exponential(drop), nil
	case s.failures == 0:
		return Fit{}, fmt.Errorf("nothing has failed, so the data show no shape; as an exponential the rate is below %.4g per hour", upper)
	case s.instant:
		return Fit{}, errors.New("a failure at time 0 leaves the likelihood without a maximum; give it the small time that it really had")
	case s.peaked:
		return Fit{}, errors.New("every failure may be at the same time and no unit has run longer, so the spread cannot be estimated")
	}
	return s.twoParameters(ctx, dist, drop)
}

func (s *sample) exponential(drop float64) Fit {
	rate := s.failures / s.exposure
	// The log-likelihood at rate*e^u, less top.
	top, like := s.failures*(math.Log(rate)-1), func(u float64) float64 { return s.failures * (u - math.Expm1(u)) }
	if s.inspected {
		like = func(u float64) float64 { return s.weibull(0, -math.Log(rate)-u-s.centre) - s.logTimes - top }
		u, rise := maximise(like, 0, 0.5, bounds{-50, 50})
		rate, top = rate*math.Exp(u), top+rise
	}
	ends := interval(like, 0, -drop, 0.5, bounds{-50, 50})
	low, high := rate*math.Exp(ends[0]), rate*math.Exp(ends[1])
	mean := Interval{new(1 / high), new(1 / low)}
	f := Fit{Dist: Exponential, Shape: 1, Scale: 1 / rate, Rate: rate, Mean: 1 / rate, Median: math.Ln2 / rate,
		LogLikelihood: top, Model: fmt.Sprintf("{rate: %.6g}", rate),
		Intervals: map[string]Interval{"rate": {&low, &high}, "mean": mean, "scale": mean}}
	f.AIC = 2 - 2*f.LogLikelihood
	return f
}

// twoParameters maximises over the logarithms of shape and scale, one inside
// the other, which needs no derivatives and no good first guess.
func (s *sample) twoParameters(ctx context.Context, dist string, drop float64) (Fit, error) {
	fam := s.family(dist)
	like := func(a, b float64) float64 {
		if ctx.Err() != nil {
			return 0 // flat, so that every search ends at once
		}
		return fam.logLikelihood(a, b)
	}
	scales := bounds{-500, 500}
	bestScale := func(a float64) (b, top float64) {
		b = fam.scaleFor(a)
		if dist == Weibull && !s.inspected {
			return b, like(a, b)
		}
		return maximise(func(b float64) float64 { return like(a, b) }, b, fam.spread(a), scales)
	}
	overShape := func(a float64) float64 { _, top := bestScale(a); return top }
	a, top := maximise(overShape, 0, 0.5, fam.shapes)
	b, _ := bestScale(a)
	// A maximum must stand clear of the likelihood at both limits of the search.
	const clear = 1e-6
	if !(top > max(overShape(fam.shapes.low), overShape(fam.shapes.high))+clear) || math.Abs(b) > scales.high-1 {
		return Fit{}, fmt.Errorf("the likelihood has no maximum with a shape from %.3g to %.3g; the failures are too alike, or too few were watched from new",
			math.Exp(fam.shapes.low), math.Exp(fam.shapes.high))
	}
	overScale := func(b float64) float64 {
		_, top := maximise(func(a float64) float64 { return like(a, b) }, a, 0.2, fam.shapes)
		return top
	}
	step := 1 / math.Sqrt(s.failures)
	shape := exps(interval(overShape, a, top-drop, step, fam.shapes), 0)
	scale := exps(interval(overScale, b, top-drop, step*fam.spread(a), scales), s.centre)
	f := Fit{Dist: dist, Shape: math.Exp(a), Scale: math.Exp(b + s.centre), LogLikelihood: top - s.logTimes,
		Intervals: map[string]Interval{"shape": shape, "scale": scale}}
	f.AIC = 4 - 2*f.LogLikelihood
	f.derive()
	return f, nil
}

// exps turns an interval of logarithms into one of values.
func exps(ends [2]float64, shift float64) (out Interval) {
	for i, end := range ends {
		if v := math.Exp(end + shift); v > 0 && !math.IsInf(v, 0) {
			out[i] = &v
		}
	}
	return out
}

// derive fills in what follows from the shape and scale.
func (f *Fit) derive() {
	f.Model = fmt.Sprintf("{dist: %s, shape: %.6g, scale: %.6g}", f.Dist, f.Shape, f.Scale)
	switch f.Dist {
	case Weibull:
		f.Mean, f.Median = f.Scale*math.Gamma(1+1/f.Shape), f.Scale*math.Pow(math.Ln2, 1/f.Shape)
	case Gamma:
		f.Mean, f.Median = f.Scale*f.Shape, f.Scale*mathext.GammaIncRegInv(f.Shape, 0.5)
	case Lognormal:
		f.Sigma, f.Median, f.Mean = f.Shape, f.Scale, f.Scale*math.Exp(f.Shape*f.Shape/2)
		f.Intervals["sigma"], f.Intervals["median"] = f.Intervals["shape"], f.Intervals["scale"]
		f.Model = fmt.Sprintf("{dist: lognormal, median: %.6g, sigma: %.6g}", f.Median, f.Sigma)
	}
	if math.IsInf(f.Mean, 0) {
		f.Mean = 0 // too large to hold
	}
}
