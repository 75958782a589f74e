package duration

import (
	"strings"
	"testing"
	"time"
)

func TestDurationsAsPeopleWriteThem(t *testing.T) {
	const day = 24 * time.Hour
	for want, texts := range map[time.Duration][]string{
		0:                      {"0", "0s", " 0 "},
		500 * time.Millisecond: {"500ms", ".5s", "0,5 s", "0,500 s", "500000µs", "5e2 ms"},
		90 * time.Second:       {"90 s", "90\u00a0sec", "1m30s", "1m.5m", "1.5 MIN", "+90s", "90.s", "0:01:30", "90 secs."},
		90 * time.Minute:       {"1h 30m", "1.5 h", "1,5h", "1 hour and 30 minutes", "1 hr. 30 min.", "1h,30m", "1:30:00", "\t90M\n"},
		2 * day:                {"2d", "2 days", "2 Days", "1 day, 24 hours"},
		-9 * day:               {"-1w 2d"},
		365 * day:              {"1yr", "1 year"},
	} {
		for _, text := range texts {
			if got, err := Parse(text); got != want || err != nil {
				t.Errorf("%q is %v, %v; want %v", text, got, err, want)
			}
		}
	}
	if got, err := Hours("1e6 yr 12h"); got != 8760e6+12 || err != nil {
		t.Errorf("a million years are %v h, %v", got, err)
	}
}

func TestWhatIsNoDurationSaysWhy(t *testing.T) {
	for why, texts := range map[string][]string{
		"with a unit":           {"", "-", "5", "1h 30", "h", "1h -30m", "1 000 s", "1.2.3s", "NaN", "1:75"},
		"write 1h 30m or 1m 30": {"1:30"},
		"thousands or decimals": {"1,500 s"},
		"differ in length":      {"1 month", "2mo"},
		"unknown unit":          {"3 fortnights"},
		"too long":              {"300 years", "1e999s", "1e308 d"},
	} {
		for _, text := range texts {
			if got, err := Parse(text); got != 0 || err == nil || !strings.Contains(Reason(err), why) {
				t.Errorf("%q is %v, %v; want an error with %q", text, got, err, why)
			}
		}
	}
}

// Flags and requests of the first release were read by time.ParseDuration.
func FuzzParseTakesWhatGoTakes(f *testing.F) {
	for _, seed := range []string{"1h2m3.5s", "-0", "1.μs", "1h.5m", "2 days", "1:30"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Parse(text)
		want, refused := time.ParseDuration(text)
		if refused == nil && want.Abs() < 1<<62 && (err != nil || (got-want).Abs() > time.Duration(len(text))+want.Abs()>>48) {
			t.Errorf("%q is %v, %v; want %v", text, got, err, want)
		}
	})
}
