package faulttree

import (
	"math"
	"slices"
	"strconv"
)

// expression works out a number. A deviate stands for its mean.
func (t *tree) expression(e *element, depth int) (float64, error) {
	if depth > maxDepth {
		return 0, e.errorf("parameters are nested more than %d deep", maxDepth)
	}
	if e.unit != "" {
		t.noteUnit(e)
	}
	switch e.tag {
	case "float", "int":
		v, err := strconv.ParseFloat(e.value, 64)
		if err != nil || v-v != 0 || len(e.value) > 100 {
			return 0, e.errorf("<%s>: value %.60q is not a number", e.tag, e.value)
		}
		return v, nil
	case "bool":
		v, err := truth(e)
		return one(v), err
	case "system-mission-time":
		t.model.At[0] = defaultMissionTime
		if t.MissionTime != nil {
			t.model.At[0] = *t.MissionTime
		}
		return t.model.At[0], nil
	case "parameter":
		target := t.lookUp(e)
		if target == nil {
			return 0, e.errorf("there is no parameter %.200q; if another file defines it, give that file too", e.name)
		}
		return t.parameter(target, depth+1)
	}
	f, known := functions[e.tag]
	switch n := len(e.children); {
	case !known:
		return 0, e.errorf("<%.60s> is not supported as a probability or a parameter", e.tag)
	case n < f.least || n > f.most:
		return 0, e.errorf("<%s> is not supported with %d argument(s)", e.tag, n)
	}
	args := make([]float64, len(e.children))
	for i, child := range e.children {
		var err error
		args[i], err = t.expression(child, depth+1)
		if err != nil {
			return 0, err
		}
	}
	v := f.of(args)
	if v-v != 0 {
		return 0, e.errorf("<%s> has no value for the arguments %.6g", e.tag, args[:min(len(args), 5)])
	}
	return v, nil
}

func (t *tree) parameter(e *element, depth int) (float64, error) {
	if v, seen := t.values[e]; v != nil {
		return *v, nil
	} else if seen {
		return 0, e.errorf("parameter %.200q depends on itself", e.name)
	}
	t.noteUnit(e)
	t.values[e] = nil
	v, err := t.expression(e.children[0], depth)
	t.values[e] = &v
	return v, err
}

// noteUnit warns where a reader may expect a conversion. SCRAM makes none either.
func (t *tree) noteUnit(e *element) {
	if slices.Contains([]string{"years", "years-1", "fit"}, e.unit) {
		t.note("values marked as %s are used as they stand, while the mission time is in hours", e.unit)
	}
}

// function takes from least to most arguments, and gives NaN for bad ones.
type function struct {
	least, most int
	of          func([]float64) float64
}

func unary(f func(float64) float64) function {
	return function{1, 1, func(a []float64) float64 { return f(a[0]) }}
}

func binary(f func(x, y float64) float64) function {
	return function{2, 2, func(a []float64) float64 { return f(a[0], a[1]) }}
}

func folded(f func(x, y float64) float64) function {
	return function{1, math.MaxInt, func(a []float64) float64 {
		total := a[0]
		for _, x := range a[1:] {
			total = f(total, x)
		}
		return total
	}}
}

func comparison(f func(x, y float64) bool) function {
	return binary(func(x, y float64) float64 { return one(f(x, y)) })
}

// law is a probability from rates and times, none of which may be negative.
func law(least, most int, f func([]float64) float64) function {
	return function{least, most, func(a []float64) float64 {
		if slices.Min(a) < 0 {
			return math.NaN()
		}
		return f(a)
	}}
}

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func add(x, y float64) float64 { return x + y }

