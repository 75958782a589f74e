package lifedata

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/reliability/fit"
)

func TestRead(t *testing.T) {
	const usual = "[{72 true 0 1 0} {12 false 0 1 0}]"
	for text, want := range map[string]string{
		"72,1\n12,0":                        usual,
		"Time;Failed\n3d;yes\n0,5 d;No":     usual,
		"id,Age (days),F/S\na,3,F\nb,0.5,S": usual,
		"time,censored\nd,-\n3,0\n.5,1":     usual,
		"id,time,failed\na,72,1\nb,12,0\nTotal,84,1\nFrom the stores book": usual,
		"time,failed,qty,entry\n9,1,3,2":                                   "[{9 true 2 3 0}]",
		"Last inspected,State F or S,State End Time\n4,F,9\n,F,9\n4,S,9":   "[{9 true 0 1 5} {9 true 0 1 0} {9 false 0 1 0}]",
		"From (d),To (d)\n,1\n1,1\n2,inf":                                  "[{24 true 0 1 24} {24 true 0 1 0} {48 false 0 1 0}]",
		"time,failed,Last inspected\n9,1,2025-03-01":                       `row 2: column "Last inspected" must hold`,
		"time,failed,Last inspected\n9,1,10":                               "row 2: the last inspection",
		"start,stop,event\n1,9,1":                                          "--column inspected=HEADING or --column entry",
		"time,broke\n9,1":                                                  "row 1: no column says which units failed",
		"time,failed\n9,2":                                                 `row 2: "2" does not say`,
		"time,failed\n9,":                                                  `row 2: "" does not say`,
		"time,failed\n-9,1":                                                "row 2: time -9",
		"time,failed\n9,1,1":                                               "row 2: the row has more values",
		"time,failed,censored\n9,1,1":                                      "disagree",
	} {
		data, err := Read([]byte(text), Options{})
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(data.Lives)
			if len(data.Problems) > 0 {
				got = fmt.Sprint(data.Problems)
			}
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gave %s, want %s", text, got, want)
		}
	}
}

func FuzzReadAndEstimate(f *testing.F) {
	f.Add("time,failed,count,entry\n5,1,2,0\n1e9,0,900,7\n3d,F,1,1\n0.001,1,1,0")
	f.Add("start,end,count\n0,10,5\n10,20,2\n15,15,1\n30,,1")
	f.Fuzz(func(t *testing.T, text string) {
		data, err := Read([]byte(text), Options{})
		if err != nil {
			return
		}
		if res, err := fit.Estimate(t.Context(), data.Lives, "", 0.9); err == nil {
			if _, err := json.Marshal(res); err != nil {
				t.Fatalf("%+v: %v", res, err)
			}
		}
	})
}

func TestFailuresFoundAtInspections(t *testing.T) {
	data, err := Read([]byte("start,end,count\n0,1000,50\n1000,2000,25\n2000,3000,15\n3000,,10"), Options{})
	if err != nil || len(data.Problems) > 0 {
		t.Fatal(data, err)
	}
	res, err := fit.Estimate(t.Context(), data.Lives, "", 0.9)
	if err != nil || len(res.Fits) != 4 || res.Failures != 90 {
		t.Fatal(res, err)
	}
	// Each interval of an exponential is survived with the chance 85/175.
	const survives = 85.0 / 175
	for _, f := range res.Fits {
		switch {
		case f.Dist == fit.Weibull && (math.Abs(f.Shape-1.0848) > 5e-5 || math.Abs(f.Scale-1421.3) > 0.05),
			f.Dist == fit.Exponential && (math.Abs(f.Rate*1000+math.Log(survives)) > 1e-7 ||
				math.Abs(f.LogLikelihood-85*math.Log(survives)-90*math.Log(1-survives)) > 1e-9):
			t.Errorf("%+v", f)
		}
		if in := f.Intervals["scale"]; !(*in[0] < f.Scale && f.Scale < *in[1]) {
			t.Errorf("%s: scale %v is outside %v to %v", f.Dist, f.Scale, *in[0], *in[1])
		}
	}
}

func TestAnEmptyCountIsNoted(t *testing.T) {
	data, err := Read([]byte("time,failed,count\n10,1,5\n20,1,\n30,0,2\n"), Options{})
	if err != nil || len(data.Lives) != 3 || data.Lives[1].Count != 1 || len(data.Notes) != 1 || !strings.Contains(fmt.Sprint(data.Notes[0]), "count is empty, so 1 was taken") {
		t.Errorf("%+v, %v", data, err)
	}
}
