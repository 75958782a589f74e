package history

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

var (
	newYear = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
	meter   = wire.NewLayout([]string{"kwh"})
)

// rig is a service on a real database, fed through Append.
type rig struct {
	*Service
	store   *store.Store
	t       testing.TB
	dir     string
	streams int
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t testing.TB) *rig {
	r := &rig{t: t, dir: t.TempDir()}
	r.open()
	t.Cleanup(func() { r.store.Close() })
	return r
}

// open starts the service, or starts it again.
func (r *rig) open() {
	if r.Service != nil {
		must(r.t, r.store.Close())
	}
	s, err := store.OpenAt(r.t.Context(), r.dir, testpeer.Database(r.t, r.dir))
	must(r.t, err)
	sites, err := s.Sites(r.t.Context(), time.Now())
	must(r.t, err)
	r.Service, r.store = New(s, fleet.New(sites), slog.Default()), s
}

func (r *rig) addSite(site, zone string) {
	_, err := r.store.AddSite(r.t.Context(), site)
	must(r.t, err)
	r.fleet.Add(site)
	r.describe(site, zone)
}

func (r *rig) describe(site, zone string) {
	r.send(site, wire.Record{Time: newYear, Describe: &wire.Description{Timezone: zone, Assets: []wire.AssetInfo{{Name: "pump", Energy: "kwh"}}}})
}

// send stores records as a stream of their own, so that they keep their times.
func (r *rig) send(site string, records ...wire.Record) {
	r.streams++
	batch := &wire.Batch{Stream: fmt.Sprint("s", r.streams), Records: slices.Clone(records)}
	for i := range records {
		batch.Records[i].Seq = uint64(i + 1)
	}
	receipts, err := r.store.Append(r.t.Context(), time.Now(), []store.Delivery{{Site: site, Batch: batch}})
	must(r.t, err)
	r.fleet.Stored(site, batch.Stream, receipts[0], time.Now())
}

func (r *rig) sql() *sql.DB {
	db, err := sql.Open(testpeer.Driver(r.t, filepath.Join(r.dir, store.FileName)))
	must(r.t, err)
	r.t.Cleanup(func() { db.Close() })
	return db
}

func stateAt(t time.Time, s wire.AssetState) wire.Record {
	return wire.Record{Time: t, State: &wire.State{Asset: "pump", Is: s}}
}

func countAt(t time.Time, v float64) wire.Record {
	return wire.Record{Time: t, Scan: &wire.Scan{Layout: meter, Values: []reading.Value{{V: v, Quality: reading.Good}}}}
}

// someDays is a few days of a troubled pump, whose counter wraps at 655.36.
func someDays(random *rand.Rand, from time.Time) (records []wire.Record) {
	for at, n := from, 0; n < 120; n++ {
		at = at.Add(time.Duration(random.IntN(2)*random.IntN(200)) * time.Minute)
		count := math.Mod(at.Sub(newYear).Hours()*3, 655.36)
		switch n := random.IntN(20); {
		case n < 7:
			records = append(records, stateAt(at, wire.AssetStates[random.IntN(len(wire.AssetStates))]))
		case n < 9:
			records = append(records, wire.Record{Time: at, Start: &wire.Start{Asset: "pump", OK: n == 7}})
		case n < 11:
			records = append(records, countAt(at, count*random.Float64()*float64(n-9)))
		default:
			records = append(records, countAt(at, count))
		}
	}
	return records
}

func someOverlays(random *rand.Rand, asset store.Ref, moment func() time.Time) (corrections []record.Correction, log record.AssetLog) {
	log.Site, log.Asset = asset.Site, asset.Name
	for i := range 30 {
		from := moment().UnixMilli()
		span, state := indices.Span{From: from, To: from + 1 + random.Int64N(60*indices.Hour)}, wire.AssetStates[random.IntN(len(wire.AssetStates))]
		corrections = append(corrections, record.Correction{Site: asset.Site, Asset: asset.Name, Correction: indices.Correction{
			Kind: []string{indices.Planned, indices.Reclassified, indices.Explained}[i%3], Span: span, State: state, Cause: "Wear", Derating: 10}})
		if i%5 == 0 {
			log.Rows = append(log.Rows, indices.Logged{Span: indices.Span{From: from - 99*indices.Hour, To: from}, State: state})
		}
	}
	return corrections, log
}

func (r *rig) overlay(corrections []record.Correction, log record.AssetLog) {
	for _, c := range corrections {
		_, err := r.store.AddCorrection(r.t.Context(), c)
		must(r.t, err)
	}
	_, err := r.store.AddImport(r.t.Context(), record.Import{}, []record.AssetLog{log}, r.publish)
	must(r.t, err)
}

// differ compares decoded JSON, numbers to within rounding.
func differ(path string, a, b any) string {
	switch x := a.(type) {
	case map[string]any:
		y, _ := b.(map[string]any)
		for key := range x {
			if d := differ(path+"."+key, x[key], y[key]); d != "" {
				return d
			}
		}
		return ""
	case []any:
		if y, _ := b.([]any); len(x) == len(y) {
			for i := range x {
				if d := differ(fmt.Sprint(path, ".", i), x[i], y[i]); d != "" {
					return d
				}
			}
			return ""
		}
	case float64:
		if y, ok := b.(float64); ok && math.Abs(x-y) <= 1e-9*(1+math.Abs(x)) {
			return ""
		}
	default:
		if a == b {
			return ""
		}
	}
	return fmt.Sprintf("%s is %v, not %v", path, a, b)
}

