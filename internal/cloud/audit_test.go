package cloud_test

import (
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// audited waits for the newest action in the audit log to read so.
func (r *rig) audited(query, want string) {
	r.T.Helper()
	testpeer.Eventually(r.T, want, func() bool {
		var log struct {
			Actions []struct{ Action, Detail, Outcome, Result string }
		}
		r.Get("/audit?limit=1&"+query, &log)
		a := log.Actions[0]
		return strings.HasPrefix(a.Action+" | "+a.Outcome+" | "+a.Result+" | "+a.Detail, want)
	})
}

func TestTheAuditLogSaysWhatBecameOfAnOrder(t *testing.T) {
	t.Parallel()
	r := start(t)
	sites := map[string]*remoteSite{}
	for _, id := range []string{"a_1", "b", "ab1"} {
		sites[id] = &remoteSite{Device: r.site(id)}
		sites[id].report("describe", wire.Description{Outputs: []wire.OutputInfo{{Name: "pump"}}})
		sites[id].report("config_report", wire.ConfigReport{Outcome: wire.FromFile, Running: &wire.Config{Text: "site: " + id + "\nlocation: {lat: 1, lon: 1}\nalarms:\n  - {name: dark, when: not daylight}\n  - {name: light, when: daylight}\n"}})
	}
	const switching = "POST /sites/b/outputs/pump | "
	r.answers("POST", "/sites/b/outputs/pump", `{"on": true}`, 202)
	id := sites["b"].next().Command.ID
	r.audited("", switching+"sent |  | pump on")
	sites["b"].report("command_result", wire.CommandResult{ID: id, Status: wire.Failed, Text: "the drive refused"})
	r.audited("", switching+"failed | the drive refused | pump on")

	r.answers("PATCH", "/tags", `{"tag": "east", "add": ["a_1", "b"]}`, 200)
	r.audited("site=a_1", "PATCH /tags | done")
	r.answers("POST", "/rollouts", `{"tag": "east", "bases": {"a_1": 1, "b": 1}, "edits": [{"kind": "alarm", "name": "dark", "remove": true}]}`, 201)
	r.audited("", "POST /rollouts | pending | 2 pending")
	sites["b"].report("config_report", wire.ConfigReport{Revision: sites["b"].next().Revision.ID, Outcome: wire.Conflict, Reason: "changed by SMS"})
	r.audited("", "POST /rollouts | mixed | 1 conflict, 1 pending")
	r.audited("site=b", "POST /rollouts | conflict | changed by SMS")
	r.audited("site=ab1", "POST /sites | done")

	r.restart() // and the sites stay away
	r.answers("POST", "/sites/b/outputs/pump", `{"on": false, "within": "1s"}`, 202)
	r.audited("site=b", switching+"expired | the site was out of reach | pump off")
}
