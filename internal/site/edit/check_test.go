package edit

import (
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestAProblemNamesTheFieldOfItsForm(t *testing.T) {
	const head = "site: s\nbuses: [{tcp: h, devices: [{name: d, points: [{name: p, coil: 0}]}]}]\n"
	for text, want := range map[string]Problem{
		head + "alarms: [{name: Öl 1, when: d.p, for: 5}]":                 {Kind: "alarm", Name: "Öl 1", Key: "for", Cause: `"5" is not a duration`},
		head + "alarms: [{name: a}]":                                       {Kind: "alarm", Name: "a", Key: "when", Cause: "is needed"},
		head + "ports: [{port: 02, point: d.q}]":                           {Kind: "port", Name: "2", Key: "point", Cause: "unknown point"},
		head + "assets: [{name: a, reserve: d.p, start: {when: d.p}}]":     {Kind: "asset", Name: "a", Key: "start.when", Cause: "needs the asset"},
		head + "assets: [{name: a, in_service: d.p, start: {within: 1s}}]": {Kind: "asset", Name: "a", Key: "start.when", Cause: "is needed"},
		strings.Replace(head, "name: d,", "name: d, id: 999,", 1):          {Kind: "device", Name: "d", Key: "id", Cause: `"999"`},
		// A point has no form, and its name is not its device's.
		strings.Replace(head, "name: p, ", "", 1): {Cause: `device "d": point: key "name" is missing`},
	} {
		found := Check("s", wire.Config{Text: text})
		if len(found) != 1 || found[0].Kind != want.Kind || found[0].Name != want.Name || found[0].Key != want.Key || !strings.HasPrefix(found[0].Cause, want.Cause) {
			t.Errorf("%s\ngives %#v\nwant  %#v", text, found, want)
		}
	}
}