func requireSame(t *testing.T, what string, got, want any) {
	t.Helper()
	if reflect.DeepEqual(got, want) {
		return
	}
	var decoded [2]any
	for i, v := range []any{got, want} {
		text, err := json.Marshal(v)
		must(t, err)
		must(t, json.Unmarshal(text, &decoded[i]))
	}
	if d := differ(what, decoded[0], decoded[1]); d != "" {
		t.Fatal(d)
	}
}

// plainFigures reads every row that an asset has, and takes no short cut.
func (r *rig) plainFigures(a Asset, days Range) indices.Figures {
	var tally indices.Tally
	always, span := indices.Span{From: 0, To: 1 << 50}, days.In(a.Zone)
	must(r.t, r.store.Histories(r.t.Context(), []store.Ref{a.Ref}, always, func(h indices.History) { tally.Add(h, span) }))
	made := []float64{0}
	must(r.t, r.store.Counts(r.t.Context(), []store.Ref{{Site: a.Site, Name: a.Energy}}, always, func(_ int, counts []indices.Count) {
		indices.Limits(nil).Spread(counts, []int64{span.From, span.To}, made)
	}))
	tally.AddEnergy(made[0], 0)
	return tally.Figures()
}

func TestDigestsChangeNoFigure(t *testing.T) {
	const days = 130
	zones := []string{"Europe/London", "America/Havana", "Asia/Kathmandu"}
	for seed := range uint64(3) {
		random := rand.New(rand.NewPCG(seed, 5))
		moment := func() time.Time { return newYear.Add(time.Duration(random.IntN(days*24*60)) * time.Minute) }
		fast, plain := newRig(t), newRig(t)
		both := func(do func(*rig)) { do(fast); do(plain) }
		both(func(r *rig) { r.addSite("a", zones[0]); r.addSite("b", zones[1]) })
		for step := range 70 {
			site, at := string(rune('a'+random.IntN(2))), moment()
			switch n := random.IntN(20); {
			case n < 13:
				records := someDays(random, at)
				both(func(r *rig) { r.send(site, records...) })
			case n < 15 && step > 25:
				corrections, log := someOverlays(random, store.Ref{Site: site, Name: "pump"}, moment)
				both(func(r *rig) { r.overlay(corrections, log) })
			case n < 17:
				fast.open()
			case n < 18:
				both(func(r *rig) { r.describe(site, zones[step%3]) })
			}
			if random.IntN(3) > 0 {
				must(t, fast.Digest(t.Context(), moment().AddDate(0, 0, days/2)))
			}
			from := moment().AddDate(0, 0, -days/2)
			q := Query{By: []string{"", Day, Month}[step%3], Range: Range{
				Span: indices.Span{From: from.UnixMilli(), To: from.AddDate(0, 0, 1+random.IntN(days)).UnixMilli()}, FromDate: step%2 == 0, ToDate: step%4 < 2}}
			var reports []*Report
			both(func(r *rig) {
				q.Assets = r.Select(Filter{})
				report, err := r.Report(t.Context(), q)
				must(t, err)
				reports = append(reports, report)
			})
			what := fmt.Sprintf("seed %d, step %d: ", seed, step)
			requireSame(t, what, reports[0], reports[1])
			for i, a := range q.Assets {
				got := reports[0].Assets[i].Figures.Figures
				if got.Energy == nil {
					got.Energy = new(0.0)
				}
				requireSame(t, what+a.Site, got, plain.plainFigures(a, q.Range))
			}
		}
		must(t, fast.Digest(t.Context(), time.Now()))
		fast.requireDaysAgree(t, days)
		var digests int
		must(t, fast.sql().QueryRow(`SELECT COUNT(*) FROM digests`).Scan(&digests))
		if digests < 6 {
			t.Errorf("seed %d made only %d digests, too few to test them", seed, digests)
		}
	}
}

// requireDaysAgree reads each day by itself, which must show what the whole history does.
func (r *rig) requireDaysAgree(t *testing.T, days int) {
	type shown struct {
		Intervals []indices.Note
		Figures   indices.Figures
	}
	show := func(h indices.History, span indices.Span) shown {
		var tally indices.Tally
		tally.Add(h, span)
		return shown{h.Annotated(span), tally.Figures()}
	}
	for _, asset := range refs(r.Select(Filter{})) {
		var whole indices.History
		must(t, r.store.Histories(t.Context(), []store.Ref{asset}, indices.Span{To: 1 << 50}, func(h indices.History) { whole = h }))
		for day := range days {
			span := indices.Span{From: newYear.AddDate(0, 0, day).UnixMilli(), To: newYear.AddDate(0, 0, day+1).UnixMilli()}
			must(t, r.store.Histories(t.Context(), []store.Ref{asset}, span, func(h indices.History) {
				requireSame(t, fmt.Sprint(asset, " on day ", day), show(h, span), show(whole, span))
			}))
		}
	}
}
