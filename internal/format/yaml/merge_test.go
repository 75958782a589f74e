package yaml

import (
	"fmt"
	"strings"
	"testing"
)

func TestMergeKeepsEachSidesChanges(t *testing.T) {
	const base = "# pumps\nalarms:\n  - {name: a, when: x > 2}\n  - {name: b, when: y} # why\nsms: {phonebook: [1]}\n"
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(base) }
	const third = "  - {name: c, when: z}\nsms:"
	for name, c := range map[string]struct{ own, next, want, kept string }{
		"no change of its own": {base, edit("> 2", "> 3"), edit("> 2", "> 3"), "[]"},
		"two keys of one item": {edit("> 2", "> 4.5"), edit("> 2", "> 2, for: 60s"), edit("> 2", "> 4.5, for: 60s"), "[{alarms › a › when x > 4.5 x > 2}]"},
		"the same value":       {edit("> 2", "> 4.5"), edit("> 2", "> 3"), edit("> 2", "> 4.5"), "[{alarms › a › when x > 4.5 x > 3}]"},
		"an item of its own":   {edit("sms:", third), edit("> 2", "> 3"), edit("> 2", "> 3", "sms:", third), "[{alarms › c {name: c, when: z} }]"},
		"an item removed":      {edit("  - {name: a, when: x > 2}\n", ""), edit("when: y", "when: w"), "alarms: [{name: b, when: w}]\nsms: {phonebook: [1]}", `[{alarms › a  {name: a, when: "x > 2"}}]`},
		"a list of values":     {edit("[1]", "[2]"), edit("[1]", "[1, 3]"), edit("[1]", "[2]"), "[{sms › phonebook [2] [1, 3]}]"},
	} {
		got, kept, err := Merge(base, c.own, c.next)
		if err != nil {
			t.Fatal(err)
		}
		is, _ := Read(got)
		want, _ := Read(c.want)
		if !is.Same(want) || fmt.Sprint(kept) != c.kept || !strings.Contains(name, "an item") && !strings.Contains(got, "# why") {
			t.Errorf("%s: kept %v in\n%s", name, kept, got)
		}
	}
}
