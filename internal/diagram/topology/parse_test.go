package topology

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func parsed(t testing.TB, text string) *Station {
	t.Helper()
	s, problems := Parse(text)
	if s == nil {
		t.Fatal(problems)
	}
	return s
}

// examples are the shipped descriptions, by name.
func examples(t testing.TB) map[string]string {
	paths, _ := filepath.Glob("../../../examples/diagrams/*.txt")
	all := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		all[strings.TrimSuffix(filepath.Base(path), ".txt")] = string(text)
	}
	if len(all) == 0 {
		t.Fatal("there are no examples")
	}
	return all
}

func TestEverySettingIsRead(t *testing.T) {
	s := parsed(t, `# A comment > with (marks
source "Line (north)" (live m.kv above 90.5) > isolator (hand open) > busbar Busbar A
Busbar A > breaker Q1 (open r.q1, alarm Q1 spring) > T1 > breaker Q2 (closed r.q2 = 2, open r.q2 = 1) > feeder Feeder #1
transformer T1 (show r.load, show "r.oil temp", asset Main one, fails 0.5/yr, repair 2 d)`)
	want := []Element{
		{Kind: Source, Name: "Line (north)", Line: 2, Live: &Signal{"m.kv", 90.5}},
		{Kind: Isolator, Line: 2, Right: 1, Hand: "open"},
		{Kind: Busbar, Name: "Busbar A", Line: 2, Left: 1, Right: 1},
		{Kind: Breaker, Name: "Q1", Line: 3, Left: 1, Right: 2, Open: &Signal{"r.q1", 1}, Alarms: []string{"Q1 spring"}},
		{Kind: Breaker, Name: "Q2", Line: 3, Left: 3, Right: 4, Closed: &Signal{"r.q2", 2}, Open: &Signal{"r.q2", 1}},
		{Kind: Feeder, Name: "Feeder #1", Line: 3, Left: 4, Right: 4},
		{Kind: Transformer, Name: "T1", Line: 4, Left: 2, Right: 3, Show: []string{"r.load", "r.oil temp"}, Asset: "Main one", Fails: 0.5, Repair: 48},
	}
	if !reflect.DeepEqual(s.Elements, want) {
		t.Errorf("got  %+v\nwant %+v", s.Elements, want)
	}
}

func TestKeyboardsAndEditorsChangeNothing(t *testing.T) {
	want := parsed(t, "source \"A, B\" > busbar Main\nMain > breaker Q1 (closed r.q1) > feeder Old Town\n")
	for _, text := range []string{
		"\ufeffSource “A, B” -> Busbar Main\r\nmain->BREAKER Q1(Closed r.q1,)>feeder Old\u00a0 Town \r\n\r\n",
		"\tsource \"A, B\">busbar Main\rbusbar Main > breaker Q1 ( closed\tr.q1 ) > feeder Old Town",
	} {
		if got := parsed(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v", text, got)
		}
	}
}

func TestMistakesNameTheirLineAndCause(t *testing.T) {
	const start = "source Grid > busbar Main\n"
	for text, want := range map[string]string{
		"# only a comment":                                           "there is no source",
		"busbar A > feeder F":                                        "there is no source",
		strings.Repeat("#", MaxText+1):                               "up to 32768 bytes",
		start + strings.Repeat("Main > breaker > Main\n", 400):       "line 400: a diagram may have up to 400",
		start + "Mian > feeder F":                                    `line 2: nothing is named "Mian" (did you mean "Main"?)`,
		start + "Main > braker Q1 > feeder F":                        `line 2: nothing is named "braker Q1" (did you mean "breaker"?)`,
		start + "Main > > feeder F":                                  "line 2: an element is missing",
		start + "Main > feeder F (show a":                            "line 2: a ( is not closed",
		start + `Main > feeder "F`:                                   `line 2: a " is not closed`,
		start + "Main > feeder F # town":                             "line 2: a comment needs a line of its own",
		start + "Main, feeder F":                                     `line 2: "," cannot follow Main`,
		start + "Main > feeder F\x00":                                "line 2: it has a character that is not text",
		start + "Main > feeder":                                      "line 2: the feeder needs a name",
		start + "Main > feeder " + strings.Repeat("é", 61):           "more than 60 characters",
		start + "Main > feeder F\nMain > feeder f":                   "line 3: feeder F is already on line 2",
		start + "Main > breaker Q":                                   "line 2: breaker Q needs something on each side",
		start + "Main > breaker Q > Main":                            "line 2: the two sides of breaker Q are joined",
		start + "Main > busbar B":                                    "line 2: busbar B is joined to busbar Main with no switch",
		start + "Main > feeder F > feeder G":                         "line 2: feeder F leaves the station",
		start + "Main > source S":                                    "line 2: source S must begin its line",
		start + "feeder F":                                           "line 2: feeder F is connected to nothing",
		start + "\nbusbar B > feeder F":                              "line 3: busbar B has no path to a source",
		start + "Main (shwo a)":                                      `line 2: busbar Main: "shwo" is not a setting (did you mean "show"?)`,
		start + "Main (show a b)":                                    "should be written as show POINT",
		start + "Main (closed a)":                                    `only a breaker or an isolator takes "closed"`,
		start + "Main (live a)":                                      `only a source takes "live"`,
		start + "Main (fails 0,5/yr)":                                "should be written as fails 0.5/yr",
		start + "Main (fails 0/yr)":                                  `"fails" is above 0`,
		start + "Main (repair 12)":                                   "should be written as repair 12h",
		start + "Grid (live a above 1,000)":                          `"000" is not a setting`,
		start + "Main (" + strings.Repeat("show a, ", 7) + ")":       "up to 6 readings",
		start + "Main > breaker (closed a, closed b) > feeder F":     `"closed" is given twice`,
		start + "Main > breaker (closed a, open a) > feeder F":       "cannot mean both",
		start + "Main > breaker (closed a = 2) > feeder F":           "give the value of both positions",
		start + "Main > breaker (closed a, hand open) > feeder F":    "a switch that has no point",
		start + "Main > breaker (hand operated) > feeder F":          "hand closed, or hand open",
		start + strings.Repeat("Main > > feeder F\n", 2*maxProblems): "line 2: ",
	} {
		s, problems := Parse(text)
		if s != nil || len(problems) > maxProblems || !strings.Contains(problems[0].Error(), want) {
			t.Errorf("%.90q\n got %.300v\nwant %s", text, problems, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range examples(f) {
		f.Add(text)
	}
	f.Add("source a>transformer 1>busbar b\nb>breaker(fails 1/yr)>feeder null\n1>isolator>feeder c")
	f.Fuzz(func(t *testing.T, text string) {
		s, problems := Parse(text)
		if (s == nil) == (len(problems) == 0) {
			t.Fatalf("a station %v, with the problems %v", s, problems)
		} else if s != nil {
			checkDrawing(t, s, s.Layout())
			if supply, err := s.Supply(); err == nil {
				modelOf(t, supply)
			}
		}
	})
}
