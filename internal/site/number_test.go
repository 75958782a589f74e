package site

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"testing"
)

func TestNumbersAsPeoplePasteThem(t *testing.T) {
	for want, spellings := range map[float64][]string{
		0.1:       {"0.1", "0,1", ".1", "+0.1", "1e-1", "1E−1", "1/10", "1 / 10", "10^-1", "０．１", "०.१", "\u200e0.1", "0,100"},
		-273.15:   {"−273.15", "–273,15", "- 273.15", "-2.7315 × 10^2"},
		1234567.5: {"1,234,567.5", "1.234.567,5", "1 234 567,5", "1\u202f234\u202f567.5", "1'234'567.5", "12,34,567.5", "1_234_567.5"},
		1.234:     {"1.234", "1,2340"},
		1e6:       {"1,000,000", "1.000.000", "1 000 000", "0xF4240", "1000000."},
	} {
		for _, text := range spellings {
			if got, err := parseNumber(text); got != want || err != nil {
				t.Errorf("%q is %v (%v), want %v", text, got, err, want)
			}
		}
	}
	for _, text := range []string{"1,000", "-12,500", "1,2,3", "1 2", "1.2.3", "1/0", "", ".", "--1", "nan", "inf", "1e999", "12h", "5 V", "1,23.4", "1_0"} {
		if got, err := parseNumber(text); err == nil {
			t.Errorf("%q was taken for %v", text, got)
		}
	}
	for _, text := range []string{"9600", "9,600", "9.600", "9 600", "9\u00a0600", "9_600", "9600.00", "9600,0", "09600", "0x2580", "2580h", "2580 H", "16#2580", "&H2580", "$2580", "0x25 80", "９６００"} {
		if got, err := parseUint(text); got != 9600 || err != nil {
			t.Errorf("%q is %v (%v)", text, got, err)
		}
	}
	for _, text := range []string{"1.000", "10.1", "96 00", "-1", "1e3", "h"} {
		if got, err := parseUint(text); err == nil {
			t.Errorf("%q was taken for %v", text, got)
		}
	}
}

func TestALocationCopiedFromAMap(t *testing.T) {
	for _, place := range []string{"-33.5\n  lon: 70.25", "33.5° S\n  lon: 70,250° E", "33°30'00\"S\n  lon: E 70°15′", "−33,5\n  lon: 70.25°"} {
		same(t, *mustParse(t, "site: s\nlocation:\n  lat: "+place, nil).Location, Location{-33.5, 70.25})
	}
	for _, lat := range []string{"33 E", "-33 S", "33°70'", "91 N"} {
		if _, err := Parse([]byte("site: s\nlocation:\n  lon: 0\n  lat: "+lat), Source{}); err == nil {
			t.Errorf("%s passed as a latitude", lat)
		}
	}
}

func TestCodingMistakesAreNamed(t *testing.T) {
	for keys, want := range map[string]string{
		"holding: 1, bits: 8-16":                  "within 0-15",
		"holding: 1, bits: 1-2, bit: 1":           "together with bit",
		"holding: 1, type: float32, coding: bcd":  "only to whole numbers",
		"holding: 1, coding: base_10000":          "such as uint32",
		"holding: 1, exponent: sf":                "is not a point of this device",
		`holding: 1, scale: "1,000"`:              "write 1000 or 1.000",
		"holding: 1, type: float32, bits: 0 to 3": "hold whole numbers",
	} {
		if _, err := Parse([]byte(withPoint(keys)), Source{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", keys, err)
		}
	}
}

func TestEveryCodingReadsBackWhatItHolds(t *testing.T) {
	for _, coding := range []Coding{Plain, BCD, SignMagnitude, Base10000} {
		for _, typ := range []Type{Int32, Uint32, Int64, Uint64} {
			r := &Register{Type: typ, Coding: coding}
			for _, n := range []int64{0, 7, 9999, 10000, 99_999_999, -1, -123456} {
				pattern, fits := r.Pattern(big.NewInt(n))
				want := n >= 0 || coding == SignMagnitude || coding != BCD && typ.signed()
				if fits != want || fits && r.Whole(pattern).Int64() != n {
					t.Errorf("%d as %s %s: %X, %v", n, coding, typ, pattern, fits)
				}
			}
		}
	}
}

// Whatever spelling is taken means the same as the plain one.
func FuzzNumber(f *testing.F) {
	f.Add("1 234,5e-2")
	f.Add("-1/3")
	f.Add("0x1F")
	f.Fuzz(func(t *testing.T, text string) {
		v, err := parseNumber(text)
		if plain, plainErr := strconv.ParseFloat(text, 64); err == nil && (math.IsNaN(v) || math.IsInf(v, 0) || plainErr == nil && plain != v) {
			t.Fatalf("%q is %v", text, v)
		}
		n, err := parseUint(text)
		if plain, plainErr := strconv.ParseUint(text, 10, 64); plainErr == nil && (err != nil || plain != n) {
			t.Fatalf("%q is %v, %v", text, n, err)
		}
	})
}

func TestDoubtfulPhoneNumbersGetAWarning(t *testing.T) {
	for number, want := range map[string]string{
		"+44 07700 900123": "", "0044 (0)7700 900123": "", "+52 1 55 5550 0123": "", "＋44 7700\u2011900123": "",
		"+44 7700 90012": "9 digits after +44", "447700900123.0": "11 digits after +44", "900123": "too short", "+999 7700 900123": "calling code",
	} {
		warnings := mustParse(t, fmt.Sprintf("site: s\nmodem: {serial: /m, country: GB}\nsms: {phonebook: [%q]}", number), nil).Warnings
		if got := strings.Join(warnings, ""); (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("%s: %q, want %q", number, got, want)
		}
	}
}
