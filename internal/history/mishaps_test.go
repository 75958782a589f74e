package history_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/history"
)

const outage = "asset,start,end,customers,cause\nF1,2024-03-01 10:00,2024-03-01 12:00,1000,Wear\n"

const march2024 = "/indices?from=2024-03-01&to=2024-04-01"

func inMarch(more values) values {
	more["from"], more["to"] = "2024-03-01", "2024-04-01"
	return more
}

// feeders adds a site with feeders of 1,000 customers each.
func (u user) feeders(site, zone string, names ...string) func(...string) {
	send := u.site(site)
	send(describe("01-01T00:00", zone, `{"name": "`+strings.Join(names, `"}, {"name": "`)+`"}`))
	for _, name := range names {
		u.Call("PATCH", "/sites/"+site+"/assets/"+name, `{"customers": 1000}`, nil)
	}
	return send
}

func TestALogThatNamesOneFeederOfFour(t *testing.T) {
	u := start(t)
	u.feeders("s", "UTC", "F1", "F2", "F3", "F4")
	u.feeders("other", "UTC", "G1") // of which nothing is known then
	u.upload("/imports", outage, inMarch(values{}))
	u.expect(march2024, values{"supply.saifi": 0.25, "supply.saidi": 30, "supply.customers": 4000, "supply.asai": 1 - 2.0/4/744})
	u.expect("/indices?from=2024-04-01&to=2024-05-01", values{"supply": nil})
}

func TestImportingAgainInAnotherZoneDoublesNothing(t *testing.T) {
	u := start(t)
	u.feeders("s", "UTC", "F1")
	first := u.upload("/imports", outage, values{"timezone": "Asia/Kolkata"})
	for _, again := range []struct{ content, zone, from string }{
		{outage, "", "10:00"}, {strings.ReplaceAll(outage, ",", ";"), "America/New_York", "15:00"}, {outage, "", "10:00"},
	} {
		if p := u.upload("/imports", again.content, values{"timezone": again.zone}); p.Replaced != 1 || p.Earlier[0].Fate != history.Replaced {
			t.Errorf("in %q: %+v", again.zone, p)
		}
		u.expect(march2024, values{"supply.saifi": 1, "failures": 1})
		u.expect("/indices/intervals?state=forced_outage&from=2024-01-01", values{"total": 1, "intervals.0.from": "2024-03-01T" + again.from + ":00Z"})
	}
	for id := first.Import + 3; id > first.Import; id-- {
		u.Call("DELETE", fmt.Sprint("/imports/", id), "", nil)
	}
	u.expect("/indices/intervals?state=forced_outage&from=2024-01-01", values{"total": 1, "intervals.0.from": "2024-03-01T04:30:00Z"})

	const ambiguous = "asset,start,end\nF1,05/06/2024 10:00,05/06/2024 11:00\n"
	u.upload("/imports", ambiguous, values{"dates": "mdy"})
	u.upload("/imports", ambiguous, values{"dates": "dmy"})
	u.expect("/indices/intervals?state=forced_outage&from=2024-04-01", values{"total": 1, "intervals.0.from": "2024-06-05T10:00:00Z"})
}

func TestASubstationColumnPlacesItsFeeders(t *testing.T) {
	u := start(t)
	u.feeders("north", "UTC", "F1")
	u.feeders("south", "Asia/Kolkata", "F1")
	u.site("archive")
	log := "Substation,Feeder,Start,End\n"
	for _, name := range []string{"North", "South", "East", "West"} {
		log += name + ",F1,2024-03-01 10:00,2024-03-01 12:00\n"
	}
	u.refused("POST", "/imports", uploadOf(log, values{}), 400, "East/F1")
	u.upload("/imports", log, values{"site": "archive", "kind": "feeder"})
	u.expect(march2024+"&kind=feeder", values{"assets": 4, "failures": 4, "coverage": 100.0 / 31})
	u.expect("/indices/intervals?state=forced_outage&site=south&from=2024-01-01", values{"intervals.0.from": "2024-03-01T04:30:00Z"})
	u.expect("/assets?site=archive", values{"assets.0.asset": "East/F1", "assets.1.asset": "West/F1"})
	u.expect("/fit?kind=feeder", values{"assets": 4})
	if p := u.upload("/imports", "Substation,Feeder,Start,End\nEast,F1,2024-03-01 10:00,2024-03-01 12:00", values{"site": "archive"}); p.Changes {
		t.Errorf("one substation's rows again: %+v", p)
	}
	u.Call("PATCH", "/sites/archive/assets/East%2FF1", `{"kind": "cable"}`, nil)
	u.expect("/assets?kind=cable", values{"assets.length": 1})
}

