package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

const hoursPerYear = 8760

func number(x float64) string {
	if x >= 1e6 && x < 1e12 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 6, 64)
}

// chance writes a probability with enough nines that it is not taken for 1.
func chance(p float64) string {
	if p <= 0.999 || p >= 1 {
		return number(p)
	}
	return strconv.FormatFloat(p, 'g', min(16, 4+int(-math.Log10(1-p))), 64)
}

// optional writes a measure, or nothing if it is not defined.
func optional(x *float64, write func(float64) string) string {
	if x == nil {
		return ""
	}
	return write(*x)
}

func interval(bounds *[2]float64, write func(float64) string) string {
	if bounds == nil {
		return ""
	}
	return write(bounds[0]) + " to " + write(bounds[1])
}

// clock writes times and rates: in hours, or in steps for a discrete chain.
type clock struct{ steps bool }

// moment writes a time that the user chose.
func (c clock) moment(t float64) string {
	switch {
	case c.steps:
		return "step " + number(t)
	case t >= hoursPerYear && math.Mod(t, hoursPerYear/4) == 0:
		return number(t/hoursPerYear) + " yr"
	case t > 24 && math.Mod(t, 24) == 0:
		return number(t/24) + " d"
	default:
		return number(t) + " h"
	}
}

func (c clock) span(t float64) string {
	switch {
	case c.steps:
		return number(t) + " steps"
	case t >= hoursPerYear:
		return fmt.Sprintf("%s h (%s yr)", number(t), number(t/hoursPerYear))
	default:
		return number(t) + " h"
	}
}

func (c clock) rate(r float64) string {
	if c.steps {
		return number(r) + " per step"
	}
	return fmt.Sprintf("%s per h (%s per yr)", number(r), number(r*hoursPerYear))
}

// printable keeps a name from moving the cursor or breaking a row.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
