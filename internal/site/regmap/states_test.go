package regmap

import (
	"fmt"
	"strings"
	"testing"
)

var lists = map[string]string{
	"0=Off;1=On":                         "map[0:Off 1:On]",
	"0: None, 2: Dry run, stop\n10: Hot": "map[0:None 2:Dry run, stop 10:Hot]",
	"0x0A = Fault  -1 = Not fitted.":     "map[-1:Not fitted 10:Fault]",
	"1=On":                               "map[]",
	"0=0 Hz; 16384=50 Hz":                "map[]",
	"Bit 0: Alarm; Bit 1: Trip":          "map[]",
	"0=Off; 0=On":                        "map[]",
	"08:00 to 17:00":                     "map[]",
}

func FuzzStates(f *testing.F) {
	for text := range lists {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		states := statesIn(text)
		if want, known := lists[text]; known && fmt.Sprint(states) != want {
			t.Errorf("%q gives %v, want %s", text, states, want)
		}
		for _, name := range states {
			if len(name) > maxLabel || name != printable(name) {
				t.Errorf("%q gives the name %q", text, name)
			}
		}
	})
}

func TestAProfileHasLabelsOnlyIfAsked(t *testing.T) {
	res, err := Import([]byte("Address,Name,Type,Scale,Remarks\n1,Drive fault,U16,1,0=None;2=Dry run\n2,Level,U16,0.1,0=Empty;10=Full\n"), Options{Addresses: "wire"})
	if err != nil {
		t.Fatal(err)
	}
	with, without := string(res.Profile("", true)), string(res.Profile("", false))
	if !strings.Contains(with, `label: "Drive fault", states: {0: None, 2: "Dry run"}`) || strings.Count(with, "states:") != 1 ||
		strings.Contains(without, "label:") || strings.Contains(without, "states:") {
		t.Errorf("with:\n%s\nwithout:\n%s", with, without)
	}
}