func TestAMendedLogSaysWhatBecomesOfTheOld(t *testing.T) {
	u := start(t)
	u.feeders("s", "UTC", "F1")
	const header = "asset,start,end\n"
	u.upload("/imports", header+"F1,2024-03-01 10:00,2024-03-01 12:00\nF1,2024-03-02 10:00,2024-03-02 12:00\nF1,2024-03-03 10:00,2024-03-03 12:00", values{})
	const mended = header + "F1,2024-03-01 10:00,2024-03-01 11:00\nF1,2024-03-03 11:00,2024-03-03 12:00"
	if p := u.upload("/imports", mended, values{}); p.Replaced != 2 || p.Kept != 1 || p.Earlier[1].Fate != history.Kept || p.Earlier[1].From.Day() != 2 {
		t.Errorf("%+v", p)
	}
	u.expect(march2024, values{"hours.forced_outage": 4})
	last := u.upload("/imports", mended, values{"replace": true})
	u.expect(march2024, values{"hours.forced_outage": 2})
	u.Call("DELETE", fmt.Sprint("/imports/", last.Import), "", nil)
	u.expect(march2024, values{"hours.forced_outage": 4})
}

func TestARowThatMovesToAnotherAssetIsNotCountedTwiceUnsaid(t *testing.T) {
	u := start(t)
	u.feeders("s", "UTC", "F1", "F2", "F3")
	const wrong, mended = "asset,start,end\nF1,2024-03-01 10:00,2024-03-01 12:00", "asset,start,end\nF2,2024-03-01 10:00,2024-03-01 12:00"
	u.upload("/imports", wrong, values{"file": "march.csv"})
	if p := u.upload("/imports/preview", mended, values{"file": "other.csv"}); len(p.Earlier) != 0 {
		t.Errorf("another log: %+v", p.Earlier)
	}
	if p := u.upload("/imports/preview", mended, values{"file": "march.csv"}); p.Kept != 1 || p.Earlier[0].Asset != "F1" {
		t.Errorf("the mended log: %+v", p)
	}
	u.upload("/imports", mended, values{"file": "march.csv", "replace": true})
	u.expect(march2024, values{"hours.forced_outage": 2})

	last := u.upload("/imports", mended, values{"file": "march.csv", "assets": values{"F2": "s/F3"}})
	u.expect(march2024, values{"hours.forced_outage": 2})
	u.expect(march2024+"&asset=s/F3", values{"hours.forced_outage": 2})
	u.Call("DELETE", fmt.Sprint("/imports/", last.Import), "", nil)
	u.expect(march2024+"&asset=s/F2", values{"hours.forced_outage": 2})
}

func TestAZoneSubstationColumnKeepsItsFeedersApart(t *testing.T) {
	u := start(t)
	u.AddSite("s")
	u.upload("/imports", "Zone substation,Feeder,Start,End\nEast,F1,2024-03-01 10:00,2024-03-01 12:00\nWest,F1,2024-03-01 10:00,2024-03-01 12:00", values{"site": "s"})
	u.expect(march2024, values{"failures": 2})
}

