package recording

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/forewarn-ews/forewarn/internal/format/table"
)

func show(r *Recording) string {
	var parts []string
	for _, s := range r.Series {
		part := s.Name + "|" + s.Unit
		for i, t := range s.Times {
			part += fmt.Sprintf(" %s=%v", time.UnixMilli(t).UTC().Format("0102T15:04"), s.Values[i])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ")
}

func packed(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	w.Close()
	return b.String()
}

func workbook(t testing.TB) string {
	f := excelize.NewFile()
	at := func(minute int) time.Time { return time.Date(2026, 3, 13, 6, minute, 0, 0, time.UTC) }
	_, err := f.NewSheet("Later")
	err = errors.Join(err,
		f.SetSheetRow("Sheet1", "A1", &[]any{"Export of station 4"}),
		f.SetSheetRow("Sheet1", "A3", &[]any{"Time", "oil (°C)", "load [kW]"}),
		f.SetSheetRow("Sheet1", "A4", &[]any{at(0), 41.5, 1200}),
		f.SetSheetRow("Sheet1", "A5", &[]any{at(10), nil, 1250.25}),
		f.SetSheetRow("Later", "A1", &[]any{"Time", "oil (°C)", "load [kW]"}),
		f.SetSheetRow("Later", "A2", &[]any{at(20), -2, 0}))
	b, saving := f.WriteToBuffer()
	if err := errors.Join(err, saving); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

const clean = "time,oil (°C),load [kW]\n2026-03-13T06:00:00Z,41.5,1200\n2026-03-13T06:10:00Z,,1250.25\n2026-03-13T06:20:00Z,-2,0\n"

func TestEveryWayOfSavingGivesTheSameReadings(t *testing.T) {
	const want = "oil|°C 0313T06:00=41.5 0313T06:10=NaN 0313T06:20=-2; load|kW 0313T06:00=1200 0313T06:10=1250.25 0313T06:20=0"
	kolkata, _ := ParseZone("Asia/Kolkata")
	for name, c := range map[string]struct {
		text string
		opts Options
	}{
		"clean":    {text: clean},
		"gzip":     {text: packed(clean)},
		"workbook": {text: workbook(t)},
		"German":   {text: "Zeit;oil (°C);load [kW]\r\n13.03.2026 06:00;41,5;1.200\r\n13.03.2026 06:10;Bad;1.250,25\r\n13.03.2026 06:20;-2;0\r\n"},
		"title, units and total": {text: "Station 4\nFrom,2026-03-13\nTo,2026-03-14\n\ntime,oil,load\n,°C,kW\n2026-03-13 06:00,41.5,1200\n\n" +
			"2026-03-13 06:10,NaN,1250.25\ntime,oil,load\n2026-03-13 06:20,-2,0\nTotal,39.5,2450.25\n"},
		"logger": {text: "TOA5,st4,CR1000\nTIMESTAMP,RECORD,oil,load\nTS,RN,°C,kW\n,,Avg,Avg\n2026-03-13 06:00:00,7,41.5,1200\n" +
			"2026-03-13 06:10:00,8,NAN,1250.25\n2026-03-13 06:20:00,9,-2,0\n"},
		"date and time apart, newest first": {text: "Date\tTime\toil (°C)\tload [kW]\n3/13/2026\t6:20 AM\t-2\t0\n3/13/2026\t6:10 AM\t-\t1250.25\n3/13/2026\t6:00 AM\t41.5\t1200\n"},
		"row numbers and Unix time":         {text: ",ts,oil (°C),load [kW]\n0,1773381600000,41.5,1200\n1,1773382200000,,1250.25\n2,1773382800000,-2,0\n"},
		"units in the cells":                {text: "time,oil,load\n2026-03-13 06:00,41.5 °C,1200 kW\n2026-03-13 06:10,,1250.25 kW\n2026-03-13 06:20,-2 °C,0 kW\n"},
		"offset in the heading":             {text: "Time (UTC+5:30),oil (°C),load [kW]\n2026-03-13 11:30,41.5,1200\n2026-03-13 11:40,,1250.25\n2026-03-13 11:50,-2,0\n"},
		"local":                             {"time,oil (°C),load [kW]\n13 Mar 2026 11:30,41.5,1200\n13 Mar 2026 11:40,,1250.25\n13 Mar 2026 11:50,-2,0\n", Options{Zone: kolkata}},
		"long": {text: "Tag,Timestamp,Value,Unit,Quality\noil,2026-03-13 06:00,41.5,°C,Good\noil,2026-03-13 06:10,0,°C,Bad\noil,2026-03-13 06:20,-2,°C,Good\n" +
			"load,2026-03-13 06:00,1200,kW,Good\nload,2026-03-13 06:10,1250.25,kW,Good\nload,2026-03-13 06:20,0,kW,Good\n"},
		"one of two machines": {"turbine,time,oil (°C),load [kW]\nT1,2026-03-13 06:00,41.5,1200\nT2,2026-03-13 06:00,9,9\nT1,2026-03-13 06:10,,1250.25\nT1,2026-03-13 06:20,-2,0\n",
			Options{Options: table.Options{Where: []string{"Turbine=t1"}}}},
	} {
		r, err := Read([]byte(c.text), c.opts)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := show(r); got != want {
			t.Errorf("%s: %s", name, got)
		}
	}
}

func TestTheHourThatComesTwiceIsToldByOrder(t *testing.T) {
	berlin, _ := ParseZone("Europe/Berlin")
	rows := []string{"01:30,1", "02:00,2", "02:30,3", "02:00,4", "02:30,5", "03:00,6"}
	for _, reversed := range []bool{false, true} {
		text := "time,v\n"
		for i := range rows {
			if reversed {
				i = len(rows) - 1 - i
			}
			text += "2026-10-25 " + rows[i] + "\n"
		}
		r, err := Read([]byte(text), Options{Zone: berlin})
		if want := "v| 1024T23:30=1 1025T00:00=2 1025T00:30=3 1025T01:00=4 1025T01:30=5 1025T02:00=6"; err != nil || show(r) != want {
			t.Errorf("reversed %v: %v, %v", reversed, r, err)
		}
	}
}

func TestWhatCannotBeReadForCertainIsRefusedWithItsPlace(t *testing.T) {
	berlin, _ := ParseZone("Europe/Berlin")
	for text, want := range map[string]string{
		"":              "the file is empty",
		"a,b\n1,2\n3,4": "f:2: found no row with a date and time",
		"time,v\n01/02/2026 06:00,1\n01/02/2026 06:10,2\n":                `f:2: "01/02/2026" could have the day or the month first`,
		"time;v\n2026-03-01 06:00;1,234\n2026-03-01 06:10;1,235\n":        "f:2: v: \"1,234\" could be 1234 or 1.234",
		"time,v\n2026-03-01 06:00,1\n2026-03-01 06:10,1,5\n":              "f:3: the row has more values than the header's 2",
		"time,v\n2026-03-01 06:00,1\n2026-03-01 06:10,1\nyesterday,2\n":   `f:4: "yesterday" is not a date and time`,
		"time,v\n2026-03-01 06:00,1\n2026-02-30 06:10,1\n":                `f:3: "2026-02-30" is no day`,
		"time,v\n2026-03-29 01:30,1\n2026-03-29 02:30,1\n":                "f:3: 2026-03-29 02:30:00 never happened in Europe/Berlin",
		"id,time,a,b\nT1,2026-03-01 06:00,1,2\nT2,2026-03-01 06:00,3,4\n": `--where "id=T1"`,
		packed(clean)[:40]: "the gzip file is damaged or cut short",
	} {
		_, err := Read([]byte(text), Options{Zone: berlin})
		if err == nil || !strings.Contains(table.Locate("f", err).Error(), want) {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
}

func TestFindIgnoresCaseAndUnit(t *testing.T) {
	r, err := Read([]byte(clean), Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"load", "LOAD", "load [kW]", "load_kw"} {
		if i, err := r.Find(name); i != 1 || err != nil {
			t.Errorf("%s: %d, %v", name, i, err)
		}
	}
	if _, err := r.Find("power"); err == nil || !strings.Contains(err.Error(), `only "oil", "load"`) {
		t.Error(err)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{clean, packed(clean), "tag;date;time;value\na;1.2.26;6:00;1,5\nb;13.2.26;6:00;on\n", "1773381600,1\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		r, err := Read(raw, Options{})
		if err != nil {
			if _, worded := errors.AsType[table.Problem](err); !worded {
				t.Fatalf("%T: %v", err, err)
			}
			return
		}
		for _, s := range r.Series {
			if len(s.Times) == 0 || len(s.Times) != len(s.Values) {
				t.Fatalf("%d times and %d values", len(s.Times), len(s.Values))
			}
			for i, v := range s.Values {
				if math.IsInf(v, 0) || i > 0 && s.Times[i] < s.Times[i-1] {
					t.Fatal(show(r))
				}
			}
		}
	})
}
