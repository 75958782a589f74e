package forecast

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestAFactorStartsAtItsPriorAndLearnsTheTruth(t *testing.T) {
	if got := (Factor{Prior: DriftPrior}).Mean(); got != DriftPrior {
		t.Errorf("with no record the factor is %g", got)
	}
	source := rand.NewPCG(1, 2)
	for _, truth := range []float64{0.5, 2, 30} {
		f := Factor{Prior: DriftPrior}
		for i := range 2000 {
			usual := Rate{Shape: 10, Hours: 10_000 * float64(1+i%5)}
			f.Add(Count{Events: int(distuv.Poisson{Lambda: truth * usual.Mean() * 200, Src: source}.Rand()), Hours: 200}, usual)
		}
		if e, want := f.Estimate(), max(1, truth); math.Abs(e.Value/want-1) > 0.1 || e.Low > e.Value || e.High < e.Value {
			t.Errorf("a true factor of %g is learnt as %+v", truth, e)
		}
	}
}

func TestAWarningRaisesEveryHorizon(t *testing.T) {
	usual := Rate{Shape: 1e6, Hours: 1e9} // 0.001 an hour, for certain
	raised := Factor{Prior: 5}.Horizons(usual)
	// The prior is exponential with mean 5, and held at 1 below that.
	const week = 0.168
	if want := 1 - math.Exp(-week)*(1-math.Exp(-0.2)+math.Exp(-0.2)/(1+5*week)); math.Abs(raised.Week.Value/want-1) > 0.005 {
		t.Errorf("within a week: %+v, want %g", raised.Week, want)
	}
	if raised.Day.High < 2*raised.Day.Value || raised.Day.Low < usual.Horizons().Day.Low || raised.Month.Value <= usual.Horizons().Month.Value {
		t.Errorf("%+v hides the doubt about the factor, or is no higher than usual", raised)
	}
	if (Factor{Prior: 5}).Horizons(Rate{}) != nil {
		t.Error("a warning made a forecast out of no history")
	}
}
