// Package figure reads numbers and angles as people type or paste them.
package figure

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// Plain undoes what a manual, a web page or a keyboard does to the
// characters of a number, and lowers their case.
func Plain(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r):
			return -1
		case unicode.IsSpace(r):
			return ' '
		case r == '−' || unicode.Is(unicode.Pd, r):
			return '-'
		case r == '’':
			return '\''
		case r == '٫':
			return '.'
		case r >= '！' && r <= '～':
			r += '!' - '！'
		case r > unicode.MaxASCII && unicode.IsDigit(r):
			zero := r
			for unicode.IsDigit(zero - 1) { // each script's ten digits stand in order
				zero--
			}
			return '0' + (r-zero)%10
		}
		return unicode.ToLower(r)
	}, text))
}

var angle = regexp.MustCompile(`^([nsew])? ?([-+]?)([\d.,]+) ?[°º]? ?(?:([\d.,]+) ?['′] ?(?:([\d.,]+) ?(?:["″”]|''))?)? ?([nsew])?$`)

// The errors of Degrees.
var (
	ErrNoAngle  = errors.New("it is not written as an angle")
	ErrBadAngle = errors.New("its minutes, seconds or side cannot be right")
)

// Degrees reads a latitude or a longitude, also as maps write it: 17.7° N or
// 17°42'00"N. sides is "ns" or "ew". It does not check the range.
func Degrees(text, sides string) (float64, error) {
	m := angle.FindStringSubmatch(Plain(text))
	if m == nil {
		return 0, ErrNoAngle
	}
	side, negative, v := m[1]+m[6], m[2] == "-", 0.0
	if side != "" && (len(side) > 1 || !strings.Contains(sides, side) || negative) {
		return 0, ErrBadAngle
	}
	for i, part := range m[3:6] {
		// No angle has thousands, so a comma is the decimal mark.
		n, err := strconv.ParseFloat(strings.Replace(cmp.Or(part, "0"), ",", ".", 1), 64)
		if err != nil || i > 0 && n >= 60 {
			return 0, ErrBadAngle
		}
		v += n / math.Pow(60, float64(i))
	}
	if negative || side == sides[1:] {
		return -v, nil
	}
	return v, nil
}
