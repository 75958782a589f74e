package phone

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestSame(t *testing.T) {
	const listed = "+447700900123"
	for _, n := range []string{"07700900123", "447700900123", "7700900123", "00447700900123", "+44 (0)7700 900-123", "\u202a07700\u00a0900123\u202c"} {
		if !Same(n, listed, "gb") {
			t.Errorf("%q is not recognised", n)
		}
	}
	for _, n := range []string{"900123", "700900123", "+7700900123", "+4477009001230", "+447700900124", "", "+", "Bank", "+4477+00900123"} {
		if Same(n, listed, "GB") {
			t.Errorf("%q is taken for %s", n, listed)
		}
	}
	if !Same("447700900123", listed, "") || Same("07700900123", listed, "") || Same("07700900123", listed, "IN") {
		t.Error("a national number must mean nothing outside its country")
	}
	if !KnownCountry("IN") || KnownCountry("UK") || KnownCountry("") {
		t.Error("KnownCountry")
	}
}

func TestSpellingsOfOnePerson(t *testing.T) {
	for _, c := range []struct{ country, written, sender string }{
		{"GB", "+44 07700 900123", "+447700900123"},
		{"", "0044 (0)7700 900123", "+447700900123"},
		{"IN", "+0044 7700.900.123", "+447700900123"},
		{"AU", "0011 44 7700 900123", "+447700900123"},
		{"GB", "tel:+44/7700/900123", "07700900123"},
		{"MX", "+52 1 55 5550 0123", "+525555500123"},
		{"MX", "044 55 5550 0123", "+5215555500123"},
		{"AR", "011 15 5550-0123", "+5491155500123"},
		{"AR", "+54 9 11 5550 0123", "+541155500123"},
	} {
		if !Same(c.written, c.sender, c.country) {
			t.Errorf("%s is not taken for %s", c.written, c.sender)
		}
	}
	if Same("+39 06 5550 0123", "+39655500123", "IT") {
		t.Error("Italy's 0 is part of the number")
	}
}

// The numbers are the library's own examples, and are only compared as strings.
func TestAgreesWithLibphonenumber(t *testing.T) {
	const script = `
import phonenumbers as p
for r in p.SUPPORTED_REGIONS:
    n = p.example_number_for_type(r, p.PhoneNumberType.MOBILE)
    if n:
        trunk = p.PhoneMetadata.metadata_for_region(r).national_prefix or ""
        print(r, p.format_number(n, p.PhoneNumberFormat.E164), p.national_significant_number(n), trunk + p.national_significant_number(n))
`
	out, err := exec.Command("/usr/bin/python3", "-c", script).Output()
	if err != nil {
		testpeer.Missing(t, "python3-phonenumbers")
	}
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	if len(lines) < 230 {
		t.Fatalf("only %d countries", len(lines))
	}
	for _, line := range lines {
		f := strings.Fields(line)
		for _, spelling := range []string{f[1], f[1][1:], f[2], f[3], strings.TrimSuffix(f[1], f[2]) + f[3]} {
			if got, err := Normalize(spelling, f[0]); got != f[1] {
				t.Errorf("%s in %s: %q (%v), want %s", spelling, f[0], got, err, f[1])
			}
		}
		if doubt := Doubt(f[1], f[0]); doubt != "" {
			t.Errorf("%s %s", f[1], doubt)
		}
	}
}

func FuzzNormalize(f *testing.F) {
	f.Add("+44 (0)7700 900123", "GB")
	f.Add("07700900123", "")
	f.Fuzz(func(t *testing.T, number, country string) {
		n, err := Normalize(number, country)
		if again, _ := Normalize(n, country); err == nil && (again != n || strings.Trim(n[1:], "0123456789") != "") {
			t.Fatalf("%q gives %q, then %q", number, n, again)
		}
	})
}
