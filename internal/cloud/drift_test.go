package cloud_test

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// fanSite sends a fan's history, in days before the top of the present hour.
type fanSite struct {
	*cloudtest.Device
	now time.Time
	seq int
}

const fanRelation = `{"kind": "fan", "y": "{asset}.amps", "x": "{asset}.hz"}`

func newFanSite(r *rig, id string) *fanSite {
	f := &fanSite{Device: r.site(id), now: time.Now().Truncate(time.Hour)}
	f.send(f.at(20, `"describe": {"assets": [{"name": "f1", "kind": "fan"}], "points": [{"name": "f1.hz", "unit": "Hz", "every": 3600},
		{"name": "f1.amps", "unit": "A", "every": 3600}, {"name": "f1.on", "bool": true}]}`))
	f.enter(20, "in_service")
	return f
}

func (f *fanSite) at(daysAgo float64, body string) string {
	return fmt.Sprintf(`"t": %q, %s`, f.now.Add(-time.Duration(math.Round(24*daysAgo))*time.Hour).Format(time.RFC3339), body)
}

func (f *fanSite) send(records ...string) {
	for i := range records {
		f.seq++
		records[i] = fmt.Sprintf(`"seq": %d, %s`, f.seq, records[i])
	}
	f.Store("fan", f.seq, records...)
}

func (f *fanSite) enter(daysAgo float64, state string) {
	f.send(f.at(daysAgo, fmt.Sprintf(`"state": {"asset": "f1", "is": %q}`, state)))
}

// run sends a scan an hour, after from and up to to.
func (f *fanSite) run(from, to, factor float64) {
	var records []string
	for h := math.Round(24*from) - 1; h >= math.Round(24*to); h-- {
		hz := 40 + 10*math.Sin(h)
		amps := factor * (3 + hz*hz/200) * (1 + 0.005*math.Sin(h*h))
		records = append(records, f.at(h/24, fmt.Sprintf(`"values": {"f1.hz": %.2f, "f1.amps": %.2f}`, hz, amps)))
	}
	f.send(records...)
}

// driftAlarm is the text of the site's drift alarm. Asking does not hurry it.
func driftAlarm(r *rig, site string) string {
	type alarm struct{ Name, Text string }
	var shown struct{ Alarms []alarm }
	r.Get("/sites/"+site, &shown)
	if i := slices.IndexFunc(shown.Alarms, func(a alarm) bool { return a.Name == "drift.f1.1" }); i >= 0 {
		return shown.Alarms[i].Text
	}
	return ""
}

func driftRaises(r *rig, site string) int {
	return len(r.Events("type=alarm&q=drift.f1&from=2020-01-01&site=" + site))
}

func TestDriftRaisesAndClearsAnAlarm(t *testing.T) {
	r := start(t)
	f := newFanSite(r, "a")
	f.run(20, 1, 1)
	r.wants("/sites/a/drift", http.StatusOK, `"suggestions":[{"asset":"f1","kind":"fan","y":"f1.amps","x":"f1.hz",`)
	r.Call(http.MethodPost, "/drift", fanRelation, nil)
	r.wants("/sites/a/drift", http.StatusOK, `"state":"normal"`, `"suggestions":[]`)

	f.run(1, 0, 1.2)
	testpeer.Eventually(t, "a warning", func() bool { return driftAlarm(r, "a") != "" })
	since := f.now.Add(-23 * time.Hour).UTC().Format("2006-01-02 15:04 MST")
	if text := driftAlarm(r, "a"); !strings.HasPrefix(text, "f1: f1.amps is 20% (") || !strings.HasSuffix(text, " A) above normal for its f1.hz, drifting since "+since) {
		t.Errorf("%q, want 20%% since %s", text, since)
	}

	r.restart()
	r.wants("/sites/a/drift", http.StatusOK, `"state":"drifting"`)
	if driftAlarm(r, "a") == "" || driftRaises(r, "a") != 1 {
		t.Errorf("after a restart: %q, raised %d times", driftAlarm(r, "a"), driftRaises(r, "a"))
	}
	r.Call(http.MethodPost, "/sites/a/assets/f1/drift/1/relearn", "", nil)
	r.restart()
	r.wants("/sites/a/drift", http.StatusOK, `"state":"learning"`)
	if driftAlarm(r, "a") != "" {
		t.Error("the warning outlived its normal")
	}
}

func TestDriftIsSilentAboutThePast(t *testing.T) {
	r := start(t)
	r.Call(http.MethodPost, "/drift", fanRelation, nil)
	cured, tripped := newFanSite(r, "cured"), newFanSite(r, "tripped")
	for _, f := range []*fanSite{cured, tripped} {
		f.run(20, 5, 1)
		f.run(5, 3, 1.2)
		r.wants("/sites/"+f.Site+"/drift", http.StatusOK, `"state":"drifting"`)
		f.enter(3, "forced_outage")
	}
	tripped.run(3, 0, 0)
	cured.enter(2, "in_service")
	cured.run(2, 0, 1.02)
	r.wants("/sites/tripped/drift", http.StatusOK, `"state":"repaired"`)
	r.wants("/sites/cured/drift", http.StatusOK, `"state":"normal"`)
	if n := driftRaises(r, "cured") + driftRaises(r, "tripped"); n != 0 {
		t.Errorf("%d warnings about the past", n)
	}
}

