// Package phone brings telephone numbers to one spelling, so that they can be
// compared whole.
package phone

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
)

// Digits in a number, from a short code to the longest international one.
const minDigits, maxDigits = 3, 15

type plan struct {
	country, code, trunk string
	shortest, longest    int
}

var plans = sync.OnceValue(func() (all []plan) {
	for entry := range strings.FieldsSeq(countries) {
		f := strings.Split(entry, ":")
		shortest, _ := strconv.Atoi(f[3]) // the table is tested
		longest, _ := strconv.Atoi(f[4])
		all = append(all, plan{f[0], f[1], f[2], shortest, longest})
	}
	return all
})

func planOf(country string) (plan, bool) {
	if i := slices.IndexFunc(plans(), func(p plan) bool { return strings.EqualFold(p.country, country) }); i >= 0 {
		return plans()[i], true
	}
	return plan{}, false
}

// split finds the calling code that starts an international number. Countries
// that share one are taken together. No code is the start of another.
func split(number string) (found plan, national string) {
	for _, p := range plans() {
		rest, ok := strings.CutPrefix(number, "+"+p.code)
		switch {
		case ok && found.code == "":
			found, national = p, rest
		case ok:
			found.shortest, found.longest = min(found.shortest, p.shortest), max(found.longest, p.longest)
		}
	}
	return found, national
}

// KnownCountry reports whether country is a two-letter code with a calling code.
func KnownCountry(country string) bool {
	_, ok := planOf(country)
	return ok
}

// Compact drops what people put before and between the digits of a number, and
// reports whether digits, perhaps after a plus, are all that is left.
func Compact(number string) (string, bool) {
	if strings.Contains(number, "+") { // without a calling code, a (0) is dialled
		number = strings.Replace(number, "(0)", "", 1)
	}
	n := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) || strings.ContainsRune("()[]./'", r) {
			return -1
		}
		return r
	}, strings.TrimPrefix(number, "tel:"))
	digits := strings.TrimPrefix(n, "+")
	return n, len(digits) >= minDigits && strings.Trim(digits, "0123456789") == ""
}

// Normalize gives a number in international form, as in +447700900123. A
// national number stays national if the country is unknown, or if it is too
// short to be a mobile number there.
func Normalize(number, country string) (string, error) {
	n, ok := Compact(number)
	if rest, doubled := strings.CutPrefix(n, "+00"); doubled {
		n = "+" + rest
	} else if ok && n[0] != '+' {
		n = expand(n, country)
	}
	for before := ""; ok && n != before; {
		before, n = n, dropDomesticPrefix(n)
	}
	digits := strings.TrimPrefix(n, "+")
	if !ok || len(digits) < minDigits || len(digits) > maxDigits || strings.HasPrefix(n, "+0") {
		return "", fmt.Errorf("%q is not a phone number", number)
	}
	return n, nil
}

// dropDomesticPrefix takes out of an international number what is, or once was,
// dialled only at home, as in +44 07700 900123.
func dropDomesticPrefix(number string) string {
	p, national := split(number)
	prefixes := []string{p.trunk}
	switch p.country {
	case "MX":
		prefixes = append(prefixes, "1", "044", "045")
	case "AR": // 15 after an area code of 2 to 4 digits becomes 9 before it
		for area := 2; area <= 4 && len(national) == 12; area++ {
			if national[area:area+2] == "15" && national[0] != '0' {
				return "+549" + national[:area] + national[area+2:]
			}
		}
	}
	for _, prefix := range prefixes {
		// No national number starts with a trunk prefix of 0. Any other must be told by the length.
		rest, ok := strings.CutPrefix(national, prefix)
		if ok && prefix != "" && len(rest) >= p.shortest && (prefix == "0" || len(national) > p.longest) {
			return "+" + p.code + rest
		}
	}
	return number
}

// Doubt says why a normalised number is unlikely to be the one that a mobile
// phone's texts come from. It is empty if there is no such reason.
func Doubt(number, country string) string {
	p, national := split(number)
	switch {
	case !strings.HasPrefix(number, "+") && KnownCountry(country):
		return "is too short for a mobile number in " + country
	case !strings.HasPrefix(number, "+"):
		return `has no + and country code, and the modem has no known "country"`
	case p.code == "":
		return "does not start with a country's calling code"
	case len(national) < p.shortest || len(national) > p.longest:
		return fmt.Sprintf("has %d digits after +%s, which no mobile number there has", len(national), p.code)
	case p.country == "BR" && len(national) == 10:
		return "lacks the 9 that Brazil's mobile numbers now have after the area code"
	}
	return ""
}

func expand(digits, country string) string {
	p, known := planOf(country)
	exit, hasOwn := map[string]string{"1": "011", "61": "0011", "81": "010", "234": "009", "254": "000", "255": "000", "256": "000"}[p.code]
	if rest, ok := strings.CutPrefix(digits, exit); ok && hasOwn {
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
	// Argentina's networks show a mobile number with or without its 9.
	a, b = strings.Replace(a, "+549", "+54", 1), strings.Replace(b, "+549", "+54", 1)
	if !KnownCountry(country) {
		a, b = strings.TrimPrefix(a, "+"), strings.TrimPrefix(b, "+")
	}
	return errA == nil && errB == nil && a == b
}
