package model

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func mustParse(t *testing.T, text string) *Model {
	t.Helper()
	m, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestMistakesNameTheirLineAndKey(t *testing.T) {
	const (
		life   = "life: {rate: 1}"
		states = "states: {a: 1, b: 0}, start: a"
		fixed  = "system: {reliability: 0.5}\n"
	)
	deep := "components:\n  c0: {reliability: 1}\n"
	for i := range 150 {
		deep += fmt.Sprintf("  c%d: {series: [c%d]}\n", i+1, i)
	}
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 9 {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i+1, i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 8))
	}
	for _, c := range [][2]string{
		{"", "line 1: the file is empty"},
		{"name: x", `line 1: model: key "system" is missing`},
		{fixed + "systen: a", `line 2: model: unknown key "systen" (did you mean "system"?)`},
		{fixed + "at: [1]\nat: [2]", `line 3: model: key "at" is repeated (first on line 2)`},
		{fixed + "at: [-1]", "line 2: at: must be 0 or more"},
		{fixed + "at: [1/h]", `at: "1/h" is a rate`},
		{fixed + "at: [1fortnight]", "unknown unit"},
		{fixed + "demand: 0", "demand: must be above 0"},
		{fixed + "importance: maybe", `importance: "maybe" is not known`},
		{fixed + "components:\n  unused: {reliability: 2}", "line 3: unused: reliability: must be a probability"},
		{fixed + "---\n" + fixed, "a second YAML document"},
		{"system:\n\tseries: [a]", "line 2: not valid YAML"},
		{"components: {pump: {reliability: 1}}\nsystem:\n  series:\n    - pmup", `line 4: series: there is no component "pmup" (did you mean "pump"?)`},
		{"components:\n  a: {series: [b]}\n  b: {parallel: [{copies: 2, of: a}]}\nsystem: a", `line 3: b: of: component "a" contains itself (a > b > a)`},
		{"system:\n  reliability: 0,5", "line 2: reliability: \"0,5\" is not a number; write decimals with a point"},
		{"system: {reliability: .nan}", "is not a number"},
		{"system: {life: {rate: 3h}}", `rate: "3h" is a time`},
		{"system: {life: {rate: 0}}", "rate: must be above 0"},
		{"system: {life: {rate: 1, mean: 1}}", `mean: cannot be used together with "rate"`},
		{"system: {life: {dist: weibul}}", `(did you mean "weibull"?)`},
		{"system: {life: {dist: weibull, shape: 2}}", `key "scale" is missing`},
		{"system: {life: {dist: gamma, shape: 2h, scale: 1}}", "shape: \"2h\" must be a plain number"},
		{"system: {life: {dist: phase_type, start: [0.5, 0.4], matrix: [[-1, 0], [0, -1]]}}", "start: the probabilities add up to 0.9"},
		{"system: {life: {dist: phase_type, start: [1, 0], matrix: [[-1, 0], [0]]}}", "matrix: the list has 1 items and needs 2"},
		{"system: {life: {dist: phase_type, start: [1, 0], matrix: [[-1, 2], [0, -1]]}}", "matrix: row 1 adds up to more than 0"},
		{"system: {life: {dist: phase_type, start: [1, 0], matrix: [[-1, 1], [1, -1]]}}", "matrix: the time never ends"},
		{"system: {reliability: 1, repair: {rate: 1}}", `repair: belongs beside "life"`},
		{"system: {reliability: 1, " + life + "}", `life: cannot be used together with "reliability"`},
		{"system: {sum: [{reliability: 1}], output: 2}", "output: a sum block has outputs of its own"},
		{"system: {sum: [{copies: 2, of: {reliability: 1, output: 1e9}}]}", "add up to more than 1e9"},
		{"system: {series: []}", "series: the list has 0 items"},
		{"system: {copies: 2, of: a}", `"copies" belongs in a list`},
		{"system: {series: [{copies: 1.5, of: a}]}", "copies: must be a whole number"},
		{"system: {k_of_n: {need: 3, of: [{copies: 2, of: {reliability: 1}}]}}", "need: must be a whole number from 1 to 2"},
		{"system: {levels: [[0, 0.5], [1, 0.6]]}", "levels: the probabilities add up to 1.1"},
		{"system: {standby: {units: 2, need: 1, life: {dist: deterministic, value: 1}}}", "life: dist cannot be deterministic"},
		{"system: {standby: {units: 2, need: 1, life: {dist: rayleigh, slope: 1}, dormant: {rate: 1}}}", "dormant: warm spares need an exponential life"},
		{"system: {standby: {units: 2, need: 1, " + life + ", method: rayleigh_approximation}}", "method: rayleigh_approximation needs a rayleigh life"},
		{"system: {load_sharing: {units: 3, need: 1, " + life + ", factors: [1, 2]}}", "factors: the list has 2 items and needs 3"},
		{"system: {load_sharing: {units: 3, need: 1, " + life + ", factors: [1, 2, 3], switch: [1]}}", "switch: the list has 1 items and needs 2"},
		{"system: {phased: {durations: [1, 2], subsystems: [{standby: {units: 2, need: [1], " + life + "}}]}}", "need: the list has 1 items and needs 2"},
		{"system: {phased: {durations: [1], subsystems: [{load_sharing: {units: 1, need: 1, " + life + ", factors: [1]}}]}}", "factors: cannot be used in a phased mission"},
		{"system: {phased: {durations: [1], subsystems: [{standby: {units: 2, need: 1, " + life + "}}]}}\nat: [2]", "line 2: at: 2 is past the mission's end"},
		{"system: {spares: [{dormant: {local: {rate: 1}}}]}", "dormant: the first unit starts active"},
		{"system: {" + states + ", rates: [[a, c, 1]]}", `rates: there is no state "c"`},
		{"system: {" + states + ", steps: [[a, b, 0.6], [a, a, 0.6]]}", `steps: the probabilities from state "a" add up to more than 1`},
		{"system: {" + states + ", steps: [[a, b, 0.6]]}\nat: [1.5]", "at: must be a whole number"},
		{"system: {series: [{" + states + ", steps: [[a, b, 0.6]]}]}", "steps: a discrete chain must be the whole system"},
		{"system: {semi_markov: {" + states + ", transitions: [&t [a, b, {dist: deterministic, value: 1}], *t]}}", "more than one deterministic clock"},
		{"system: {one_crew: {units: [&u {life: {dist: rayleigh, slope: 1}, repair: {rate: 1}}, *u]}}", "life: must be exponential"},
		{"components: {a: {" + life + ", repair: {rate: 1}}}\nsystem: a\nallocate: {target: 0.9, cost: {a: 1}}", "line 3: allocate: needs a model without repair"},
		{"components: {a: {levels: [[1, 1]]}}\nsystem: a\nallocate: {target: 0.9, cost: {a: 1}}", `"a" is not a two-state leaf`},
		{"system: {series: [{copies: 1000, of: {series: [{copies: 1000, of: {reliability: 1}}]}}]}", "more than 50000 blocks"},
		{deep + "system: c150", "nested more than 100 deep"},
		{"system: " + strings.Repeat("[", 5000), "nested more than 400 deep"},
		{bomb, "more than 300,000 keys and values"},
	} {
		if _, err := Parse([]byte(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.100q:\n got %v\nwant %s", c[0], err, c[1])
		}
	}
}

