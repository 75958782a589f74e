package outagelog

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/supply"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// outcome gives each entry as its start in UTC and its length, or the problems.
func outcome(text string, opts Options) string {
	log, err := Read([]byte(text), opts)
	if err != nil {
		return err.Error()
	}
	if len(log.Problems) > 0 {
		return fmt.Sprint(log.Problems)
	}
	var out []string
	for _, e := range log.Entries {
		out = append(out, fmt.Sprint(time.UnixMilli(e.From).UTC().Format("2006-01-02 15:04 "), e.Hours(), "h ", e.State))
	}
	return strings.Join(out, "; ")
}

func TestOneOutageSpeltManyWays(t *testing.T) {
	const want = "2026-03-14 23:00 2.5h forced_outage"
	texts := []string{
		"a,2026-03-14 23:00,2026-03-15 01:30",
		"Outages\n\nFeeder Name;Start Date;Start Time;End Date;End Time;Outage Type\na;14.03.2026;23:00;15.03.2026;1:30;Forced Outage\nTotal;;2,5\nPrinted by the office",
		"Asset,Start,,End,\n,Date,Time,Date,Time\na,2026-03-14 00:00:00,23:00:00,2026-03-15 00:00:00,01:30:00",
		"Date,Unit,Time off,Time on\n14-Mar-26,a,11 PM,1:30 am",
		"asset,start,Duration (min)\na,2026-03-14 23:00,150",
		"Asset,Start,Duration (mm:ss)\na,2026-03-14 23:00,150:00",
		"variables,Asset,Start,Duration\nUnits,,\"Day of the week, Month Day, Year\",mins\n,a,\"Saturday, March 14, 2026 11:00:00 PM\",150",
		"Asset,Start,Duration\nname,yyyy-mm-dd hh:mm,minutes\na,2026-03-14 23:00,150",
		"asset,start,end,duration\na,2026-03-14 23:00,NA,2.5h",
		"asset,start,end,duration\na,2026-03-14 23:00,,2:30",
		"asset,start,DurationHours,state\na,2026-03-14 23:00,\"2,5\",trip",
	}
	for _, start := range []string{"2026-03-14T23:00:00Z", "2026-03-15T04:30:00.000+05:30", "2026/3/14 18:00 -0500", "3/14/2026 11:00 p.m.", "14/03/26 23.00",
		"Sat, 14 Mar 2026 23:00:00 GMT", "March 14th, 2026 at 11:00 PM", "20260314 23:00", "46095.9583333333", "1773529200", "2026年3月14日 23:00"} {
		texts = append(texts, "asset;start;duration\na;"+start+";2h 30m")
	}
	for _, text := range texts {
		if got := outcome(text, Options{}); got != want {
			t.Errorf("%q gave %s", text, got)
		}
	}
}

func TestDoubts(t *testing.T) {
	london, err := time.LoadLocation("Europe/London")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		rows string
		opts Options
		want string
	}{
		{"a,01/02/2026,01/02/2026 06:00", Options{}, "row 2: \"01/02/2026\" could have the day or the month first, and no row settles it; say which with --dates"},
		{"a,01/02/2026,01/02/2026 06:00", Options{Dates: "mdy"}, "2026-01-02 00:00 6h"},
		{"a,01/02/2026,13/02/2026", Options{}, "2026-02-01 00:00 288h"},
		{"a,01/02/2026,01/13/2026", Options{}, "2026-01-02 00:00 264h"},
		{"a,01/01/2026,02/02/2026", Options{}, "2026-01-01 00:00 768h"},
		{"a,26/03/01,26/03/01 24:00", Options{Dates: "ymd"}, "2026-03-01 00:00 24h"},
		{"a,13/02/2026,\na,02/14/2026,", Options{}, "row 3: \"02/14/2026\" has the month first, but \"13/02/2026\" in row 2"},
		{"a,2026-02-30,", Options{}, "row 2: start: \"2026-02-30\" is no day"},
		{"\na,2026-03-02,2026-03-01", Options{}, "row 3: the end, \"2026-03-01\", is before the start"},
		{"a,2026-03-01 10:00 IST,", Options{}, "row 2: start:"},
		{"a,2026-03-01,soon", Options{}, "row 2: end:"},
		{",2026-03-01,", Options{}, "row 2: no asset"},
		{"a,2026-03-01,\na,,", Options{}, "row 3: the start has no date"},
		{"a,2026-03-01,,storm", Options{}, `row 2: state "storm" is not known`},
		{"a,2026-03-01,,Storm", Options{States: map[string]string{"storm": "planned"}}, "planned_outage"},
		{"a,2026-03-01,,forced,1,200", Options{}, "row 2: the row has more values"},
		{"a,2026-03-29 00:30,2026-03-29 02:30", Options{Zone: london}, "2026-03-29 00:30 1h"},
		{"a,2026-03-29 01:30,", Options{Zone: london}, "never happened in Europe/London"},
		{"a,2026-10-25 01:30,2026-10-25 03:00", Options{Zone: london}, "--repeated-hour"},
		{"a,2026-10-25 01:30,2026-10-25 03:00", Options{Zone: london, RepeatedHour: "first"}, "2026-10-25 00:30 2.5h"},
		{"a,2026-10-25 01:30,2026-10-25 03:00", Options{Zone: london, RepeatedHour: "second"}, "2026-10-25 01:30 1.5h"},
		{"a,2026-10-25 01:45,2026-10-25 01:15", Options{Zone: london}, "2026-10-25 00:45 0.5h"},
	} {
		if got := outcome("asset,start,end,state,customers\n"+c.rows, c.opts); !strings.Contains(got, c.want) {
			t.Errorf("%q gave %s, want %s", c.rows, got, c.want)
		}
	}
	if got := outcome("asset,start,duration\na,2026-03-01,5", Options{}); !strings.Contains(got, "--unit") {
		t.Errorf("a duration without a unit gave %s", got)
	}
}

