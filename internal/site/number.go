package site

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/figure"
)

var (
	hexNumber = regexp.MustCompile(`^(?:(?:0x|0×|16#|&h|\$) ?([0-9a-f][0-9a-f _]*)|([0-9a-f]+) ?h)$`)
	// Groups of three, or the Indian groups of two before the last.
	grouped     = regexp.MustCompile(`^[1-9]\d{0,2}(?:(?:[ _']\d{3})+|(?:,\d{2})*(?:,\d{3})+|(?:\.\d{3})+)$`)
	noFraction  = regexp.MustCompile(`^(\d+)[.,]0{1,2}$`)
	twoMeanings = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)
	decimalForm = regexp.MustCompile(`^(\d[\d.,' _]*?)??(?:([.,])(\d*))?(e[-+]?\d+)?$`)
	powerOfTen  = regexp.MustCompile(`^(?:(.+?) ?[x×*·] ?)?10 ?(?:\^|\*\*) ?\(?([-+]?\d+)\)?$`)

	ungroup = strings.NewReplacer(" ", "", "_", "", "'", "", ",", "", ".", "").Replace
)

// parseUint reads a whole number in decimal, with or without separators between
// the thousands, in hex as manuals write it, or after 0b. Leading zeros mean nothing.
func parseUint(text string) (uint64, error) {
	text = strings.TrimPrefix(figure.Plain(text), "+")
	if m := hexNumber.FindStringSubmatch(text); m != nil {
		return strconv.ParseUint(ungroup(m[1]+m[2]), 16, 64)
	}
	if digits, ok := strings.CutPrefix(text, "0b"); ok {
		return strconv.ParseUint(strings.NewReplacer(" ", "", "_", "").Replace(digits), 2, 64)
	}
	if m := noFraction.FindStringSubmatch(text); m != nil {
		text = m[1]
	}
	// 9.600 can only be 9600 here, but 1.000 may be 1.
	if grouped.MatchString(text) && (strings.Count(text, ".") != 1 || !strings.HasSuffix(text, ".000")) {
		text = ungroup(text)
	}
	return strconv.ParseUint(text, 10, 64)
}

var errNotANumber = errors.New("is not a number such as 12 or -0.5")

// parseNumber reads a finite number: a decimal with a point or a comma, a
// fraction such as 1/10, or a power such as 10^-2. Its error follows the text.
func parseNumber(text string) (float64, error) {
	text, negative := strings.CutPrefix(strings.TrimPrefix(figure.Plain(text), "+"), "-")
	above, below, isFraction := strings.Cut(text, "/")
	v, err := parseMagnitude(strings.TrimSpace(above))
	if isFraction && err == nil {
		var divisor float64
		divisor, err = parseMagnitude(strings.TrimSpace(below))
		v /= divisor
	}
	if err == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
		err = errNotANumber
	}
	if negative {
		v = -v
	}
	return v, err
}

func parseMagnitude(text string) (float64, error) {
	if m := powerOfTen.FindStringSubmatch(text); m != nil {
		text = cmp.Or(m[1], "1") + "e" + m[2]
	}
	if twoMeanings.MatchString(text) {
		return 0, fmt.Errorf("has two meanings; write %s or %s", ungroup(text), strings.Replace(text, ",", ".", 1))
	}
	// An h after a number is more likely a unit than a sign of hex.
	if hexNumber.MatchString(text) && !strings.HasSuffix(text, "h") || grouped.MatchString(text) && strings.Count(text, ".") != 1 {
		n, err := parseUint(text)
		if err != nil {
			return 0, errNotANumber
		}
		return float64(n), nil
	}
	m := decimalForm.FindStringSubmatch(text)
	if m == nil {
		return 0, errNotANumber
	}
	whole, mark, fraction, exponent := m[1], m[2], m[3], m[4]
	if grouped.MatchString(whole) && (mark == "" || !strings.Contains(whole, mark)) {
		whole = ungroup(whole)
	}
	v, err := strconv.ParseFloat(whole+"."+fraction+exponent, 64)
	if err != nil || strings.Contains(whole, "_") {
		return 0, errNotANumber
	}
	return v, nil
}

// degrees reads a latitude or a longitude. sides is "ns" or "ew".
func (f field) degrees(limit float64, sides string) float64 {
	text, _ := f.scalar()
	v, err := figure.Degrees(text, sides)
	switch {
	case errors.Is(err, figure.ErrNoAngle):
		return f.number(0, limit)
	case err != nil:
		f.reject("is not an angle such as 17.7 or 17°42'%s", strings.ToUpper(sides[:1]))
	case math.Abs(v) > limit:
		f.reject("is not between %g and %g", -limit, limit)
	}
	return v
}
