package indices

import "strings"

// Count is a reading of a counter.
type Count struct {
	T int64
	V float64
}

// Rises calls rise with each increase of a counter whose readings are given
// oldest first.
//
// A fall to under half is a reset or a wrap, and the counter is taken to have
// started again from zero. A smaller fall adds nothing until it is made good.
// A zero between two higher readings is a sleeping device and no reset.
func Rises(counts []Count, rise func(during Span, amount float64)) {
	if len(counts) == 0 {
		return
	}
	level := counts[0].V
	for i, c := range counts[1:] {
		during := Span{counts[i].T, c.T}
		switch {
		case c.V <= 0: // the next reading tells which it was
		case c.V > level:
			rise(during, c.V-max(level, 0))
			level = c.V
		case c.V < level/2 || c.V < level && counts[i].V == 0:
			rise(during, c.V)
			level = c.V
		}
	}
}

// KilowattHours is the size of an energy unit in kWh. A counter with no unit
// is taken to be in kWh, and one in any other unit counts for nothing.
func KilowattHours(unit string) float64 {
	return map[string]float64{"": 1, "wh": 1e-3, "kwh": 1, "mwh": 1e3, "gwh": 1e6}[strings.ToLower(unit)]
}