func TestRowsThatLeaveSomethingOut(t *testing.T) {
	u := start(t)
	u.feeders("s", "UTC", "F1", "F2")(state("06-01T00:00", "F1", "in_service"), state("06-01T10:00", "F1", "forced_outage"), state("06-01T12:00", "F1", "in_service"))
	u.upload("/imports", "asset,start,end,customers,cause\nF1,2025-06-01 10:00,2025-06-01 12:00,,Wear", values{})
	u.expect("/indices/report?asset=s/F1&from=2025-06-01&to=2025-06-02", values{"figures.supply.saidi": 120, "causes.0.cause": "Wear"})

	ongoing := "asset,start,end\nF2," + time.Now().UTC().Add(-2*time.Hour).Format(time.DateTime) + ",ongoing"
	if row := u.upload("/imports", ongoing, values{}).Sample[0]; row.To.Sub(row.From).Round(time.Hour) != 2*time.Hour {
		t.Errorf("an outage that began two hours ago: %+v", row)
	}
	if p := u.upload("/imports", ongoing, values{}); p.Changes {
		t.Errorf("the same again: %+v", p)
	}
	u.refused("POST", "/imports", uploadOf("asset,start,end\nF2,2024-01-05,NA", values{}), 400, "end is not known")
}

func TestReclassifyingOneOfTwoTouchingRows(t *testing.T) {
	u := start(t)
	u.feeders("s", "UTC", "F1")
	u.upload("/imports", outage+"F1,2024-03-01 12:00,2024-03-01 13:00,1000,Animal\n", values{})
	u.Call("POST", "/sites/s/assets/F1/corrections", `{"kind": "outage", "from": "2024-03-01T12:00:00Z", "cause": "Lightning", "reason": "x"}`, nil)
	u.expect("/indices/report?from=2024-03-01&to=2024-03-02", values{"causes.0.cause": "Wear", "causes.0.hours": 2, "causes.1.cause": "Lightning", "causes.1.hours": 1})
}

func TestAnInterruptionBelongsToTheMonthInWhichItBegan(t *testing.T) {
	u := start(t)
	u.feeders("s", "UTC", "F1")(state("01-01T00:00", "F1", "in_service"), state("01-20T00:00", "F1", "forced_outage"), state("01-21T00:00", "F1", "unknown"),
		state("02-05T00:00", "F1", "forced_outage"), state("02-06T00:00", "F1", "in_service"), state("03-02T00:00", "F1", "in_service"))
	u.expect("/indices/report?from=2025-01-01&to=2025-03-01&by=month", values{"figures.supply.saifi": 1, "figures.supply.saidi": 2880,
		"periods.0.figures.supply.saidi": 2880, "periods.1.figures.supply.saifi": 0, "periods.1.figures.supply.asai": 23.0 / 24})
	u.expect("/indices?from=2025-01-01&to=2025-02-01", values{"supply.saifi": 1, "supply.saidi": 2880})
	u.expect("/indices?from=2025-02-01&to=2025-03-01", values{"supply.saifi": 0, "supply.saidi": 0})
}

func TestMajorEventDays(t *testing.T) {
	u := start(t)
	u.feeders("s", "Asia/Kolkata", "F1")
	log := "asset,start,Duration (min)\nF1,2024-03-01 02:00,30\nF1,2024-03-09 02:00,3000\n"
	for day := range 24 {
		log += fmt.Sprintf("F1,2023-05-%02d 10:00,%d\n", day+1, 10+day)
	}
	u.upload("/imports", log, values{})
	u.expect("/indices/report?from=2024-01-01&to=2025-01-01&major_events=1", values{"figures.supply.saidi": 3030, "figures.supply.major_events.saidi": 30,
		"figures.supply.major_events.days.length": 1, "figures.supply.major_events.days.0.date": "2024-03-09", "figures.supply.major_events.thresholds.0.days": 24})
}