func TestDriftLearnsFromLateData(t *testing.T) {
	r := start(t)
	f := newFanSite(r, "a")
	f.run(1, 0, 1.2)
	r.Call(http.MethodPost, "/drift", `{"site": "a", "asset": "f1", "y": "f1.amps", "x": "f1.hz", "direction": "above"}`, nil)
	r.wants("/sites/a/drift", http.StatusOK, `"state":"learning"`)
	f.run(20, 1, 1)
	testpeer.Eventually(t, "a warning", func() bool { return driftAlarm(r, "a") != "" })
	r.Call(http.MethodDelete, "/drift/1", "", nil)
	testpeer.Eventually(t, "the warning to go with its relation", func() bool { return driftAlarm(r, "a") == "" })
}

func TestDriftRefusesBadRelations(t *testing.T) {
	r := start(t)
	newFanSite(r, "a")
	for body, want := range map[string]string{
		`"y": "p", "x": "q"`: "for one asset",
		`"kind": "fan", "site": "a", "asset": "f1", "y": "p", "x": "q"`: "for one asset",
		`"kind": "fan", "y": "p", "x": "p"`:                             "two different points",
		`"kind": "fan", "watch": ["p"], "given": ["q", "p"]`:            "each point once",
		`"kind": "fan", "watch": ["p"], "learn": "30"`:                  "must be a duration",
		`"kind": "fan", "watch": ["p"], "learn": "1h"`:                  "a day or more",
		`"kind": "fan", "watch": ["p"], "false_per_year": -1`:           "from 0.01 to 365",
		`"kind": "fan", "watch": ["p"], "from": "2001-01-01T00:00:00Z"`: "last five years",
		`"kind": "fan", "y": "p", "x": "q", "direction": "up"`:          "not above, below or both",
		`"kind": "fan", "y": "p", "x": "q", "priority": "top"`:          "not low, medium or high",
		`"site": "a", "asset": "f2", "y": "p", "x": "q"`:                "has no asset",
		`"site": "a", "asset": "f1", "y": "f1.amps", "x": "q"`:          "has no point",
		`"site": "a", "asset": "f1", "y": "f1.amps", "x": "f1.on"`:      "only on or off",
	} {
		r.answers(http.MethodPost, "/drift", "{"+body+"}", http.StatusBadRequest, want)
	}
	for i := range 16 {
		r.answers(http.MethodPost, "/drift", fmt.Sprintf(`{"kind": "fan", "y": "p%d", "x": "f1.hz"}`, i), http.StatusCreated)
		if i == 0 {
			r.answers(http.MethodPost, "/drift", `{"kind": "fan", "y": "p0", "x": "f1.hz"}`, http.StatusConflict, "already exists")
		}
	}
	r.answers(http.MethodPost, "/drift", fanRelation, http.StatusBadRequest, "the most")
	r.wants("/sites/a/drift", http.StatusOK, "This site has no point p0.")
	r.wants("/sites/b/drift", http.StatusNotFound)
	r.answers(http.MethodDelete, "/drift/99", "", http.StatusNotFound)
	r.answers(http.MethodPost, "/sites/a/assets/f2/drift/1/relearn", "", http.StatusNotFound)
}

// newWells sends 40 days of a site with two wells, of which the second draws a fifth more on the last.
func newWells(r *rig, id, points string) {
	f := &fanSite{Device: r.site(id), now: time.Now().Truncate(time.Hour)}
	f.send(f.at(41, `"describe": {"assets": [{"name": "well1", "kind": "well"}, {"name": "well2", "kind": "well"}], "points": [`+points+`]}`),
		f.at(41, `"state": {"asset": "well1", "is": "in_service"}`), f.at(41, `"state": {"asset": "well2", "is": "in_service"}`))
	var records []string
	for h := 40 * 24.0; h >= 0; h-- {
		hz, noise, worn := 40+10*math.Sin(h), 1+0.005*math.Sin(h*h), 1.0
		if h < 24 {
			worn = 1.2
		}
		amps := (3 + hz*hz/200) * noise
		records = append(records, f.at(h/24, fmt.Sprintf(`"values": {"east.hz": %.2f, "east.amps": %.2f, "west.hz": %.2f, "west.amps": %.2f}`, hz, amps, hz, worn*amps)))
	}
	f.send(records...)
}

func TestProposedWatchesPutEachAssetOnItsOwnPoints(t *testing.T) {
	r := start(t)
	const points = `{"name": "east.hz", "unit": "Hz", "asset": "well1"}, {"name": "east.amps", "unit": "A", "asset": "well1"},
		{"name": "west.hz", "unit": "Hz", "asset": "well2"}, {"name": "west.amps", "unit": "A", "asset": "well2"}`
	newWells(r, "a", points)
	r.wants("/drift/proposals", http.StatusOK, `{"kinds":[{"kind":"well","watches":[{"watch":["east.amps"],"given":["east.hz"],`, `"assets":2}]}]}`)
	r.answers(http.MethodPost, "/drift/proposals", `{"kind": "well"}`, http.StatusOK, `"id":1`)
	r.answers(http.MethodPost, "/drift/proposals", `{"kind": "well"}`, http.StatusOK, `{"relations":[]}`)
	r.wants("/drift/proposals", http.StatusOK, `{"kinds":[]}`)

	// Nothing says whose the points of this site are, so neither well is judged by the other's.
	newWells(r, "b", strings.NewReplacer(`, "asset": "well1"`, "", `, "asset": "well2"`, "").Replace(points))
	r.wants("/sites/b/drift", http.StatusOK, "east.amps may be another well's")
	r.wants("/sites/a/drift", http.StatusOK, `"state":"drifting"`)
	for site, want := range map[string]string{"a": "[{drift.well2.1}]", "b": "[]"} {
		testpeer.Eventually(t, "the alarms "+want, func() bool {
			var shown struct{ Alarms []struct{ Name string } }
			r.Get("/sites/"+site, &shown)
			return fmt.Sprint(shown.Alarms) == want
		})
	}
}