var functions = map[string]function{
	"exponential":   law(2, 2, func(a []float64) float64 { return failedBy(a[0], a[1]) }),
	"Weibull":       law(4, 4, func(a []float64) float64 { return failedBy(1, math.Pow(max(0, a[3]-a[2])/a[0], a[1])) }),
	"GLM":           law(4, 4, func(a []float64) float64 { return repairable(a[0], a[1], a[2], a[3]) }),
	"periodic-test": law(4, 5, periodicTest),

	"uniform-deviate": binary(func(low, high float64) float64 { return (low + high) / 2 }),
	"normal-deviate":  binary(func(mean, _ float64) float64 { return mean }),
	"gamma-deviate":   binary(func(shape, scale float64) float64 { return shape * scale }),
	"beta-deviate":    binary(func(a, b float64) float64 { return a / (a + b) }),
	"lognormal-deviate": {2, 3, func(a []float64) float64 {
		if len(a) == 3 { // mean, error factor and its level
			return a[0]
		}
		return math.Exp(a[0] + a[1]*a[1]/2)
	}},

	"add":  folded(add),
	"sub":  folded(func(x, y float64) float64 { return x - y }),
	"mul":  folded(func(x, y float64) float64 { return x * y }),
	"div":  folded(func(x, y float64) float64 { return x / y }),
	"min":  folded(math.Min),
	"max":  folded(math.Max),
	"mean": {1, math.MaxInt, func(a []float64) float64 { return folded(add).of(a) / float64(len(a)) }},
	"neg":  unary(func(x float64) float64 { return -x }),
	"pi":   {0, 0, func([]float64) float64 { return math.Pi }},
	"pow":  binary(math.Pow), "mod": binary(math.Mod),
	"abs": unary(math.Abs), "sqrt": unary(math.Sqrt), "ceil": unary(math.Ceil), "floor": unary(math.Floor),
	"exp": unary(math.Exp), "log": unary(math.Log), "log10": unary(math.Log10),
	"sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
	"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan),
	"sinh": unary(math.Sinh), "cosh": unary(math.Cosh), "tanh": unary(math.Tanh),

	"not": unary(func(x float64) float64 { return one(x == 0) }),
	"and": folded(func(x, y float64) float64 { return one(x != 0 && y != 0) }),
	"or":  folded(func(x, y float64) float64 { return one(x != 0 || y != 0) }),
	"eq":  comparison(func(x, y float64) bool { return x == y }),
	"df":  comparison(func(x, y float64) bool { return x != y }),
	"lt":  comparison(func(x, y float64) bool { return x < y }),
	"gt":  comparison(func(x, y float64) bool { return x > y }),
	"leq": comparison(func(x, y float64) bool { return x <= y }),
	"geq": comparison(func(x, y float64) bool { return x >= y }),
	"ite": {3, 3, func(a []float64) float64 { return a[2-int(one(a[0] != 0))] }},
}

func failedBy(rate, t float64) float64 { return -math.Expm1(-rate * t) }

// repairable is the unavailability at t of a unit that starts down with chance atStart.
func repairable(atStart, failure, repair, t float64) float64 {
	both := failure + repair
	return failure/both*failedBy(both, t) + atStart*math.Exp(-both*t)
}

// periodicTest is the unavailability of a unit whose failures only a test finds.
// Its arguments are the failure rate, a repair rate unless repairs take no time,
// the time between tests, the time of the first, and the time asked for.
func periodicTest(a []float64) float64 {
	failure, every, first, t := a[0], a[len(a)-3], a[len(a)-2], a[len(a)-1]
	if t <= first {
		return failedBy(failure, t)
	}
	tests := math.Ceil((t-first)/every) - 1 // since the first
	since := t - first - tests*every
	if len(a) == 4 {
		return failedBy(failure, since)
	}
	// x hours after a test that found it down with chance q, it is down with
	// chance failedBy(failure, x) + q*carried(x).
	carried := func(x float64) float64 {
		repair := a[1]
		repairedAndUp := repair * x * math.Exp(-failure*x)
		if repair != failure {
			repairedAndUp = repair * (math.Exp(-failure*x) - math.Exp(-repair*x)) / (repair - failure)
		}
		return math.Exp(-failure*x) - repairedAndUp
	}
	c := carried(every)
	q := failedBy(failure, first)*math.Pow(c, tests) + failedBy(failure, every)*(1-math.Pow(c, tests))/(1-c)
	return failedBy(failure, since) + q*carried(since)
}