func TestSpellingsOfOneModel(t *testing.T) {
	want := mustParse(t, "system: {life: {rate: 0.5}, repair: {mean: 48}}\nat: [8760]")
	for _, text := range []string{
		"\ufeffSystem: {Life: {Dist: Exponential, Rate: 12/d}, repair: {mean: 2 d}}\r\nat: 1yr\r\n",
		"system: {<<: {life: {mean: 120min}}, repair: {mean: '172800s'}}\nat:\u00a0[365d] # a year",
	} {
		if got := mustParse(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v", text, got.System.Leaf)
		}
	}
}

func TestANameIsOneItemAndCopiesAreNew(t *testing.T) {
	m := mustParse(t, "components: {a: {reliability: 1}, pair: {series: [a, a]}}\nsystem: {parallel: [a, pair, {copies: 1, of: pair}]}")
	got, _ := json.Marshal(m.Outline())
	want := `{"system":4,"blocks":[{"label":"a","name":"a","kind":"reliability","line":1,"output":1,"shared":true},` +
		`{"label":"pair","name":"pair","kind":"series","line":1,"members":[0,0],"output":1},` +
		`{"label":"a#1","name":"a","kind":"reliability","line":1,"output":1,"shared":true},` +
		`{"label":"pair#1","name":"pair","kind":"series","line":1,"members":[2,2],"output":1},` +
		`{"label":"parallel#1","kind":"parallel","line":2,"members":[0,1,3],"output":1}]}`
	if string(got) != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestOverridesReplaceParameters(t *testing.T) {
	const weather = "{weather_standby: {normal: {life: {rate: %d}, repair: {rate: 1}, lasts: {rate: 1}}, stormy: {life: {rate: %d}, repair: {rate: 1}, lasts: {mean: %d}}}}"
	const sharing = "{load_sharing: {units: 3, need: 2, life: {rate: 1}, law: power, alpha: 2, load: %d}}"
	const chain = "{states: {u: 1, d: 0}, start: u, rates: [[u, d, %d], [d, u, 1]]}"
	const standby = "{standby: {units: %d, need: 1, life: {rate: 1}}}"
	for _, c := range []struct {
		before, after string
		change        Override
	}{
		{fmt.Sprintf(weather, 1, 10, 1), fmt.Sprintf(weather, 2, 20, 4), Override{Life: &Dist{Family: Exponential, Rate: 2}, StormLasts: 4}},
		{fmt.Sprintf(sharing, 3), fmt.Sprintf(sharing, 6), Override{Load: 6}},
		{fmt.Sprintf(chain, 3), fmt.Sprintf(chain, 5), Override{Rates: map[[2]string]float64{{"u", "d"}: 5}}},
		{fmt.Sprintf(standby, 2), fmt.Sprintf(standby, 4), Override{Spares: 2}},
	} {
		named := func(block string) *Model { return mustParse(t, "system: x\ncomponents: {x: "+block+"}") }
		m := named(c.before)
		if got, err := m.With(map[string]Override{"x": c.change}); err != nil || !reflect.DeepEqual(got.System.Leaf, named(c.after).System.Leaf) {
			t.Errorf("%s did not become %s (%v)", c.before, c.after, err)
		}
		if !reflect.DeepEqual(m, named(c.before)) {
			t.Errorf("%s was changed in place", c.before)
		}
		for _, bad := range []map[string]Override{{"y": {}}, {"x": {FailureSpeed: -1}}, {"x": {Start: Start{State: "none"}}}, {"x": {Life: &Dist{Family: Deterministic, Value: 1}}}} {
			if _, err := m.With(bad); err == nil {
				t.Errorf("%s took %v", c.before, bad)
			}
		}
	}
}
