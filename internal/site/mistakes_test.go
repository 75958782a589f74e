package site

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestEachMistakeGivesOneMessage(t *testing.T) {
	for _, c := range []struct {
		text  string
		line  int
		cause string
	}{
		{"", 1, "the file is empty"},
		{"# nothing\n", 1, "the file is empty"},
		{"- site: a", 1, "expected keys and values"},
		{"name: a", 1, `key "site" is missing`},
		{"stie: a", 1, `unknown key "stie" (did you mean "site"?)`},
		{"site: a/b", 1, "letters, digits"},
		{base + "Site: b", 8, `key "site" is repeated (first on line 1)`},
		{base + "---\nsite: b", 9, "second YAML document"},
		{base + "cloud:\n\turl: x", 9, "not tabs"},
		{base + "timezone: Local", 8, "not a time zone"},
		{base + "location: {lat: 91, lon: 0}", 8, "between -90 and 90"},
		{base + "location: {lat: nan, lon: 0}", 8, "not a number"},
		{base + "outbox: {max_size: 256}", 8, "size with a unit"},
		{base + `name: "a\nb"`, 8, "one line"},
		{base + "name: ${N}", 8, "variable N is not set"},
		{base + "sms: {password: ${P}}", 8, `write "${VAR}" in quotes`},
		{base + `cloud: {url: "http://h"}`, 8, "must be ssl://"},
		{base + `cloud: {url: "ssl://h, tcp://localhost"}`, 8, "either all ssl:// or all tcp://"},
		{base + `cloud: {url: "tcp://h", ca: ca.pem}`, 8, "starts with ssl://"},
		{base + "modem: {serial: /dev/ttyUSB0}", 8, "already used on line 3"},
		{base + "modem: {serial: /dev/m, country: India}", 8, "two-letter"},
		{base + "sms: {phonebook: [4.47E+11]}", 8, "not a phone number"},
		{withBus("tcp: plc"), 4, "cannot be used together with serial"},
		{withBus("parity: mark"), 4, "not one of none, even, odd"},
		{withBus("baud:"), 4, "has no value"},
		{withBus("echo: maybe"), 4, "not true or false"},
		{strings.Replace(base, "serial: /dev/ttyUSB0", "rtu_over_tcp: box", 1), 3, "not host:port"},
		{withDevice("id: 0"), 8, `device "d": id: "0" is not a whole number from 1 to 255`},
		{withDevice("every: -1s"), 8, "not a duration"},
		{withDevice("timeout: 500m"), 8, "between 10ms and 1m"},
		{withDevice("profile: nope"), 8, "not a built-in profile"},
		{withDevice("profile: nope.yaml") + "alarms: [{name: x, when: d.fromprofile}]", 8, "cannot be read"},
		{base + "      - {name: D, id: 2, points: [{name: b, coil: 0}]}", 8, "already used on line 5"},
		{base + "      - {name: e, id: 2}", 8, `needs "points"`},
		{base + "          - {name: a, coil: 0}", 8, "already used on line 7"},
		{base + "          - {name: a.b, coil: 0}", 8, "letters, digits"},
		{withPoint("unit: V"), 8, "needs one of holding"},
		{withPoint("holding: 400001"), 8, "not a wire address"},
		{withPoint("holding: 65535, type: int32"), 8, "past the last address"},
		{withPoint("holding: 1, type: int64") + "        max_read: 2", 8, "max_read is 2"},
		{withPoint("holding: 1, bit: 16"), 8, "from 0 to 15"},
		{withPoint("holding: 1, type: float32, bit: 1"), 8, "whole numbers"},
		{withPoint("coil: 1, type: int16"), 8, "its type is bool"},
		{withPoint("holding: 1, scale: 1,5"), 8, "decimals with a point"},
		{withPoint("holding: 1, scale: 0"), 8, "must not be 0"},
		{withPoint("holding: 1, no_value: [0x10000]"), 8, "does not fit"},
		{withPoint("holding: 1, type: int16, no_value: [-32769]"), 8, "does not fit"},
		{base + "ports: [{port: 1, point: d.b}]", 8, `unknown point "d.b" (did you mean "d.a"?)`},
		{base + "ports:\n- {port: 1, point: d.a}\n- {port: 01, point: d.a}", 10, "already used on line 9"},
		{base + "ports: [{port: 1, point: d.a}]\nalarms: [{name: port1, when: d.a}]", 9, "already used on line 8"},
		{base + "alarms: [{name: d.communication, when: d.a}]", 8, "already used on line 5"},
		{base + "alarms: [{name: x, when: not daylight}]", 8, `needs the site's "location"`},
		{base + "alarms:\n- name: x\n  when: !d.a\n  for: 5s", 10, `write "not"`},
		{base + "alarms:\n  name: x", 8, "expected a list"},
		{base + "assets: [{name: x}]", 8, "at least one state"},
		{base + "assets: [{name: x, in_service: d.a, energy: d.a}]", 8, "Wh, kWh or MWh"},
		{base + "assets: [{name: x, reserve: d.a, start: {when: d.a}}]", 8, `have "in_service"`},
	} {
		_, err := Parse([]byte(c.text), source(nil))
		var ps Problems
		if !errors.As(err, &ps) || len(ps) != 1 || ps[0].Line != c.line || !strings.Contains(ps[0].Cause, c.cause) {
			t.Errorf("got %v\nwant line %d: %s", err, c.line, c.cause)
		}
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		base + `cloud: {url: "tcp://10.0.0.1"}`:                     "unencrypted",
		base + `cloud: {url: "tcp://[::1]:1883"}`:                   "",
		base + `cloud: {url: "ssl://a, mqtts://b:1"}`:               "",
		base + `cloud: {url: "tcp://localhost"}`:                    "",
		base + `cloud: {url: "ssl://h", ca: ca.pem}`:                "cannot be read",
		withPoint("holding: 40002"):                                 "if the manual counts from 40001, write 1",
		base + "      - {name: slow, points: [{name: b, coil: 0}]}": `same id as device "d"`,
		base + "sms: {password: x}":                                 `no "modem"`,
	} {
		got := strings.Join(mustParse(t, text, nil).Warnings, "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func TestBounds(t *testing.T) {
	const point = "          - {name: p%[1]d, input: %[1]d}\n"
	full := base + numbered(point, wire.MaxPoints-1)
	same(t, len(mustParse(t, full, nil).Describe().Points), wire.MaxPoints)

	const longhand = "      - name: d%d\n        points:\n        - name: a\n          coil:\n            0\n"
	bus := "  - tcp: plc\n    devices:\n"
	many := "site: s\nbuses:\n"
	for i := range 8 {
		many += bus + strings.ReplaceAll(numbered(longhand, 200), "name: d", fmt.Sprintf("name: b%dd", i))
	}
	same(t, len(mustParse(t, many, nil).Describe().Points), 1600)

	bomb := "a0: &a0 [x, x]\n"
	for i := 1; i < 60; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i, i-1)
	}
	for _, c := range [][2]string{
		{bomb, "each use of an alias"},
		{"a: &a [*a]", "no anchor"},
		{"a: " + strings.Repeat("[", 5000), "nested more than"},
		{strings.Repeat("- ", 5000) + "a", "nested more than"},
		{numbered("k%d: 1\n", 1000), "keys in one block"},
		{"a: [" + strings.Repeat("1,", yaml.MaxNodes) + "]", "more than 300,000"},
		{strings.Repeat("-\n", 2000), "without a value"},
		{strings.Repeat("- a:\n", 2000), "without a value"},
		{strings.Repeat("- {a}\n", 2000), "without a value"},
		{strings.Repeat("- {a: }\n", 2000), "without a value"},
		{"name: " + strings.Repeat("a", 9000), "a value 8192"},
		{strings.Repeat("#", MaxFile+1), "larger than the limit"},
		{full + "      - {name: e, id: 2, points: [{name: a, coil: 0}]}", "at most 5000 points"},
		{base + "alarms:\n" + numbered("- {name: a%d}\n", 150), "only the first 100"},
	} {
		if _, err := Parse([]byte(c[0]), source(nil)); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %.200v, want %s", err, c[1])
		}
	}
}
