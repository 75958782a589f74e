// Package phone brings telephone numbers to one spelling, so that they can be
// compared whole.
package phone

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Digits in a number, from a short code to the longest international one.
const minDigits, maxDigits = 3, 15

type plan struct {
	code, trunk string
	shortest    int
}

func planOf(country string) (plan, bool) {
	key := strings.ToUpper(country) + ":"
	for entry := range strings.FieldsSeq(countries) {
		if len(key) == 3 && strings.HasPrefix(entry, key) {
			f := strings.Split(entry, ":")
			shortest, _ := strconv.Atoi(f[3]) // the table is tested
			return plan{f[1], f[2], shortest}, true
		}
	}
	return plan{}, false
}

// KnownCountry reports whether country is a two-letter code with a calling code.
func KnownCountry(country string) bool {
	_, ok := planOf(country)
	return ok
}

// Normalize gives a number in international form, as in +447700900123. It drops
// spaces, dashes, dots and brackets. A national number stays national if the
// country is unknown, or if it is too short to be a mobile number there.
func Normalize(number, country string) (string, error) {
	n := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) || strings.ContainsRune("().", r) {
			return -1
		}
		return r
	}, dropOptionalZero(number))
	digits, international := strings.CutPrefix(n, "+")
	if len(digits) < minDigits || strings.Trim(digits, "0123456789") != "" {
		return "", fmt.Errorf("%q is not a phone number", number)
	}
	if !international {
		n = expand(digits, country)
	}
	digits = strings.TrimPrefix(n, "+")
	if len(digits) < minDigits || len(digits) > maxDigits || strings.HasPrefix(n, "+0") {
		return "", fmt.Errorf("%q is not a phone number", number)
	}
	return n, nil
}

// dropOptionalZero deals with the spelling +44 (0)7700 900123.
func dropOptionalZero(number string) string {
	if strings.Contains(number, "+") {
		return strings.Replace(number, "(0)", "", 1)
	}
	return number
}

func expand(digits, country string) string {
	p, known := planOf(country)
	if rest, ok := strings.CutPrefix(digits, "011"); ok && p.code == "1" {
		return "+" + rest
	}
	if rest, ok := strings.CutPrefix(digits, "00"); ok {
		return "+" + rest
	}
	if !known {
		return digits
	}
	// The length tells a calling code from a national number that starts alike.
	for _, prefix := range []string{p.code, p.trunk, ""} {
		if rest, ok := strings.CutPrefix(digits, prefix); ok && len(rest) >= p.shortest {
			if p.trunk == "0" && rest[0] == '0' {
				continue
			}
			return "+" + p.code + rest
		}
	}
	return digits
}

// Same reports whether two numbers are the same whole number. Without a
// country, the only licence is that a network may leave out the plus.
func Same(a, b, country string) bool {
	a, errA := Normalize(a, country)
	b, errB := Normalize(b, country)
	if !KnownCountry(country) {
		a, b = strings.TrimPrefix(a, "+"), strings.TrimPrefix(b, "+")
	}
	return errA == nil && errB == nil && a == b
}
