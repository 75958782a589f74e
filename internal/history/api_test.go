package history_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/cloud/cloudtest"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/outagelog"
	"github.com/forewarn-ews/forewarn/internal/indices/supply"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// user works with a real cloud over HTTP and MQTT.
type user struct {
	cloudtest.API
	server *cloud.Server
}

func start(t *testing.T) user {
	server, err := cloud.Start(t.Context(), cloud.Options{Data: t.TempDir(), Database: testpeer.Database(t, t.TempDir()), HTTP: "127.0.0.1:0", MQTT: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	return user{cloudtest.API{T: t, URL: server.HTTPURL()}, server}.as("admin")
}

func (u user) as(role string) user {
	token, err := u.server.NewToken(u.T.Context(), role, role)
	if err != nil {
		u.T.Fatal(err)
	}
	u.Token = token
	return u
}

// site adds a site, and returns a function that stores records as a new stream.
func (u user) site(id string) func(records ...string) {
	device, streams := cloudtest.Connect(u.T, cloudtest.Login(u.server.MQTTURL(), id, u.AddSite(id))), 0
	return func(records ...string) {
		for i := range records {
			records[i] = fmt.Sprintf(`"seq": %d, %s`, i+1, records[i])
		}
		streams++
		device.Store(fmt.Sprint("s", streams), len(records), records...)
	}
}

// Times are of 2025 in UTC, written "03-30T06:00".
func state(t, asset, is string) string {
	return fmt.Sprintf(`"t": "2025-%s:00Z", "state": {"asset": %q, "is": %q}`, t, asset, is)
}

func count(t string, v float64) string {
	return fmt.Sprintf(`"t": "2025-%s:00Z", "values": {"wh": %v}`, t, v)
}

func describe(t, zone, assets string) string {
	return fmt.Sprintf(`"t": "2025-%s:00Z", "describe": {"timezone": %q, "points": [{"name": "wh", "unit": "Wh"}], "assets": [%s]}`, t, zone, assets)
}

// expect checks values of an answer, each named by a path such as "periods.0.figures.af".
func (u user) expect(route string, want map[string]any) {
	u.T.Helper()
	var answer any
	u.Get(route, &answer)
	for path, value := range want {
		got := answer
		for key := range strings.SplitSeq(path, ".") {
			if list, ok := got.([]any); ok && key == "length" {
				got = float64(len(list))
			} else if ok {
				got = list[key[0]-'0']
			} else {
				got = got.(map[string]any)[key]
			}
		}
		if n, ok := value.(int); ok {
			value = float64(n)
		}
		x, _ := got.(float64)
		if y, ok := value.(float64); got != value && (!ok || got == nil || math.Abs(x-y) > 1e-9) {
			u.T.Errorf("%s: %s is %v, want %v", route, path, got, value)
		}
	}
}

func (u user) refused(method, route, body string, status int, words string) {
	u.T.Helper()
	if got, answer := u.Do(method, route, body); got != status || !strings.Contains(answer, words) {
		u.T.Errorf("%s %s %.200s: %d %s; want %d and %q", method, route, body, got, answer, status, words)
	}
}

type values = map[string]any

func TestEachSiteHasItsOwnDays(t *testing.T) {
	u := start(t)
	london, delhi := u.site("london"), u.site("delhi")
	london(describe("03-28T00:00", "Europe/London", `{"name": "a", "energy": "wh"}, {"name": "b", "energy": "wh"}`),
		state("03-28T00:00", "a", "in_service"), state("03-28T00:00", "b", "reserve"),
		count("03-29T23:00", 63000), count("03-30T00:00", 64000), count("03-30T02:00", 464), count("03-30T23:00", 21464), count("04-02T00:00", 21464))
	delhi(describe("03-28T00:00", "Asia/Kolkata", `{"name": "a"}`), state("03-28T00:00", "a", "in_service"), state("04-02T00:00", "a", "reserve"))
	u.Call("PATCH", "/sites/london/assets/a", `{"capacity": 3}`, nil)
	u.Call("PATCH", "/sites/london/assets/b", `{"capacity": 1}`, nil)
	const days = "/indices/report?from=2025-03-29&to=2025-03-31&by=day"
	u.expect(days, values{"periods.length": 2, "periods.1.date": "2025-03-30", "periods.0.figures.hours.in_service": 48, "periods.1.figures.hours.in_service": 47,
		"periods.0.figures.energy": 1, "periods.1.figures.energy": 23, "periods.1.figures.capacity_factor": 25, "figures.energy": 24, "figures.coverage": 100})
	u.expect("/sites/london/assets/a/indices?from=2025-03-30&to=2025-03-31", values{"energy": 17.25, "capacity_factor": 25, "mtbf": nil, "supply": nil})
	u.expect("/sites/delhi/indices?from=2025-03-30&to=2025-03-31", values{"energy": nil})

	// Late data: an outage across midnight in Delhi.
	delhi(state("03-29T17:30", "a", "forced_outage"), state("03-29T20:30", "a", "in_service"))
	u.expect(days, values{"periods.0.figures.hours.forced_outage": 1, "periods.0.figures.failures": 1, "periods.1.figures.failures": 0,
		"figures.mttr": 3, "figures.mtbf": 92, "assets.0.site": "delhi", "causes.0.hours": 3})
	u.expect("/indices/report?from=2025-03-30&to=2025-04-02&by=month", values{"periods.1.date": "2025-04-01", "periods.1.figures.hours.reserve": 24})
	u.refused("GET", "/indices/report?from=2020-01-01&by=day", "", 400, "by month")
	u.refused("GET", days+"&sort=luck", "", 400, "saidi")
	u.refused("GET", days+"&asset=london/c", "", 404, "london/c")
}

func TestCorrections(t *testing.T) {
	u := start(t)
	send := u.site("s")
	send(state("06-01T00:00", "f", "in_service"), state("06-01T02:00", "f", "forced_outage"), state("06-01T02:01", "f", "in_service"),
		state("06-01T10:00", "f", "forced_outage"), state("06-01T11:00", "f", "unknown"), state("06-01T15:00", "f", "forced_outage"))
	const day, add = "from=2025-06-01&to=2025-06-02", "/sites/s/assets/f/corrections"
	u.Call("PATCH", "/sites/s/assets/f", `{"customers": 200}`, nil)

	// The cause is given while the outage lasts, and follows it to its end.
	u.Call("POST", add, `{"kind": "outage", "from": "2025-06-01T15:30:00Z", "cause": "  LIGHTNING ", "reason": "=cmd()"}`, nil)
	send(state("06-01T16:00", "f", "in_service"), state("06-02T00:00", "f", "reserve"))
	u.expect("/indices/report?"+day, values{"causes.0.cause": "Lightning", "causes.0.hours": 2, "causes.1.cause": "", "figures.failures": 2,
		"figures.supply.saifi": 1, "figures.supply.saidi": 120, "figures.supply.caidi": 120, "figures.supply.maifi": 1, "figures.supply.asai": 0.9})

	var made struct{ ID int }
	u.Call("POST", add, `{"kind": "interval", "from": "2025-06-01T02:00:00Z", "to": "2025-06-01T02:01:00Z", "state": "in_service", "reason": "Relay test"}`, &made)
	u.expect("/indices?"+day, values{"af": 90, "failures": 1, "supply.maifi": 0})
	u.expect("/sites/s/assets/f/states?"+day, values{"intervals.length": 5, "notes.0.recorded": "forced_outage"})
	u.expect("/indices/intervals?only=corrected&limit=1&offset=2&"+day, values{"total": 3, "intervals.0.recorded": "forced_outage",
		"intervals.0.state": "in_service", "intervals.0.correction.reason": "Relay test", "intervals.0.correction.author": "admin (token)"})
	u.expect("/indices/intervals?cause=Lightning&"+day, values{"total": 2, "hours": 2, "intervals.0.from": "2025-06-01T15:00:00Z", "intervals.0.customers": 200})
	u.refused("GET", "/indices/export?table=intervals&"+day, "", 200, "s,f,2025-06-01T10:00:00Z,2025-06-01T11:00:00Z,UTC,1,forced_outage,forced_outage,Lightning,0,200,admin (token),'=cmd()")
	u.refused("GET", "/indices/export?"+day, "", 200, "s,s,f,,UTC,,90,10,90,")
	u.refused("GET", "/indices/export?format=xlsx&"+day, "", 200, "xl/worksheets/sheet4.xml")

	withdraw := fmt.Sprint("/corrections/", made.ID)
	u.as("viewer").refused("DELETE", withdraw, "", http.StatusForbidden, "")
	u.Call("DELETE", withdraw, "", nil)
	u.refused("DELETE", withdraw, "", http.StatusConflict, "already")
	u.expect("/indices?"+day, values{"failures": 2})
	u.expect("/corrections?site=s", values{"corrections.length": 2, "corrections.0.withdrawn_by": "admin (token)", "corrections.1.withdrawn": nil})
	if events := u.Events("type=action"); len(events) != 3 {
		t.Errorf("events %v, want one for each change", events)
	}

	const times = `"from": "2025-06-01T05:00:00Z", "to": "2025-06-01T06:00:00Z"`
	for body, words := range map[string]string{
		`"kind": "interval", "state": "reserve", "reason": " ", ` + times:                                          "give a reason",
		`"kind": "interval", "reason": "x", ` + times:                                                              "give a state",
		`"kind": "interval", "state": "broken", "reason": "x", ` + times:                                           "none of",
		`"kind": "interval", "derating": 101, "reason": "x", ` + times:                                             "0 to 100",
		`"kind": "planned", "state": "reserve", "reason": "x", ` + times:                                           "planned work is",
		`"kind": "outage", "cause": "x", "reason": "x", ` + times:                                                  "no outage within an hour",
		`"kind": "planned", "reason": "x", "from": "2025-06-01T05:00:00Z"`:                                         "give an end",
		`"kind": "planned", "reason": "x", "from": "2025-06-01T05:00:00Z", "to": "2925-06-01T05:00:00Z"`:           "ten years",
		`"kind": "interval", "state": "reserve", "reason": "x", "to": "2025-06-01T05:00:00Z", "cause": "no start"`: "give a start",
	} {
		u.refused("POST", add, "{"+body+"}", 400, words)
	}
}

func TestAutoRecloseIsMomentary(t *testing.T) {
	u := start(t)
	u.site("s")(state("06-01T00:00", "f", "in_service"),
		state("06-01T01:00", "f", "reserve"), state("06-01T01:01", "f", "in_service"), // the reclose holds
		state("06-01T02:00", "f", "reserve"), state("06-01T02:01", "f", "forced_outage"), state("06-01T02:30", "f", "in_service"), // it locks out
		state("06-01T23:57", "f", "no_resource"), state("06-02T00:03", "f", "in_service")) // a dead bus, across midnight
	u.Call("PATCH", "/sites/s/assets/f", `{"customers": 10}`, nil)
	const day = "from=2025-06-01&to=2025-06-02"
	u.expect("/indices?"+day, values{"supply.maifi": 1, "supply.saifi": 2, "supply.saidi": 36, "failures": 1})
	u.expect("/indices/intervals?only=supply&"+day, values{"total": 4, "hours": 34.0 / 60})
}

const log2024 = `Feeder,Start,End,Type,Customers,Root cause
F1,2024-01-01 00:00:00,2024-01-01 02:00:30,forced,100,
F1,2024-01-01 01:00:00,2024-01-01 03:00:00,planned,40,
f1,2024-02-03 10:00:05,2024-02-03 10:00:20,forced,100,Kite
F/2,2024-03-04 23:00:00,2024-03-05 01:00:00,forced,50,weather
`

func (u user) upload(route, content string, choices values) (p history.Preview) {
	u.T.Helper()
	u.Call("POST", route, uploadOf(content, choices), &p)
	return p
}

func uploadOf(content string, choices values) string {
	choices["content"] = []byte(content)
	if choices["file"] == nil {
		choices["file"] = "log.csv"
	}
	body, _ := json.Marshal(choices)
	return string(body)
}

func TestImport(t *testing.T) {
	u := start(t)
	send := u.site("s")
	send(describe("01-01T00:00", "UTC", `{"name": "f1"}`), state("01-01T00:00", "f1", "in_service"), state("01-02T00:00", "f1", "reserve"))
	year := func() values { return values{"site": "s", "from": "2024-01-01", "to": "2025-01-01"} }
	const figures = "/indices?from=2024-01-01&to=2025-01-01"

	u.refused("POST", "/imports", uploadOf(log2024, values{}), 400, "choose the site")
	if p := u.upload("/imports/preview", log2024, year()); p.Added != 4 || !p.Assets[0].New || p.Assets[1].Asset != "f1" {
		t.Errorf("preview %+v", p)
	}
	if p := u.upload("/imports/preview", log2024, values{"where": []string{"Type=planned"}}); p.Rows != 1 || p.Assets[0].Site != "s" {
		t.Errorf("preview of the planned rows: %+v", p)
	}
	u.expect(figures, values{"assets": 1, "coverage": 0})
	first := u.upload("/imports", log2024, year())
	u.Call("PATCH", "/sites/s/assets/f1", `{"customers": 100}`, nil)
	u.Call("PATCH", "/sites/s/assets/F%2F2", `{"customers": 300}`, nil)

	// The dashboard and `cloud indices` agree.
	log, _ := outagelog.Read([]byte(log2024), outagelog.Options{})
	span := indices.Span{From: first.From.UnixMilli(), To: first.To.UnixMilli()}
	offline := log.Report(span).Fleet
	served, _, _ := log.Supply(span, outagelog.SupplyOptions{Served: 400, Sustained: supply.DefaultSustained})
	want := values{"assets": 2, "coverage": 100, "af": *offline.AF, "pof": *offline.POF, "failures": 3, "mttr": *offline.MTTR,
		"supply.saifi": 0.375, "supply.maifi": 0.25, "supply.saidi": *served.SAIDI, "supply.asai": *served.ASAI}
	u.expect(figures, want)
	u.expect("/indices/intervals?cause=Weather&from=2024-01-01", values{"hours": 2, "intervals.0.customers": 50, "intervals.0.import": int(first.Import)})
	u.expect("/sites/s", values{"assets.0.name": "F/2"})

	resaved := "\uFEFFFeeder;Start;End;Type\r\nF/2;04.03.2024 23:00;05.03.2024 01:00;forced\r\nF1;03.02.2024 10:00;03.02.2024 10:00;forced\r\nF1;01.01.2024 00:00;01.01.2024 02:00;forced\r\n"
	for _, again := range []string{log2024, resaved} {
		if p := u.upload("/imports", again, values{"site": "s", "dates": map[bool]string{true: "dmy"}[again == resaved]}); p.Added != 0 || p.Import != 0 {
			t.Errorf("importing again added %d rows, as import %d", p.Added, p.Import)
		}
	}
	longer := log2024 + "F1,2025-01-01 12:00:00,2025-01-02 06:00:00,forced,1\nF1,yesterday,,,\n"
	u.refused("POST", "/imports", uploadOf(longer, values{"site": "s"}), 400, "row 7")
	second := u.upload("/imports", longer, values{"site": "s", "skip": true})
	if second.Added != 1 || second.Assets[1].Measured != 24 {
		t.Errorf("the longer log: %+v", second)
	}
	u.expect(figures, want)
	u.expect("/sites/s/assets/f1/indices?from=2025-01-01&to=2025-01-03", values{"hours.forced_outage": 6, "coverage": 100})

	u.Call("DELETE", fmt.Sprint("/imports/", first.Import), "", nil)
	u.expect(figures, want)
	u.Call("DELETE", fmt.Sprint("/imports/", second.Import), "", nil)
	u.expect(figures, values{"assets": 1, "coverage": 0})
	u.expect("/imports", values{"imports.length": 2, "imports.0.undone_by": "admin (token)"})
	send(state("01-03T00:00", "F/2", "in_service"), state("01-04T00:00", "F/2", "reserve"))
	u.expect("/sites/s/assets/F%2F2/indices?from=2025-01-03&to=2025-01-04", values{"sf": 100})

	u.refused("POST", "/imports/preview", uploadOf("asset,start,end\nT1,01/02/2024 10:00,01/02/2024 11:00\n", values{}), 400, "--dates")
	u.refused("POST", "/imports/preview", uploadOf(log2024, values{"timezone": "Mars"}), 400, "time zone")
	u.refused("POST", "/imports/preview", uploadOf("asset,start,end\nT1,2099-01-01 10:00,2099-01-01 11:00\n", values{}), 200, "future")
	u.as("viewer").refused("POST", "/imports", uploadOf(log2024, year()), http.StatusForbidden, "")
}
