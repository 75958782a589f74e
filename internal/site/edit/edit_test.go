package edit

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const head = `site: s1 # the id
buses:
  - {tcp: plc, devices: [{name: d, points: [{name: a, holding: 0, unit: V}, {name: b, coil: 0}]}]}
`

// layouts are ways to write much the same file.
var layouts = map[string]string{
	"bare":       head,
	"no newline": head + "alarms:\n  - {name: one, when: d.b}",
	"empty":      head + "alarms: [] # none yet\nports:\nname: S\n",
	"flow":       head + "alarms: [{name: one, when: d.a > 1}, {name: two, when: d.b}]\n# after\nports: [{port: 1, point: d.b}]\n",
	"block": head + `
# About alarms
Alarms:
- when: d.a > 1   # a limit
  Name: one
  clear-for: 5s
# between
-
  name: two
  when: >-
    d.b and
    d.a < 3
ports:
    - {port: 0x1, point: d.b,
       raised: "Door, open"}  # the door
assets:
  - forced_outage: d.b # first
    name: one
    in_service: d.a > 5
    start:
      when: d.b
      within: 5s
  # the end of the assets
name: S # last
`,
}

func fields(pairs ...string) (fs Fields) {
	for pair := range slices.Chunk(pairs, 2) {
		fs = append(fs, yaml.Field{Key: pair[0], Value: pair[1]})
	}
	return fs
}

func must[T any](t *testing.T) func(T, error) T {
	return func(v T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func apply(t *testing.T, c wire.Config, edits ...Edit) wire.Config {
	t.Helper()
	return must[wire.Config](t)(Apply(c, edits))
}

func randomEdit(random *rand.Rand, v View, serial int) Edit {
	pick := func(among ...string) string { return among[random.IntN(len(among))] }
	point := v.Points[random.IntN(len(v.Points))].Name
	condition := func() string { return pick(point, "not "+point, point+" < -1.5 or ("+point+" > 2 and "+point+")") }
	text := pick("", "Plain", `a: b # "c", {d}`, "'", "- x", "null", "पंप बंद", `back\slash`, "<b>", "007", "*a", "$${X}")
	e := Edit{Kind: pick(Alarm, Port, Asset)}
	name := fmt.Sprint(500 + serial)
	if old := slices.DeleteFunc(slices.Clone(v.Entries), func(o Entry) bool { return o.Kind != e.Kind }); len(old) > 0 && random.IntN(3) > 0 {
		e.Name, e.Remove = old[random.IntN(len(old))].Name, random.IntN(3) == 0
		name = pick(name, e.Name, e.Name)
	}
	switch {
	case e.Remove:
	case e.Kind == Alarm:
		e.Fields = fields("name", name, "when", condition(), "for", pick("", "5s"), "raised", text)
	case e.Kind == Port:
		e.Fields = fields("port", name, "point", point, "restored", text)
	default:
		e.Fields = fields("name", name, "start.when", pick("", point))
		for _, i := range random.Perm(3) {
			e.Fields = append(e.Fields, fields([]string{"in_service", "forced_outage", "reserve"}[i], condition())...)
		}
	}
	return e
}

// isSubsequence reports whether the lines of part come in whole in the same order.
func isSubsequence(part, whole []string) bool {
	for _, line := range whole {
		if len(part) > 0 && part[0] == line {
			part = part[1:]
		}
	}
	return len(part) == 0
}

func comments(text string) []string {
	return slices.DeleteFunc(splitLines(text), func(line string) bool { return !strings.HasPrefix(strings.TrimSpace(line), "#") })
}

func TestAnEditChangesOnlyItsEntry(t *testing.T) {
	files := map[string]wire.Config{}
	for name, text := range layouts {
		files[name] = wire.Config{Text: text}
	}
	for _, path := range must[[]string](t)(filepath.Glob("../../../examples/*/site.yaml")) {
		c := wire.Config{Text: string(must[[]byte](t)(os.ReadFile(path)))}
		if _, err := Parse(c); err == nil { // not one that needs a profile file
			files[filepath.Base(filepath.Dir(path))] = c
		}
	}
	if len(files) < len(layouts)+3 {
		t.Fatal("the examples were not found")
	}
	for name, c := range files {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(6, 0))
			for range 4 {
				before := c
				for serial := range 5 {
					e := randomEdit(random, must[View](t)(Show(before, nil)), serial)
					before = checkEdit(t, before, e)
				}
			}
		})
	}
}

