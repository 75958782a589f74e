package trial_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/recording"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/trial"
)

var opening = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)

func on(day float64) time.Time { return opening.Add(time.Duration(day * 24 * float64(time.Hour))) }

// export is a CSV file of four conditions and some temperatures that follow them.
// The first of those is 12 degrees too hot on the days that hot names.
func export(days, temperatures int, every time.Duration, hot func(day float64) bool) []byte {
	r := rand.New(rand.NewPCG(1, 2))
	b := []byte("time,load (kW),speed,air,cabin,<b>bearing</b> (°C)")
	for i := 1; i < temperatures; i++ {
		b = fmt.Appendf(b, ",t%d", i)
	}
	heat := 0.0
	for t := opening; t.Before(on(float64(days))); t = t.Add(every) {
		day := t.Sub(opening).Hours() / 24
		load, air := 900+500*math.Sin(2.1*day)+300*math.Sin(9*day)+50*r.NormFloat64(), 15+5*math.Sin(2*math.Pi*day)+4*math.Sin(day/3)
		heat += (load/40 - heat) * every.Hours() / 3
		b = fmt.Appendf(b, "\n%s,%.1f,%.1f,%.0f,%.0f", t.Format(time.RFC3339), load, 1200+load/4+9*r.NormFloat64(), air, air+9+r.NormFloat64())
		for i := range temperatures {
			v := air + heat + 0.6*r.NormFloat64()
			if i == 0 && hot(day) {
				v += 12
			}
			b = fmt.Appendf(b, ",%.0f", v)
		}
	}
	return b
}

