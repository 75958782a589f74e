package cloud_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (r *rig) with(api cloudtest.API) *rig { return &rig{Server: r.Server, API: api} }

func TestNobodyWidensTheirOwnAccess(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.AddSite("n1")
	r.Call("PATCH", "/sites/n1", `{"tags": ["north"]}`, nil)
	const password = `"password": "a long password"`
	r.Call("POST", "/users", `{"name": "root", "role": "admin", `+password+`}`, nil)
	r.Call("POST", "/users", `{"name": "switcher", "role": "operator", "scope": {"tags": ["north"]}, `+password+`}`, nil)
	boss := r.with(r.limited("admin", `"scope": {"tags": ["north"]}, "may_switch": false`))
	boss.answers("POST", "/users", `{"name": "ann", "role": "operator", "scope": {"tags": ["north"]}, `+password+`}`, 201, `"may_switch":false`)
	for _, wider := range []string{
		`"scope": null`, `"scope": {"tags": ["north", "south"]}`, `"scope": {"tags": ["north"]}, "may_switch": true`,
		`"scope": {"sites": ["n1"]}`, // would outlast the site's tag
	} {
		boss.answers("POST", "/tokens", `{"name": "x", "role": "operator", `+wider+`}`, 403, "more than you have")
		boss.answers("PATCH", "/users/ann", `{`+wider+`}`, 403, "more than you have")
	}
	for _, name := range []string{"root", "switcher"} {
		boss.answers("PATCH", "/users/"+name, `{`+password+`}`, 404)
	}
	boss.answers("POST", "/sites/n1/outputs/pump", `{"on": true}`, 403, "right to switch")
	r.answers("POST", "/sites/n1/outputs/pump", `{"on": true}`, 404, "no output")

	r.answers("PATCH", "/users/root", `{"scope": {"tags": ["north"]}}`, 409, "last admin")
	r.answers("POST", "/tags/rename", `{"from": "north", "to": "nord"}`, 409, "the scope of")
	r.answers("POST", "/tokens", `{"name": "x", "role": "viewer", "scope": {"tag": ["north"]}}`, 400, "a scope is")
	r.with(r.limited("viewer", `"scope": {}`)).wants("/sites", 200, `"sites":[]`)

	r.Call("PATCH", "/users/ann", `{"role": "viewer"}`, nil)
	r.restart()
	r.wants("/users", 200, `"name":"ann","role":"viewer","scope":{"tags":["north"],"sites":[]}`)
	r.Call("PATCH", "/users/ann", `{"scope": null}`, nil)
	r.wants("/users", 200, `"name":"ann","role":"viewer","scope":null`)
}

func TestASiteFileIsNoWayRoundTheRightToSwitch(t *testing.T) {
	t.Parallel()
	r := start(t)
	const file = "site: se2\ncloud: {url: 'tcp://127.0.0.1:1'}\nbuses: [{name: b, tcp: '127.0.0.1:1', devices: [{name: d, id: 1, points: [{name: run, coil: 0}]}]}]\n"
	const output = "Outputs: [{name: pump, point: d.run}]\n"
	(&remoteSite{Device: r.site("se2")}).report("config_report", wire.ConfigReport{Outcome: wire.FromFile, Running: &wire.Config{Text: file}})
	operator := r.with(r.limited("operator", `"may_switch": false`))
	operator.answers("POST", "/sites/se2/revisions", revisionBody(1, file+output), 403, "right to switch")
	r.with(r.as("operator")).answers("POST", "/sites/se2/revisions", revisionBody(1, file+output), 201)
	operator.answers("POST", "/sites/se2/revisions", revisionBody(2, file+output+"name: B\n"), 201)
}

func TestADeletedSiteLeavesEveryScope(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.AddSite("a")
	r.Call("POST", "/users", `{"name": "ann", "role": "viewer", "password": "a long password", "scope": {"sites": ["a", "b"]}}`, nil)
	viewer := r.with(r.limited("viewer", `"scope": {"sites": ["a"]}`))
	viewer.wants("/sites/a", 200)
	r.Call("DELETE", "/sites/a", "", nil)
	r.AddSite("a")
	viewer.wants("/sites/a", 404)
	r.wants("/users", 200, `"sites":["b"]`)
}

func TestOneTimeCodes(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.Call("POST", "/users", `{"name": "ann", "role": "viewer", "password": "a long password"}`, nil)
	b, elsewhere := newBrowser(t, r.URL+"/api/v1"), newBrowser(t, r.URL+"/api/v1")
	proof := func(code string) string {
		return `{"name": "ann", "password": "a long password", "code": "` + code + `"}`
	}
	b.ask("POST", "/session", proof(""), 200)
	b.ask("POST", "/session/codes", `{"password": "not that one"}`, 403)
	_, answer := b.ask("POST", "/session/codes", `{"password": "a long password"}`, 200)
	var setup struct{ Secret string }
	r.check(json.Unmarshal([]byte(answer), &setup))
	now := time.Now()
	code := func(steps time.Duration) string {
		code, err := totp.GenerateCode(setup.Secret, now.Add(steps*30*time.Second))
		r.check(err)
		return code
	}
	elsewhere.ask("POST", "/session", proof(""), 200) // not yet confirmed
	b.ask("POST", "/session/codes/confirm", `{"code": "`+code(-5)+`"}`, 403)
	b.ask("POST", "/session/codes/confirm", `{"code": "`+code(0)+`"}`, 204)
	b.ask("GET", "/session", "", 200)
	elsewhere.ask("GET", "/session", "", 401)

	if _, answer := elsewhere.ask("POST", "/session", proof(""), 401); !strings.Contains(answer, `"needs_code":true`) {
		t.Error(answer)
	}
	elsewhere.ask("POST", "/session", proof(code(1)[:3]+" "+code(1)[3:]), 200)
	r.restart()
	b.root = r.URL + "/api/v1"
	for range 10 {
		b.ask("POST", "/session", proof(code(1)), 401) // spent
	}
	b.ask("POST", "/session", proof(code(2)), 429)
	if _, users := r.Do("GET", "/users", ""); strings.Contains(users, setup.Secret) || !strings.Contains(users, `"one_time_codes":true`) {
		t.Error(users)
	}
	r.Call("PATCH", "/users/ann", `{"one_time_codes": false}`, nil)
	b.ask("POST", "/session", proof(""), 200)
}