func TestRange(t *testing.T) {
	santiago, err := time.LoadLocation("America/Santiago") // skips midnight on 8 September 2024
	if err != nil {
		t.Fatal(err)
	}
	if from, to, err := Range("2024-09-08", "2024-09-09", santiago); err != nil || to-from != 23*indices.Hour {
		t.Errorf("%d to %d, %v", from, to, err)
	}
	if _, _, err := Range("2026-01-01", "2026-01-01", time.UTC); err == nil {
		t.Error("an empty range was accepted")
	}
}

func TestExample(t *testing.T) {
	raw, err := os.ReadFile("testdata/outages.csv")
	if err != nil {
		t.Fatal(err)
	}
	log, err := Read(raw, Options{})
	if err != nil || len(log.Problems) > 0 {
		t.Fatal(err, log)
	}
	var span indices.Span
	span.From, span.To, err = Range("2026-03-01", "2026-03-11", time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	r := log.Report(span)
	s, _, err := log.Supply(span, SupplyOptions{Served: 5000, Sustained: supply.DefaultSustained})
	if err != nil {
		t.Fatal(err)
	}
	for name, v := range map[string][2]float64{
		"af": {*r.Assets["Feeder 1"].AF, 100 * 234.0 / 240}, "pof": {*r.Assets["Feeder 1"].POF, 100 * 2.0 / 240},
		"fleet": {*r.Fleet.UF, 100 * (6 + 4.05) / 480}, "saifi": {*s.SAIFI, 1100.0 / 5000}, "maifi": {*s.MAIFI, 0.5},
		"saidi": {*s.SAIDI, (1000*120 + 300*120 + 100*240) / 5000.0},
	} {
		if math.Abs(v[0]-v[1]) > 1e-9 {
			t.Errorf("%s = %v, want %v", name, v[0], v[1])
		}
	}
	if _, _, err := log.Supply(span, SupplyOptions{Served: 2000}); err == nil {
		t.Error("more customers were cut off than are served")
	}
}

func TestMergeAgainstHourByHour(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	span := indices.Span{From: 5 * indices.Hour, To: 25 * indices.Hour}
	for range 1000 {
		var log Log
		for range 1 + rng.IntN(6) {
			from := rng.Int64N(30) * indices.Hour
			log.Entries = append(log.Entries, Entry{Span: indices.Span{From: from, To: from + rng.Int64N(9)*indices.Hour},
				Open: Open(rng.IntN(9) / 8), State: precedence[rng.IntN(len(precedence))]})
		}
		for _, in := range log.Histories(span)[""].Timeline(span) {
			for at := in.From; at < in.To; at += indices.Hour {
				want := wire.InService
				for _, e := range log.Entries {
					if (e.Contains(at) || e.Open != Closed && at >= e.From) && slices.Index(precedence[:], e.State) < slices.Index(precedence[:], want) {
						want = e.State
					}
				}
				if in.State != want {
					t.Fatalf("%v at %d: %s, want %s", log.Entries, at, in.State, want)
				}
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("asset,start,end,state,customers,duration\na,2026-03-01T06:00:00+01:00,14 Mar 26 1:30 pm,planned,5,\nb,13/3/2026 6:00,,,,1h")
	f.Fuzz(func(t *testing.T, text string) {
		log, err := Read([]byte(text), Options{})
		if err != nil {
			return
		}
		for _, e := range log.Entries {
			if e.To < e.From || e.State.Code() < 0 || e.Asset == "" {
				t.Fatalf("%+v", e)
			}
		}
		if af := log.Report(indices.Span{From: 1.7e12, To: 1.8e12}).Fleet.AF; af != nil && !(*af >= 0 && *af <= 100+1e-9) {
			t.Fatalf("af = %v", *af)
		}
	})
}

func TestALabelSettlesTheOrderOfDates(t *testing.T) {
	for text, want := range map[string]string{
		"Asset,Start (mm/dd/yyyy),End\n":             "2026-01-02",
		"Asset,Start,End\n,dd/mm/yyyy hh:mm,hh:mm\n": "2026-02-01",
	} {
		if got := outcome(text+"a,01/02/2026 10:00,11:00", Options{}); !strings.HasPrefix(got, want) {
			t.Errorf("%q gave %s", text, got)
		}
	}
}

func year2025(t *testing.T, text string) (*Log, indices.Span) {
	t.Helper()
	log, err := Read([]byte(text), Options{})
	if err != nil {
		t.Fatal(err)
	}
	from, to, _ := Range("2025-01-01", "2026-01-01", time.UTC)
	log.CheckOpen(to, "then")
	return log, indices.Span{From: from, To: to}
}

func TestAnOutageWithNoEndDoesNotRunOn(t *testing.T) {
	const refused = -1
	for rows, hours := range map[string]float64{
		"a,2025-01-03 00:00,2025-01-03 01:00\na,2025-01-01,NA\nb,2025-01-02,2025-01-02": 49,
		"a,2025-01-01,\na,2025-01-01,2025-01-02\na,2025-06-01,2025-06-02":               48,
		"a,2025-01-01,NA": refused, "a,2025-12-31,?": refused, "a,2025-01-01,": refused,
		"a,2025-12-31,": 24, "a,2025-01-01,ongoing": 8760,
	} {
		log, span := year2025(t, "asset,start,end\n"+rows)
		got := log.Report(span).Assets["a"].Hours[wire.ForcedOutage]
		if (len(log.Problems) > 0) != (hours == refused) || hours != refused && got != hours {
			t.Errorf("%q gave %v h and %v, want %v", rows, got, log.Problems, hours)
		}
	}
}

func TestSubstationsKeepTheirFeedersApart(t *testing.T) {
	const text = `Substation,Feeder,Start,End,Customers
North,Feeder 1,2025-03-01 10:00,2025-03-01 12:00,100
South,Feeder 1,2025-03-01 10:00,2025-03-01 12:00,100
NORTH,Feeder 2,2025-03-02 10:00,2025-03-02 11:00,200
,Feeder 2,2025-03-02 10:00,2025-03-02 11:00,200
`
	log, span := year2025(t, text)
	s, _, err := log.Supply(span, SupplyOptions{Served: 400})
	names := slices.Sorted(maps.Keys(log.Report(span).Assets))
	if err != nil || *s.SAIFI != 1 || !slices.Equal(names, []string{"Feeder 2", "North/Feeder 1", "South/Feeder 1"}) {
		t.Errorf("%q, %+v, %v", names, s, err)
	}
	if got := outcome(text+",Feeder 1,2025-04-01,2025-04-02,1", Options{}); !strings.Contains(got, "row 6: several substations") {
		t.Errorf("a row without its substation gave %s", got)
	}
}

func TestMonthsAddUpToTheYear(t *testing.T) {
	log, year := year2025(t, "asset,start,end,customers\na,2025-01-31 23:00,2025-03-01 01:00,10\na,2025-03-31 23:58,2025-04-01 00:01,10")
	sum := func(span indices.Span) [3]float64 {
		s, _, err := log.Supply(span, SupplyOptions{Served: 10, Sustained: supply.DefaultSustained})
		if err != nil {
			t.Fatal(err)
		}
		return [3]float64{*s.SAIFI, *s.SAIDI, *s.MAIFI}
	}
	const minutes = 28*1440 + 120
	january := indices.DateAt(year.From, time.UTC)
	for i, want := range [][3]float64{{1, minutes, 0}, {}, {0, 0, 1}, {}} {
		if got := sum(indices.Span{From: january.Month(i).Start(time.UTC), To: january.Month(i + 1).Start(time.UTC)}); got != want {
			t.Errorf("month %d: %v, want %v", i+1, got, want)
		}
	}
	if got := sum(year); got != [3]float64{1, minutes, 1} {
		t.Errorf("the year: %v", got)
	}
}
