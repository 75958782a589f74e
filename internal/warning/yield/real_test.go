package yield

import (
	"compress/gzip"
	"encoding/csv"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
)

// realDays is the daily energy of a real array in Colorado, snow included.
func realDays(t *testing.T) *Pump {
	f, err := os.Open("../../../../shared/reference/telemetry/pv/pvdaq50.csv.gz")
	if err != nil {
		t.Skip("the real recordings are not in ../shared")
	}
	defer f.Close()
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(unzipped).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	p := &Pump{}
	for _, row := range rows[1:] {
		at, err := time.Parse(time.RFC3339, row[0])
		if err != nil {
			t.Fatal(err)
		}
		watts, err := strconv.ParseFloat(row[1], 32)
		if err != nil {
			watts, _ = strconv.ParseFloat("NaN", 32)
		}
		date := indices.DateOf(at.Add(-7 * time.Hour))
		if p.First == 0 {
			p.First = date
		}
		for p.end() <= date {
			p.KWh = append(p.KWh, 0)
		}
		p.KWh[date-p.First] += float32(watts / 2000)
	}
	return p
}

func TestARealArrayWithNoNeighbours(t *testing.T) {
	all := realDays(t)
	until := func(days int) *Pump { return &Pump{First: all.First, KWh: slices.Clone(all.KWh[:days])} }
	var raised, caught, added int
	for days, standing := 1, false; days <= len(all.KWh); days++ {
		p := until(days)
		p.Standing = standing
		if state := Compare(p, nil).State; state != Learning {
			if state == Low && !standing {
				raised++
			}
			standing = state == Low
		}
	}
	for fall := 40; fall+14 <= len(all.KWh); fall += 20 {
		added++
		for days := 1; days <= 14; days++ {
			p := until(fall + days)
			p.scale(days, 0.6)
			if Compare(p, nil).State == Low {
				caught++
				break
			}
		}
	}
	years := float64(len(all.KWh)) / 365.25
	t.Logf("%d warnings in %.1f years as recorded; %d of %d added falls to 60%% caught within two weeks", raised, years, caught, added)
	if float64(raised) > years || caught < added*9/10 {
		t.Error("want under one warning a year, and nine falls in ten caught")
	}
}