func checkEdit(t *testing.T, before wire.Config, e Edit) wire.Config {
	after := apply(t, before, e)
	fail := func(what string) { t.Fatalf("%s, after %+v on\n%s\ngave\n%s", what, e, before.Text, after.Text) }
	if _, err := Parse(after); err != nil {
		fail(err.Error())
	}
	split := func(c wire.Config) (own, others []Entry) {
		for _, entry := range must[View](t)(Show(c, nil)).Entries {
			if Touches([]Edit{e}, entry.Kind, entry.Name) {
				own = append(own, entry)
			} else {
				others = append(others, entry)
			}
		}
		return own, others
	}
	_, othersBefore := split(before)
	own, others := split(after)
	read := func(c wire.Config) yaml.Doc { return must[yaml.Doc](t)(yaml.Read(c.Text)) }
	switch {
	case !reflect.DeepEqual(others, othersBefore) || !read(before).Same(read(after), e.Kind+"s"):
		fail("something else changed")
	case e.Remove && len(own) != 0, !e.Remove && (len(own) != 1 || !own[0].Fields.same(e.Fields)):
		fail("the entry is not as asked")
	case !slices.Equal(comments(before.Text), comments(after.Text)):
		fail("a comment was lost")
	}
	// Every line of another top-level key stays as it was typed.
	inside := false
	rest := slices.DeleteFunc(splitLines(before.Text), func(line string) bool {
		if line != "" && !strings.ContainsAny(line[:1], " -#") {
			inside = strings.HasPrefix(strings.ToLower(line), e.Kind+"s:")
		}
		return inside
	})
	if !isSubsequence(rest, splitLines(after.Text)) {
		fail("another line changed")
	}
	return after
}

func TestChangingOneKeyChangesOneLine(t *testing.T) {
	before := wire.Config{Text: layouts["block"]}
	after := apply(t, before, Edit{Kind: Alarm, Name: "ONE", Fields: fields("name", "one", "when", "d.a > 2", "clear_for", "5s")})
	want := []string{"@site.yaml, line 4", " ", " # About alarms", " Alarms:", "-- when: d.a > 1   # a limit", `+- when: "d.a > 2"   # a limit`,
		"   Name: one", "   clear-for: 5s", " # between"}
	if got := Diff(before, after, 100); !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
	if got := Diff(before, after, 2); len(got) != 3 || got[2] != "@and 7 more lines" {
		t.Errorf("%q", got)
	}
}

func TestAFileFromAnyEditorIsEditedAlike(t *testing.T) {
	edited := func(text string) string {
		reported := wire.Config{Text: string(must[[]byte](t)(site.Redact([]byte(text))))}
		return apply(t, reported, Edit{Kind: Alarm, Name: "two", Remove: true}, Edit{Kind: Port, Fields: fields("port", "2", "point", "d.b")}).Text
	}
	clean := layouts["block"]
	for _, text := range []string{strings.ReplaceAll(clean, "\n", "\r\n"), "\ufeff" + clean, strings.ReplaceAll(clean, "\n  ", "\n\u00a0\u00a0")} {
		if got := edited(text); got != edited(clean) {
			t.Errorf("%q\ngave %q", text, got)
		}
	}
}

func TestAnEditLeavesWhatSharesItsAnchor(t *testing.T) {
	c := wire.Config{Text: head + "alarms:\n  - &one {name: one, when: d.b, for: 5s}\n  - {<<: *one, name: two}\n"}
	for _, name := range []string{"one", "two"} {
		cfg, err := Parse(apply(t, c, Edit{Kind: Alarm, Name: name, Fields: fields("name", name, "when", "d.a > 1")}))
		if err != nil {
			t.Fatal(err)
		}
		for _, a := range cfg.Alarms {
			if edited := a.Name == name; edited != (a.For == 0) || edited != (a.When.String() == "d.a > 1") {
				t.Errorf("after an edit of %s, %s is %v for %v", name, a.Name, a.When, a.For)
			}
		}
	}
}

func TestProblemsNameTheirField(t *testing.T) {
	for want, e := range map[string]Edit{
		`alarm x: when: column 1: unknown point "d.c"`: {Kind: Alarm, Fields: fields("name", "x", "when", "d.c")},
		`alarm x: raised: names a variable`:            {Kind: Alarm, Fields: fields("name", "x", "when", "d.b", "raised", "${HOME}")},
		`alarm x: when: is needed`:                     {Kind: Alarm, Fields: fields("name", "x")},
		`alarm: name: "x!" must be`:                    {Kind: Alarm, Fields: fields("name", "x!", "when", "d.b")},
		`alarm Two: name: is already in use`:           {Kind: Alarm, Name: "one", Fields: fields("name", "Two", "when", "d.b")},
		`port 3: debounce: "2h"`:                       {Kind: Port, Fields: fields("port", "3", "point", "d.b", "debounce", "2h")},
		`port 1: port: is already in use`:              {Kind: Port, Fields: fields("port", "01", "point", "d.a")},
		`asset p: start.within: "5"`:                   {Kind: Asset, Fields: fields("name", "p", "in_service", "d.b", "start.when", "d.b", "start.within", "5")},
		`bus lan: tcp: "a b" is not host:port`:         {Kind: Device, Fields: fields("name", "m", "profile", "eastron-sdm630"), Bus: fields("name", "lan", "tcp", "a b")},
		`bus lan: the site has no such bus`:            {Kind: Device, Fields: fields("name", "m", "profile", "eastron-sdm630"), Bus: fields("name", "lan")},
	} {
		c, err := Apply(wire.Config{Text: layouts["block"]}, []Edit{e})
		if problems := Check("s1", c); err == nil && len(problems) > 0 {
			err = problems[0]
		}
		key := strings.Split(want, ": ")[1]
		if p, ok := err.(Problem); !ok || !strings.HasPrefix(p.Error(), want) || p.Key != key && !strings.Contains(key, " ") { //nolint:errorlint // never wrapped
			t.Errorf("got %#v, want %s", err, want)
		}
	}
}

