package influx

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// oddNames are as people might name a point, and then some mixtures.
func oddNames() []string {
	names := []string{
		"time", "value", "site", "_field", "a b", " a", "a,b=c", `say "hi"`, `"`, "it's", `back\`, `\\`, `a\,b`, `a\ b`, "#1", "load %", "%5C", `\`, "%255C",
		"$point", "' OR 1=1 --", "x'; DROP DATABASE forewarn; --", "/.*/", "油温 °C",
	}
	random := rand.New(rand.NewPCG(3, 0))
	for range 60 {
		const alphabet = `\"', =%5Cn$;`
		name := make([]byte, 1+random.IntN(5))
		for i := range name {
			name[i] = alphabet[random.IntN(len(alphabet))]
		}
		names = append(names, string(name))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func TestNamesAndTextsStayText(t *testing.T) {
	r := newRig(t, store.InfluxStore)
	for i, name := range oddNames() {
		r.scans(name, week, reading.Of(float64(i)))
		r.store(wire.Record{Time: r.now.Add(time.Duration(i) * time.Millisecond), State: &wire.State{Asset: name, Is: wire.InService}},
			wire.Record{Time: r.now.Add(time.Duration(i) * time.Millisecond), Notice: &wire.Notice{Code: "note", Text: name + "\nreadings value=1\n" + name}})
	}
	r.ship()
	r.compact()
	r.wantSeries()
	r.wantInInflux()
	texts, states := r.rows(`SELECT "text" FROM events WHERE "type" = 'gateway'`), r.rows(`SELECT "asset", "state" FROM states`)
	if n := len(oddNames()); len(texts) != n || len(states) != n || len(r.rows(`SELECT * FROM readings`)) != n || r.status().SetAside != 0 {
		t.Fatalf("%d texts and %d states for %d names: %+v", len(texts), len(states), n, r.status())
	}
	for i, name := range oddNames() {
		if texts[i][1] != name+" readings value=1 "+name || !strings.ContainsAny(name, `\%`) && states[i][1] != name {
			t.Errorf("%q came back as %q and %q", name, texts[i][1], states[i][1])
		}
	}
}

func TestEveryValueAndQualityComesBack(t *testing.T) {
	r := newRig(t, store.InfluxStore)
	// Whole numbers come first: as integers they would shut out the fractions.
	r.scans("a", 2*week, reading.Of(3), reading.Of(1e15))
	r.ship()
	r.scans("a", week, reading.Of(0.1), reading.Of(-1.0/3), reading.Of(float64(float32(77.5146))), reading.Of(math.MaxFloat64), reading.Of(5e-324),
		reading.Value{Quality: reading.Bad}, reading.Value{Quality: reading.NoValue}, reading.Value{Quality: reading.NoReply},
		reading.Value{Quality: reading.Refused}, reading.Value{Quality: 200})
	r.scans("a", r.now.Sub(time.Unix(-1, 0)), ramp(3)...) // a clock that was never set
	r.ship()
	r.wantInInflux()

	at := r.now.UnixMilli()
	r.check(r.client.Write(t.Context(), []*store.Parcel{{Site: "se2", Runs: []store.Run{
		{Point: "line\nbreak", Times: []int64{at, at + 1, at + 2}, Values: []reading.Value{{V: math.NaN()}, {V: math.Inf(-1)}, {V: 1}}},
	}}}))
	bad := reading.Value{Quality: reading.Bad}
	r.sent["line\nbreak"] = []store.Reading{{T: at, Value: bad}, {T: at + 1, Value: bad}, {T: at + 2, Value: reading.Of(1)}}
	r.wantInInflux()
}

func TestVictoriaMetricsTakesTheCopyOnItsOwnEndpoint(t *testing.T) {
	r := newRig(t, store.InfluxCopy)
	addr := testpeer.FreeAddr(t)
	testpeer.Start(t, exec.Command(testpeer.Need(t, "victoria-metrics"), "-httpListenAddr="+addr, "-retentionPeriod=10y", "-storageDataPath="+t.TempDir()))
	testpeer.WaitListening(t, addr)
	base := "http://" + addr
	r.client = New(Config{URL: base, Org: "works", Bucket: "forewarn"})
	defer r.client.Close()
	want := map[string]string{}
	for i, name := range oddNames() {
		r.scans(name, week, reading.Of(float64(i)), reading.Of(42.5))
		want[tagValue(name)] = fmt.Sprint([]float64{float64(i), 42.5}, []int64{r.now.Add(-week).UnixMilli(), r.now.Add(time.Second - week).UnixMilli()})
	}
	r.store(wire.Record{Time: r.now, Notice: &wire.Notice{Code: "note", Text: "one\nreadings,point=stray value=1\ntwo"}})
	r.ship()
	r.ship() // it keeps duplicates, so this would show any
	got := map[string]string{}
	defer func() {
		if t.Failed() {
			t.Logf("\n got %q\nwant %q", got, want)
		}
	}()
	testpeer.Eventually(t, "the readings", func() bool {
		flushed, err := http.Get(base + "/internal/force_flush")
		r.check(err)
		flushed.Body.Close()
		answer, err := http.Get(base + "/api/v1/export?match[]=" + url.QueryEscape("readings_value"))
		r.check(err)
		defer answer.Body.Close()
		for d := json.NewDecoder(answer.Body); d.More(); {
			var series struct {
				Metric     map[string]string
				Values     []float64
				Timestamps []int64
			}
			r.check(d.Decode(&series))
			got[series.Metric["point"]] = fmt.Sprint(series.Values, series.Timestamps)
		}
		return fmt.Sprint(got) == fmt.Sprint(want)
	})
	if err := r.client.Check(t.Context()); err == nil {
		t.Error("it has no InfluxQL, yet passed as a store")
	}
}

func FuzzTagValue(f *testing.F) {
	f.Add(`a\`, "a%5C")
	f.Fuzz(func(t *testing.T, a, b string) {
		if a != b && tagValue(a) == tagValue(b) || strings.ContainsAny(tagValue(a), "\\\n") {
			t.Errorf("%q and %q became %q", a, b, tagValue(a))
		}
	})
}

func FuzzAnswer(f *testing.F) {
	f.Add(`{"results":[{"series":[{"values":[[1,2,null],[null],[]]}],"partial":true}]} {"results":[{}]}`)
	f.Fuzz(func(t *testing.T, answer string) {
		_ = readRows(strings.NewReader(answer), 1, func(r row) bool {
			if r[0] == nil {
				t.Error("a row without a time")
			}
			return true
		})
	})
}
