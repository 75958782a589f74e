package cloud_test

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/store/backup"
)

// The rates are 0.0001 and 0.001 an hour.
const twoTransformers = `source Line (fails 0.876/yr, repair 4h) > busbar HV
HV > breaker Q1 (closed io.q1) > transformer T1 (fails 8.76/yr, repair 10h) > busbar LV
HV > breaker Q2 (closed io.q2) > transformer T2 (fails 8.76/yr, repair 10h) > LV
LV > feeder Town`

// describesStation gives the second transformer's asset a name.
func describesStation(second string) string {
	return fmt.Sprintf(`"describe": {"points": [{"name": "io.q1", "asset": "T1"}, {"name": "io.q2", "asset": %q}], "assets": [{"name": "T1"}, {"name": %[1]q}]}`, second)
}

func stateOf(asset, is string) string {
	return fmt.Sprintf(`"state": {"asset": %q, "is": %q}`, asset, is)
}

func (r *rig) drawnStation() *cloudtest.Device {
	d := r.site("sub")
	d.Store("a", 3, record(1, in(-time.Minute), describesStation("T2")), record(2, in(-time.Minute), stateOf("T1", "in_service")), record(3, in(-time.Minute), stateOf("T2", "in_service")))
	r.post("PUT", "/sites/sub/diagram", object{"text": twoTransformers}, nil)
	return d
}

func (r *rig) proposal() (accept string) {
	var p struct{ Digest string }
	r.Get("/sites/sub/diagram/model", &p)
	return fmt.Sprintf(`{"digest": %q}`, p.Digest)
}

func TestADiagramIsVersionedAuditedAndBackedUp(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.drawnStation()
	const route, simple = "/sites/sub/diagram", `"text": "source Grid > breaker (closed io.q3) > feeder F (asset T3)"`
	r.wants(route, 200, `"version":1`, `"asset":"T2"`, `"problems":[]`, `"warnings":[]`)
	r.answers("POST", route+"/check", `{"text": "source A\nB"}`, 200, `"picture":null`, `"line":2`)
	r.answers("PUT", route, `{"text": "source A\nB", "version": 1}`, 400, `"line":2`)
	r.answers("PUT", route, `{"version": 1}`, 400)
	r.answers("PUT", route, `{`+simple+`}`, 409, "saved version 1 while you were editing")
	r.answers("PUT", route, `{`+simple+`, "version": 7}`, 409, "no version 7")
	r.answers("PUT", route, `{`+simple+`, "version": 1}`, 200, `"version":2`, `no point \"io.q3\" (did you mean`, `no asset \"T3\"`)
	r.answers("PUT", route, `{`+simple+`, "version": 1}`, 409)
	r.answers("PUT", route, `{"text": " ", "version": 2}`, 200, `"picture":null`)
	r.wants("/audit?site=sub", 200, "PUT "+route, "version 2", "version 3, which removes the diagram")
	r.wants(route+"/versions", 200, "feeder Town", "io.q3")
	for version := 3; version < 31; version++ {
		r.Call("PUT", route, fmt.Sprintf(`{%s, "version": %d}`, simple, version), nil)
	}

	file, dir := filepath.Join(t.TempDir(), "backup"), t.TempDir()
	r.check(backup.Write(t.Context(), r.opts.Data, r.opts.Database, file))
	_, err := backup.Restore(t.Context(), file, dir, "")
	r.check(err)
	var kept struct{ Versions []struct{ Version int } }
	start(t, func(o *cloud.Options) { o.Data, o.Database = dir, "" }).Get(route+"/versions", &kept)
	if v := kept.Versions; len(v) != 30 || v[0].Version != 31 || v[29].Version != 2 {
		t.Errorf("the backup has the versions %v", v)
	}
}

