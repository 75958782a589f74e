package site

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

func TestAFreshSiteNeedsOnlyItsID(t *testing.T) {
	for _, tail := range []string{"", "buses:", "buses: []"} {
		cfg := mustParse(t, "site: s\n"+tail, nil)
		same(t, []any{len(cfg.Buses), cfg.Remote}, []any{0, true})
	}
	cfg := mustParse(t, "site: s\nremote: no\nmodem: {serial: /m, smsc: +44 7700 900000}\nsms: {min_priority: High, daily_limit: 5}", nil)
	same(t, []any{cfg.Remote, cfg.Modem.SMSC, cfg.SMS.MinPriority, cfg.SMS.DailyLimit}, []any{false, "+447700900000", wire.High, 5})
}

func TestLinesOutputsAndHeartbeatsAreDescribed(t *testing.T) {
	cfg := mustParse(t, withDevice("deadbands: {A: 2 %}")+`gpio:
  - {name: io, chip: 2, lines: [{name: door, line: 017, bias: Pull-Up, active: low}, {name: lamp, line: GPIO4, direction: output}]}
outputs: [{name: Lamp, point: io.lamp}, {name: run, point: d.a, on: 6, off: 5}]`, nil)
	same(t, cfg.Buses[1].Chip.Path, "/dev/gpiochip2")
	same(t, cfg.Buses[1].Chip.Lines, []Line{{Offset: 17, ActiveLow: true, Bias: PullUp}, {Label: "GPIO4", Output: true, Bias: BiasAsIs}})
	dev, point := cfg.Point("d.a")
	same(t, []any{dev.Heartbeat, *point.Deadband}, []any{15 * time.Minute, Deadband{2, true}})
	d := cfg.Describe()
	same(t, d.Points, []wire.PointInfo{{Name: "d.a", Every: 900}, {Name: "io.door", Bool: true, Every: 1}, {Name: "io.lamp", Bool: true, Every: 1}})
	same(t, d.Outputs, []wire.OutputInfo{{Name: "Lamp", Point: "io.lamp"}, {Name: "run", Point: "d.a"}})
	for v, want := range map[reading.Value][2]bool{{V: 6}: {true, true}, {V: 5}: {false, true}, {V: 0}: {}, {Quality: reading.NoReply}: {}} {
		on, known := cfg.Output("RUN").State(v)
		same(t, [2]bool{on, known}, want)
	}
}

func TestMistakesInInputsAndOutputs(t *testing.T) {
	const chip = base + "gpio: [{name: io, lines: [{name: x, line: 1}]}]\n"
	for text, cause := range map[string]string{
		base + "gpio: [{name: d, lines: [{name: x, line: 1}]}]":                                          "already used",
		base + "gpio: [{name: io, lines: []}]":                                                           "at least one line",
		base + "gpio: [{name: io, chip: pi, lines: [{name: x, line: 1}]}]":                               "not a chip",
		base + "gpio: [{name: io, lines: [{name: x, line: -1}]}]":                                        "not a whole number",
		base + "gpio: [{name: io, lines: [{name: x, line: 1}, {name: y, line: 01}]}]":                    "already used",
		chip + "outputs: [{name: o, point: io.x}]":                                                       "direction: output",
		withPoint("input: 1") + "outputs: [{name: o, point: d.p}]":                                       "cannot be written",
		withPoint("coil: 1") + "outputs: [{name: o, point: d.p, on: 2}]":                                 "can hold",
		base + "outputs: [{name: o, point: d.a, on: 1.5}]":                                               "can hold",
		base + "outputs: [{name: o, point: d.a, off: -1}]":                                               "can hold",
		base + "outputs: [{name: o, point: d.a, on: 0}]":                                                 "must differ",
		base + "outputs: [{name: o, point: d.a, for: 1s}]":                                               `needs "when"`,
		base + "outputs: [{name: o, point: d.a}, {name: p, point: d.a}]":                                 "already used",
		base + "channels: [{name: c, point: d.a}]":                                                       `needs "low"`,
		base + "channels: [{name: c, point: d.a, low: 5, high: 5}]":                                      "must be above",
		base + "channels: [{name: c, point: d.a, low: 1, high: 5, hysteresis: 3}]":                       "more than half",
		base + "channels: [{name: c, point: d.a, low: 1}]\nalarms: [{name: c.low, when: d.a}]":           "already used",
		base + "alarms: [{name: x, when: 'rate(d.a, 5) > 1'}]":                                           "expected a duration",
		withPoint("holding: 1, deadband: -1"):                                                            "not an amount",
		withPoint("holding: 1, deadband: nan"):                                                           "not an amount",
		withPoint("coil: 1, deadband: 1"):                                                                "only to numbers",
		withDevice("deadbands: {b: 1}"):                                                                  `did you mean "d.a"`,
		withDevice("every: 1m") + "        heartbeat: 5s":                                                "shorter than",
		base + broker + "  password_file: pw":                                                            "cannot be read",
		base + broker + "  password_file: pw\n  password: x":                                             "together with",
		base + "sms: {password: <redacted>}":                                                             "no present value",
		base + "alarms:\n" + numbered("- name: a%[1]d\n  when: stuck(d.a, 1s, %[1]d)\n", maxHistories+1): "at most 1000",
	} {
		if _, err := Parse([]byte(text), source(nil)); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v, want only %s", err, cause)
		}
	}
}

func TestChangesLeaveTheOriginalAlone(t *testing.T) {
	const text = base + "ports: [{port: 2, point: d.a, restored: OK}]\nsms: {password: old, phonebook: [+4411]}"
	cfg := mustParse(t, text, nil)
	ok := func(next *Config, err error) *Config {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return next
	}
	same(t, ok(cfg.WithSMSPassword("new")).SMS.Password, Secret("new"))
	same(t, cfg, mustParse(t, text, nil))

	refused := func(_ *Config, err error) {
		t.Helper()
		if err == nil {
			t.Error("accepted")
		}
	}
	refused(cfg.WithSMSPassword("two words"))
	refused(mustParse(t, base, nil).WithSMSPassword("new"))
}

func TestTheManualQuotesTheSubstationExample(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile("../../" + path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	example, samples := read("examples/substation/site.yaml"), strings.Split(read("docs/reference/inputs-outputs.md"), "```yaml\n")[1:]
	if len(samples) == 0 {
		t.Error("the manual has no samples")
	}
	for _, sample := range samples {
		sample, _, _ = strings.Cut(sample, "```")
		if !strings.Contains(example, sample) {
			t.Errorf("not in the example:\n%s", sample)
		}
	}
}