func run(t testing.TB, file []byte, opts trial.Options) *trial.Result {
	t.Helper()
	read, err := recording.Read(file, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := trial.Run(t.Context(), read, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

var threeFaults = export(300, 2, time.Hour, func(d float64) bool { return d >= 100 && d < 110 || d >= 150 && d < 153 || d >= 289 && d < 290 })

func TestWarningsAreSetBesideTheFailures(t *testing.T) {
	var failures []trial.Failure
	for _, day := range []float64{290, 20, 110, 220, 500} {
		failures = append(failures, trial.Failure{Time: on(day), Text: "<script>seized"})
	}
	result := run(t, threeFaults, trial.Options{Given: []string{"LOAD", "air", "speed", "cabin"}, Direction: detector.Above, Failures: failures, Charts: true})

	var got []string
	for _, w := range result.Warnings {
		got = append(got, fmt.Sprintf("%.0f %s", math.Floor(w.Raised.Sub(opening).Hours()/24), w.Outcome))
	}
	for _, f := range result.Failures {
		got = append(got, f.Verdict()[:6])
	}
	if want := "100 warned, 150 false, 289 late, while , warned, missed, missed"; strings.Join(got, ", ") != want {
		t.Fatalf("%q, want %s", got, want)
	}
	if lead := *result.Failures[1].Lead; lead < 9.5*24 || lead > 10*24 || result.Outside != 1 || math.Abs(result.FalsePerYear-365.25/270) > 0.02 {
		t.Errorf("%v h of lead, %+v", lead, result.Marks)
	}
	// Each of three failures has 58 of the 270 days in which one of three warnings would count.
	if upper := 9 * 58.0 / 270; result.Chance > upper || result.Chance < 0.8*upper || result.P < 0.9 {
		t.Errorf("chance %.2f and p %.2f, want a little under %.2f", result.Chance, result.P, upper)
	}
	if want := "<b>bearing</b> is 12 °C above normal for its load, air, speed and cabin, drifting since 2025-04-11 00:00 UTC"; result.Warnings[0].Text != want {
		t.Errorf("%q, want %q", result.Warnings[0].Text, want)
	}

	var page, text bytes.Buffer
	if err := result.WriteReport(&page, "<i>.csv"); err != nil {
		t.Fatal(err)
	}
	for _, unwanted := range []string{"<script", "<b>", "<i>.csv", "http", "ZgotmplZ", "NaN"} {
		if strings.Contains(strings.Replace(page.String(), "http-equiv", "", 1), unwanted) {
			t.Errorf("the report has %s", unwanted)
		}
	}
	if charts := strings.Count(page.String(), "<figure>"); charts != 3+2 {
		t.Errorf("%d charts for three warnings and two readings", charts)
	}
	if err := result.WriteText(&text); err != nil || !strings.HasPrefix(text.String(), "Warned of 1 of 3 failures. Chance would have caught 1.") {
		t.Errorf("%v: %s", err, &text)
	}
}

func TestEachRowSaysOnlyWhatWasKnownThen(t *testing.T) {
	rows := func(file []byte) string {
		var b bytes.Buffer
		if err := run(t, file, trial.Options{Learn: "720", Watch: []string{"<b>bearing</b>"}, Given: []string{"load", "air"}}).WriteWarnings(&b); err != nil {
			t.Fatal(err)
		}
		return b.String()
	}
	whole := rows(threeFaults)
	if !strings.HasPrefix(whole, "time,score,warning\n2025-01-01T00:00:00Z,0,0\n") || strings.Count(whole, "\n") != 1+300*24 || !strings.Contains(whole, ",1\n") {
		t.Fatal(whole[:200])
	}
	for _, last := range []string{"2025-04-11T02", "2025-04-15T00"} {
		if part := rows(threeFaults[:bytes.Index(threeFaults, []byte(last))]); !strings.HasPrefix(whole, part) {
			t.Errorf("the rows before %s depend on later ones", last)
		}
	}
}

func TestBadChoicesAreNamed(t *testing.T) {
	read, err := recording.Read(export(5, 1, time.Hour, func(float64) bool { return false }), recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for want, opts := range map[string]trial.Options{
		`--watch: there is no reading "oil", only "load"`: {Watch: []string{"oil"}},
		"is in both --watch and --given":                  {Watch: []string{"air"}, Given: []string{"Air"}},
		"--learn: give from 10 rows":                      {Learn: "4000"},
		"--learn:":                                        {Learn: "a while"},
		"from a minute to two years":                      {Learn: "5y"},
		"--most-lead must be longer":                      {LeastLead: 100 * 24 * time.Hour},
	} {
		if _, err := trial.Run(t.Context(), read, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
	if result, err := trial.Run(t.Context(), read, trial.Options{}); err != nil || !strings.Contains(result.Headline(), "nothing was judged") {
		t.Errorf("a short recording: %v, %+v", err, result)
	}
}

const log = "Turbine;Component;Date;Time;Remarks\nT1;gearbox;18.07.2016;02:10;Pump\nT7;generator;21.08.2017;14:47;Damaged\nT7;transformer;10.07.2016;;Hot\n"

func TestALogIsNarrowedToTheRecordedMachine(t *testing.T) {
	for want, opts := range map[string]trial.LogOptions{
		`say which was recorded with --asset: "T1", "T7"`:           {Hint: "export-T17.csv"},
		`--part: the log has no "hub"`:                              {Asset: "T7", Parts: []string{"hub"}},
		"2017-08-21 14:47 generator: Damaged, 2016-07-10 00:00 tra": {Hint: "t7.csv.gz"},
		"2016-07-17 20:40 gearbox: Pump, ":                          {Asset: "t1", Parts: []string{"Gearbox"}, Zone: time.FixedZone("", 19800)},
	} {
		failures, _, err := trial.ReadFailures([]byte(log), opts)
		got := fmt.Sprint(err)
		for _, f := range failures {
			got += f.Time.Format("2006-01-02 15:04 ") + f.What() + ", "
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s, want %s", got, want)
		}
	}
}

func FuzzReadFailures(f *testing.F) {
	f.Add([]byte(log))
	f.Add([]byte("2016-07-18T02:10:00Z,Pump\n"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		failures, _, err := trial.ReadFailures(raw, trial.LogOptions{Hint: "T7"})
		if (err == nil) != (failures != nil) {
			t.Fatal(failures, err)
		}
	})
}

// BenchmarkDetect reads and judges 18 readings in 10-minute rows, four of them given.
func BenchmarkDetect(b *testing.B) {
	for _, years := range []int{2, 20} {
		file := export(365*years, 14, 10*time.Minute, func(float64) bool { return false })
		b.Run(fmt.Sprint(years, " years"), func(b *testing.B) {
			for b.Loop() {
				run(b, file, trial.Options{Given: []string{"load", "speed", "air", "cabin"}})
			}
		})
	}
}
