package auth

import (
	"cmp"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestTheZeroScopeAllowsNothing(t *testing.T) {
	var zero, read Scope
	text, err := json.Marshal(zero)
	if err := cmp.Or(err, json.Unmarshal(text, &read)); err != nil {
		t.Fatal(err)
	}
	for _, s := range []Scope{zero, read} {
		if s.All() || s.Allows("", nil) || s.Allows("a", []string{"", "a"}) {
			t.Errorf("%s allows something", text)
		}
	}
}

// Whatever someone may do at a site, one of their groups must allow there.
func TestGroupsNeverAddUpToMoreThanEach(t *testing.T) {
	names := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "c"}), 0, 2)
	rapid.Check(t, func(t *rapid.T) {
		groups := Groups{}
		for _, name := range []string{"x", "y", "z"} {
			a := Access{Role: rapid.SampledFrom(roles).Draw(t, "role"), Scope: Everything(), MaySwitch: rapid.Bool().Draw(t, "switch")}
			if rapid.Bool().Draw(t, "limited") {
				a.Scope = (&Limits{Tags: names.Draw(t, "tags"), Sites: names.Draw(t, "sites")}).Scope()
			}
			groups[name] = a
		}
		member := rapid.SliceOfN(rapid.SampledFrom([]string{"x", "y", "z", "other"}), 0, 4).Draw(t, "member")
		got, _ := groups.access(member)
		site, tags := rapid.SampledFrom([]string{"a", "b", "c", "d"}).Draw(t, "site"), names.Draw(t, "its tags")
		some := func(allows func(Access) bool) bool {
			return slices.ContainsFunc(member, func(name string) bool { return groups[name].Scope.Allows(site, tags) && allows(groups[name]) })
		}
		if got.Scope.Allows(site, tags) != some(func(a Access) bool { return a.Role == got.Role }) {
			t.Fatalf("%v", got)
		}
		if got.Scope.Allows(site, tags) && got.Switches() && !some(Access.Switches) {
			t.Fatalf("%v switches", got)
		}
	})
}

func FuzzGroups(f *testing.F) {
	for line, want := range map[string]string{
		"ops=operator": "operator",
		"cn=North Ops,dc=example = admin, tag: North East,site:se2,no-switch": "admin for tag North East, site se2, without switching",
		"ops": "", "ops=boss": "", "ops=viewer,north": "", "ops=viewer,tag:": "",
	} {
		groups, got := Groups{}, ""
		err := groups.Add(line)
		for _, access := range groups {
			got = access.String()
		}
		if got != want || (err == nil) != (want != "") {
			f.Errorf("%s: %s, %v", line, got, err)
		}
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		if groups := (Groups{}); (groups.Add(line) == nil) != (len(groups) == 1) {
			t.Errorf("%q gave %v", line, groups)
		}
	})
}

// The vectors of RFC 6238, appendix B, cut to six digits.
func TestCodesAreThoseOfTheRFC(t *testing.T) {
	const secret = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
	for at, code := range map[int64]string{59: "287082", 1111111109: "081804", 1234567890: "005924", 20000000000: "353130"} {
		for late, want := range map[int64]bool{0: true, 30: true, -30: true, 60: false} {
			if step, ok := codeStep(secret, code, time.Unix(at+late, 0)); ok != want || ok && step != at/30 {
				t.Errorf("%s at %d%+d: step %d, %t", code, at, late, step, ok)
			}
		}
	}
}