func TestUndoKeepsLaterChangesOrRefuses(t *testing.T) {
	first := wire.Config{Text: "site: s1\ncloud: {url: \"${URL}\"}\n"}
	device := func(name string, bus ...string) Edit {
		return Edit{Kind: Device, Fields: fields("name", name, "profile", name+".yaml"), Bus: fields(bus...), Profile: "points: [{name: b, coil: 0}]\n"}
	}
	alarm := func(old, name, when string) Edit {
		return Edit{Kind: Alarm, Name: old, Fields: fields("name", name, "when", when)}
	}
	before := apply(t, first, device("d", "name", "lan", "tcp", "plc"), alarm("", "kept", "d.b"), alarm("", "gone", "d.b"))
	after := apply(t, before, device("e", "name", "lan"), alarm("", "new", "e.b"), alarm("kept", "renamed", "not d.b"), Edit{Kind: Alarm, Name: "gone", Remove: true})
	if got := must[wire.Config](t)(Undo(before, after, after)); got.Hash() != before.Hash() {
		t.Errorf("with no later change: %s", got.Text)
	}

	now := apply(t, after, Edit{Kind: Port, Fields: fields("port", "1", "point", "d.b")})
	now.Text += "name: Later\n"
	undone := must[wire.Config](t)(Undo(before, after, now))
	cfg, err := Parse(undone)
	if err != nil || cfg.Name != "Later" || len(cfg.Ports) != 1 || len(cfg.Buses[0].Devices) != 1 || len(undone.Files) != 1 ||
		len(cfg.Alarms) != 2 || cfg.Alarms[0].Name != "kept" || cfg.Alarms[0].When.String() != "d.b" || cfg.Alarms[1].Name != "gone" {
		t.Errorf("%v\n%s", err, undone.Text)
	}
	if again := must[wire.Config](t)(Undo(before, after, undone)); again.Hash() != undone.Hash() {
		t.Errorf("undone twice: %s", again.Text)
	}

	if _, err := Undo(before, after, apply(t, now, alarm("new", "new", "not e.b"))); err == nil || !strings.Contains(err.Error(), "alarm new has been changed again") {
		t.Error(err)
	}
	if _, err := Undo(after, now, apply(t, now, alarm("", "last", "d.b"))); err == nil || err.Error() != errTangled.Error() {
		t.Error(err)
	}
}

func FuzzApply(f *testing.F) {
	for _, text := range layouts {
		f.Add(text, "one", "a: b", uint8(0))
		f.Add(text, "two", "\n", uint8(1))
	}
	f.Fuzz(func(t *testing.T, text, name, value string, choice uint8) {
		before := wire.Config{Text: text}
		if _, err := Parse(before); err != nil {
			return // the cloud edits only what a gateway runs
		}
		e := Edit{Kind: []string{Alarm, Asset}[choice/2%2], Name: name, Remove: choice%2 == 1, Fields: fields("name", name, "in_service", value, "start.when", value)}
		if after, err := Apply(before, []Edit{e}); err == nil && !must[yaml.Doc](t)(yaml.Read(after.Text)).Same(must[yaml.Doc](t)(yaml.Read(text)), e.Kind+"s") {
			t.Errorf("something else changed:\n%s", after.Text)
		}
	})
}

func TestAStationIsAddedOnALinkOfItsOwn(t *testing.T) {
	add := Edit{Kind: Device, Fields: fields("name", "r", "id", "700", "profile", "sim-grid-relay"), Bus: fields("name", "bay", "iec104", "rtu")}
	if err := Validate([]Edit{add}); err != nil {
		t.Fatal(err)
	}
	view, err := Show(apply(t, wire.Config{Text: "site: s1\ncloud: {url: \"tcp://localhost\"}\n"}, add), nil)
	if err != nil || view.Buses[0].Address != "rtu" || view.Points[0].Name != "r.t1_breaker" {
		t.Errorf("%+v, %v", view, err)
	}
}
