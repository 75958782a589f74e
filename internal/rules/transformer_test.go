package rules

import (
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Its points are the hot spot, the top oil, the loss of life and the time to the limit.
const pumped = "calculated: [{name: t, transformer: OFAF, load: d.a, rated: 100, ambient: d.b}]\n"

// hold repeats a scan, which takes a second.
func hold(scan string, d time.Duration) string {
	return strings.Repeat(scan+";", int(d/time.Second)-1) + scan
}

func TestAnOverloadIsForetold(t *testing.T) {
	r := newRig(t, strings.Replace(pumped, "}", ", limit: 114, label: T1}", 1)+"alarms: [{name: soon, when: calc.t_time_to_limit <= 30}]")
	r.then("wait 1s", "- - - -")
	r.then("80 20 0", "75.2 58.7 0 1440")
	r.then("-140 20 0 > +soon", "75.2 58.7 0 30") // power may flow either way
	r.then(hold("140 20 0", 30*time.Minute), "114.2 76.7 1.23 0")
	if p := r.cfg.Describe().Points[6]; p.Name != "calc.t_loss_of_life" || p.Label != "T1 loss of life" || p.Unit != "h" {
		t.Errorf("%+v", p)
	}
}

func TestHeatDoesNotDependOnThePollInterval(t *testing.T) {
	r := newRig(t, pumped)
	var err error
	r.cfg, err = site.Parse([]byte(strings.Replace(devices, "name: d,", "name: d, every: 15m,", 1)+pumped), site.Source{})
	if err != nil {
		t.Fatal(err)
	}
	r.then("restart; 80 20 0; 140 20 0; skip 899s; 140 20 0; skip 899s; 140 20 0", "114.2 76.7 1.23 13")
}

func TestAGapUsesNoLife(t *testing.T) {
	r := newRig(t, strings.Replace(pumped, "}", ", aged: 1000h}", 1))
	r.then("100 20 0;"+hold("100 20 0", 36*time.Second), "98 76 1000.01 1440")
	r.then("- - -", "- - - -")
	r.then(hold("100 20 0", 35*time.Second), "98 76 1000.02 1440") // a dropped reply is bridged
	for _, bad := range []string{"? 20 0", "100 ? 0", "301 20 0", "100 293 0", "100 -3276 0"} {
		r.then(hold(bad, time.Minute), "- - - -")
		r.then("100 20 0", "98 76 1000.02 1440")
	}
	r.then("skip 10h; 100 20 0", "98 76 1000.02 1440")
	r.then("interrupt; restart; skip 10h; 100 20 0", "98 76 1000.02 1440")
}

func TestHeatIsCarriedOverAGap(t *testing.T) {
	for steps, want := range map[string]string{
		"interrupt; restart; 0 20 0":             "114.1 76.7 1.23 1440",
		"reconfigure; 0 20 0":                    "114.2 76.7 1.23 1440",
		"restart; 140 20 0":                      "114.2 76.7 1.23 13", // a power cut
		"interrupt; restart; skip -99h; 0 20 0":  "114.2 76.7 1.23 1440",
		"interrupt; restart; skip 90m; 0 20 0":   "43.5 45.9 1.23 1440",
		"interrupt; restart; skip 99h; 80 20 0":  "75.2 58.7 1.23 1440",
		"interrupt; restart; skip 99h; 140 20 0": "156.2 122.1 1.23 0",
		// An overload that was not there before the gap begins after it.
		"80 20 0; interrupt; restart; skip 99h; 140 20 0": "98 76 1.23 18",
	} {
		r := newRig(t, pumped)
		r.play("80 20 0; 140 20 0;" + hold("140 20 0", 30*time.Minute))
		r.then(steps, want)
	}
}

func TestACorrectedRatingForgetsTheHeat(t *testing.T) {
	r := newRig(t, pumped)
	r.then("140 20 0; interrupt", "- - - -")
	r.configure(strings.Replace(pumped, "100", "140", 1))
	r.then("140 20 0", "98 76 0 1440")
}

func TestMeasuredTopOil(t *testing.T) {
	r := newRig(t, "calculated: [{name: margin, value: 120 - calc.t_hot_spot}, {name: t, transformer: OF, load: d.a, rated: 100, ambient: d.b, top_oil: d.c, paper: upgraded}]")
	r.then("100 20 60", "82 38 0 1440")
	r.then("100 20 88;"+hold("100 20 88", 6*time.Minute), "110 10 0.1 1440")
	r.then("100 54 88", "110 10 0.1 55") // the oil heads for 110 °C, and 90 min * ln(22/12) take it to 98
	r.then("100 ? 88", "110 10 0.1 -")
	r.then("100 20 ?", "- - - -")
}

func TestMistakesInATransformer(t *testing.T) {
	for change, want := range map[[2]string]string{
		{"OFAF", "dry"}:                                      `:8: calculated point "t": transformer: "dry" is not one of distribution, ONAN,`,
		{"transformer: OFAF, ", ""}:                          `key "transformer" is missing`,
		{", rated: 100", ""}:                                 `key "rated" is missing`,
		{"100", "0"}:                                         `rated: "0" must be above 0`,
		{"d.b", "293"}:                                       "is not between -80 and 80 °C",
		{"d.a", "calc.t_hot_spot"}:                           "depends on itself",
		{"d.a", "calc.t_top_oil"}:                            "depends on itself",
		{"}", ", papre: normal}"}:                            `did you mean "paper"`,
		{"}", ", unit: degF}"}:                               "does not apply to a transformer",
		{"}", ", value: 1}"}:                                 `unknown key "value"`,
		{"}", ", oil_time: 90}"}:                             "oil_time",
		{"[", "[{name: t_top_oil, value: 1}, "}:              "its point t_top_oil has a name that is already used on line 8",
		{"]", ", {name: t_hot_spot, value: 1}]"}:             "is already used on line 8",
		{"d.b}", "calc.f}, {name: f, value: d.b, unit: °F}"}: "is in °F; write a formula that gives °C",
	} {
		_, err := site.Parse([]byte(devices+strings.Replace(pumped, change[0], change[1], 1)), site.Source{Path: "site.yaml"})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s: %v, want only %s", change, err, want)
		}
	}
}