func TestTheProposedModelIsMadeOnceAndGivesTheRiskWorkedByHand(t *testing.T) {
	t.Parallel()
	r := start(t)
	d, route := r.drawnStation(), "/sites/sub/diagram/model"
	accept := r.proposal()
	var clicks sync.WaitGroup
	for range 4 {
		clicks.Go(func() { r.answers("PUT", route, accept, 200, `"model":1,`, `"current":true`) })
	}
	clicks.Wait()

	// A repaired pair survives as A·exp(s₁t) + (1−A)·exp(s₂t), where s² + (3λ+μ)s + 2λ² = 0,
	// and A follows from the rate at which it fails at first. The line is in series.
	const line, lambda, mu, hours = 0.0001, 0.001, 0.1, 24
	root := math.Sqrt((3*lambda+mu)*(3*lambda+mu) - 8*lambda*lambda)
	s1, s2 := (-3*lambda-mu+root)/2, (-3*lambda-mu-root)/2
	hasRisk := func(atFirst float64) {
		a := (-atFirst - s2) / (s1 - s2)
		want := 1 - math.Exp(-line*hours)*(a*math.Exp(s1*hours)+(1-a)*math.Exp(s2*hours))
		var got struct{ Risk float64 }
		r.Get("/models/1", &got)
		if math.Abs(got.Risk/want-1) > 1e-6 {
			t.Errorf("the risk is %g, want %g", got.Risk, want)
		}
	}
	hasRisk(0)
	d.Store("a", 4, record(4, in(0), stateOf("T2", "forced_outage")))
	hasRisk(lambda)

	r.restart()
	r.answers("PUT", route, accept, 200, `"model":1,`)
	var made struct{ Definition object }
	r.Get("/models/1", &made)
	made.Definition["name"], made.Definition["limit"] = "Mine", 0.25
	r.post("PUT", "/models/1", made.Definition, nil)
	r.wants(route, 200, `"current":true`)

	r.post("PUT", "/sites/sub/diagram", object{"text": strings.ReplaceAll(twoTransformers, "10h", "20h"), "version": 1}, nil)
	r.wants(route, 200, `"current":false`)
	r.answers("PUT", route, accept, 409, "look at the proposal again")
	r.answers("PUT", route, r.proposal(), 200, `"model":1,`)
	r.wants("/models/1", 200, `"version":3`, `"name":"Mine"`, `"limit":0.25`, "mean: 20h")
	r.wants("/models/2", 404)

	r.Call("DELETE", "/models/1", "", nil)
	r.answers("PUT", route, r.proposal(), 200, `"model":2,`)
}

func TestADiagramFollowsARenamedAsset(t *testing.T) {
	t.Parallel()
	r := start(t)
	d, route := r.drawnStation(), "/sites/sub/diagram"
	r.Call("PUT", route+"/model", r.proposal(), nil)
	d.Store("a", 6, record(4, in(0), describesStation("TX2")), record(5, in(0), stateOf("T2", "unknown")), record(6, in(0), stateOf("TX2", "forced_outage")))
	for version := 1; version < 3; version++ {
		r.wants(route, 200, `"asset":"TX2"`, `the asset \"T2\" is gone`)
		r.post("PUT", route, object{"text": twoTransformers, "version": version}, nil)
	}
	r.wants(route+"/model", 200, `"current":false`)
	r.Call("PUT", route+"/model", r.proposal(), nil)
	r.wants("/models/1", 200, `"asset":"sub/TX2","state":"forced_outage"`)

	// An asset that shares no point with it is not taken for it.
	d.Store("a", 8, record(7, in(0), `"describe": {"points": [{"name": "io.q1", "asset": "T1"}, {"name": "io.q2"}], "assets": [{"name": "T1"}, {"name": "Fan"}]}`),
		record(8, in(0), stateOf("TX2", "unknown")))
	r.wants(route, 200, `"uprights":[{`, `the site has no asset \"T2\"`)
}

func TestADiagramGivesNoHoldOnAModelOfOtherSites(t *testing.T) {
	t.Parallel()
	r := start(t)
	r.drawnStation()
	r.AddSite(hidden)
	accept := r.proposal()
	r.Call("PUT", "/sites/sub/diagram/model", accept, nil)
	r.Call("PUT", "/models/1", modelOf("Both", "sub/T1", hidden+"/T1"), nil)
	r.post("PUT", "/sites/sub/diagram", object{"text": strings.ReplaceAll(twoTransformers, "10h", "20h"), "version": 1}, nil)
	local := r.limited("operator", `"scope": {"sites": ["sub"]}`)
	if status, answer := local.Do("PUT", "/sites/sub/diagram/model", r.proposal()); status != 409 || !strings.Contains(answer, "beyond your access") {
		t.Errorf("%d %s", status, answer)
	}
	r.wants("/models/1", 200, hidden)
}