func TestRenamingChangesNoClosedMonth(t *testing.T) {
	u := start(t)
	send := u.site("s")
	describe := func(t, asset, point string) string {
		return fmt.Sprintf(`"t": "2025-%s:00Z", "describe": {"points": [{"name": "l", "unit": "L"}],
			"assets": [{"name": %q, "kind": "pump", "energy": %q, "counters": {"water": "l"}}]}`, t, asset, point)
	}
	read := func(t string, kWh float64) string {
		return fmt.Sprintf(`"t": "2025-%s:00Z", "values": {"old": %v, "new": %v, "l": %v}`, t, kWh, 5000+2*kWh, 1000*kWh)
	}
	send(describe("01-01T00:00", "p1", "old"), state("01-01T00:00", "p1", "in_service"), read("01-01T00:00", 100), state("01-10T00:00", "p1", "forced_outage"),
		state("01-11T00:00", "p1", "in_service"), read("02-01T00:00", 400))
	u.Call("PATCH", "/sites/s/assets/p1", `{"capacity": 1, "customers": 10}`, nil)
	january := values{"assets": 1, "coverage": 100, "energy": 300, "water": 300, "capacity_factor": 30000.0 / 744, "failures": 1, "supply.saifi": 1}
	check := func() {
		t.Helper()
		u.expect("/indices?kind=pump&from=2025-01-01&to=2025-02-01", january)
		u.expect("/fit?kind=pump", values{"life.failures": 1})
	}
	check()
	send(describe("02-01T00:00", "p2", "old"), state("02-01T00:00", "p1", "unknown"), state("02-01T00:00", "p2", "in_service"), read("02-01T00:00", 400),
		read("03-01T00:00", 600))
	u.Call("PATCH", "/sites/s/assets/p2", `{"customers": 10}`, nil)
	check()
	send(describe("03-01T00:00", "p2", "new"), read("02-20T00:00", 550), read("03-01T00:00", 600), read("04-01T00:00", 700))
	check()
	u.expect("/indices/report?from=2025-01-01&to=2025-04-01&by=month", values{"figures.coverage": 100, "figures.supply.saifi": 1, "figures.water": 600,
		"periods.1.figures.energy": 200, "periods.1.figures.assets": 1, "periods.2.figures.energy": 200, "assets.0.figures.energy": 300})
	u.expect("/indices/report?from=2025-03-01&to=2025-04-01", values{"assets.length": 1, "assets.0.asset": "p2"})
}

func TestACounterThatLeapsIsSetAsideAndShown(t *testing.T) {
	u := start(t)
	for site, leap := range map[string]float64{"a": 1e306, "b": 90_000, "c": 3000} {
		u.site(site)(describe("06-01T00:00", "UTC", `{"name": "p", "energy": "wh"}`), state("06-01T00:00", "p", "in_service"),
			count("06-01T01:00", 1000), count("06-01T02:00", 2000), count("06-01T03:00", leap), count("06-01T04:00", leap+1000))
		u.Call("PATCH", "/sites/"+site+"/assets/p", `{"capacity": 2}`, nil)
	}
	u.expect("/indices/report?from=2025-06-01&to=2025-06-02&sort=energy", values{"figures.energy": 6, "assets.2.figures.energy": 3, "set_aside.length": 2,
		"set_aside.0.readings": 2, "set_aside.0.to": 1e306, "set_aside.1.site": "b", "set_aside.1.from": 2000, "set_aside.1.t": "2025-06-01T03:00:00Z"})
	u.expect("/overview?from=2025-06-01&to=2025-06-02", values{"energy.4": 0.75})
}

func TestSitesByMonth(t *testing.T) {
	u := start(t)
	water := func(t string, m3 float64) string {
		return fmt.Sprintf(`"t": "2025-%s:00Z", "values": {"m3": %v}`, t, m3)
	}
	u.site("a")(describe("03-31T18:30", "Asia/Kolkata", `{"name": "p", "counters": {"water": "m3"}}`), state("03-31T18:30", "p", "in_service"), water("03-31T18:30", 10),
		state("04-10T00:00", "p", "forced_outage"), state("04-13T00:00", "p", "reserve"), water("04-30T18:30", 110), water("05-31T18:30", 130))
	u.site("b")(describe("06-01T00:00", "UTC", `{"name": "p"}`))
	const months = "?from=2025-04-01&to=2025-06-01&target=92"
	u.expect("/indices/sites"+months, values{"months.1": "2025-05", "met": 1, "missed": 0, "unknown": 1, "all.total.water": 120, "sites.1.total.met": nil,
		"sites.0.months.0.availability": 90, "sites.0.months.0.met": false, "sites.0.months.0.run_hours": 221.5, "sites.0.months.0.water": 100,
		"sites.0.months.0.outages": 1, "sites.0.months.0.restore_hours": 72, "sites.0.months.1.met": true, "all.months.1.coverage": 50})
	u.refused("GET", "/indices/sites/export"+months, "", 200, "xl/worksheets/sheet3.xml")
	u.refused("GET", "/indices/sites?target=NaN", "", 400, "0 to 100")
}
