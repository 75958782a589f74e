package drift

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	hour = indices.Hour
	day  = 24 * hour
	t0   = 20_000 * day
)

// siteOf takes assets as "name:kind" and points as "name:unit:asset".
func siteOf(assets, points string) *Site {
	var as []wire.AssetInfo
	var ps []wire.PointInfo
	for _, a := range strings.Fields(assets) {
		name, kind, _ := strings.Cut(a, ":")
		as = append(as, wire.AssetInfo{Name: name, Kind: kind})
	}
	for _, p := range strings.Fields(points) {
		parts := strings.Split(p+"::", ":")
		ps = append(ps, wire.PointInfo{Name: parts[0], Unit: parts[1], Asset: parts[2]})
	}
	return NewSite(as, ps)
}

func TestARelationOfAKindFindsEachAssetsOwnPoints(t *testing.T) {
	relation := Relation{Kind: "well", Watch: []string{"drive1.amps"}, Given: []string{"drive1.hz", "io.air"}}
	for name, c := range map[string]struct{ assets, points, want string }{
		"the only well":       {"w:well tank:tank", "drive1.amps drive1.hz io.air", "drive1.amps drive1.hz io.air"},
		"another device name": {"w:well", "vfd.amps vfd.hz vfd.air", "vfd.amps vfd.hz vfd.air"},
		"as the site says":    {"a:well b:well", "drive1.amps::a drive1.hz::a x.amps::b x.hz::b io.air", "x.amps x.hz io.air"},
		"by number":           {"well1:well well2:well", "drive1.amps drive1.hz drive2.amps drive2.hz io.air", "drive2.amps drive2.hz io.air"},
		"by name":             {"well10:well well1:well", "m.well10_amps m.well10_hz m.Well_1_amps m.Well_1_hz io.air", "m.Well_1_amps m.Well_1_hz io.air"},
		"nobody's":            {"a:well b:well", "drive1.amps drive1.hz io.air", "drive1.amps may be another well's"},
		"only the other's":    {"a:well b:well", "drive1.amps::a drive1.hz::a x.amps::b io.air", "drive1.hz may be another well's"},
		"no such point":       {"w:well", "drive1.amps drive1.hz", "This site has no point io.air."},
	} {
		site := siteOf(c.assets, c.points)
		wells := slices.DeleteFunc(slices.Clone(site.assets), func(a wire.AssetInfo) bool { return a.Kind != "well" })
		readings, conditions, err := site.Points(relation, wells[len(wells)-1])
		got := fmt.Sprint(readings[0].Name, " ", conditions[0].Name, " ", conditions[1].Name)
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestProposalsGoByUnits(t *testing.T) {
	for want, site := range map[string]*Site{
		"[d.amps] [d.hz] above, [d.heatsink] [d.amps d.air_temperature] above, ": siteOf("p:pump",
			"d.dc_current:A d.max_frequency:Hz d.hz:Hz d.amps:A d.heatsink:degC d.air_temperature:degC"),
		"[m.t1_oil] [m.t1_ia m.t1_ib m.ambient] above, ": siteOf("t1:transformer t2:transformer",
			"calc.t1_hot_spot:°C m.t2_oil:°C m.t2_ia:A m.t1_oil:°C m.t1_ia:A m.t1_ib:A m.t1_frequency:Hz m.ambient:°C"),
		"": siteOf("f1:feeder", "m.amps:A m.frequency:Hz"),
	} {
		got := ""
		for _, p := range site.Propose(site.assets[0]) {
			got += fmt.Sprintf("%v %v %s, ", p.Watch, p.Given, p.Direction)
		}
		if got != want {
			t.Errorf("%s, want %s", got, want)
		}
	}
}

func TestOnlyTimeInServiceCounts(t *testing.T) {
	at := func(minutes int64) int64 { return t0 + minutes*minute }
	h := indices.History{Known: indices.Span{From: at(10), To: at(300)}}
	for _, c := range []struct {
		minute int64
		state  wire.AssetState
	}{{10, wire.InService}, {100, wire.ForcedOutage}, {105, wire.InService}, {150, wire.MaintenanceOutage}, {200, wire.InService}} {
		h.Changes = append(h.Changes, indices.Change{T: at(c.minute), State: c.state})
	}
	running, repairs := InService(h, indices.Span{From: at(0), To: at(400)})
	// Before any state; just after a start; in an outage; after the newest record.
	kept := slices.DeleteFunc([]int64{5, 11, 20, 102, 106, 107, 160, 210, 300, 301}, func(m int64) bool { return !running(at(m)) })
	if !slices.Equal(kept, []int64{5, 20, 107, 210, 300}) || !slices.Equal(repairs, []int64{at(200) - 1}) {
		t.Errorf("%v, and repairs at %v", kept, repairs)
	}
}

var (
	pair      = detector.Settings{Learn: PairLearn}
	pairNames = detector.Labels{Readings: []detector.Label{{Name: "power"}}, Conditions: []detector.Label{{Name: "wind"}}}
)

// turbine is the machine that the kept samples were learnt from, hour by hour. From a day on it makes a fifth more.
func turbine(days, faulty int64) detector.Input {
	in := detector.Input{Readings: make([]detector.Series, 1), Conditions: make([]detector.Series, 1), Through: t0 + days*day}
	y, x := &in.Readings[0], &in.Conditions[0]
	for h := range 24 * days {
		d := float64(h) / 24
		wind := 8.5 + 3*math.Sin(9*d) + 2*math.Sin(2.3*d)
		power := (100 + 2000/(1+math.Exp(-0.7*(wind-9)))) * (1 + 0.01*math.Sin(float64(h*h)))
		if h >= 24*faulty {
			power *= 1.2
		}
		y.Times, y.Values, x.Values = append(y.Times, t0+h*hour), append(y.Values, power), append(x.Values, wind)
	}
	x.Times = y.Times
	return in
}

func sample(t testing.TB, name string) []byte {
	saved, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func TestEveryFormatStillLoadsAndGoesOnWarning(t *testing.T) {
	for _, name := range []string{"format1.bin", "format2.bin"} {
		track, err := LoadTrack(pair, pairNames, sample(t, name), time.UTC)
		if err != nil || track.Through() != t0+11*day || len(track.Frames[0]) != 11*24 || track.Status().State != detector.Normal {
			t.Fatalf("%s: %v, %+v", name, err, track)
		}
		track.Advance(turbine(12, 11), time.UTC)
		again, err := LoadTrack(pair, pairNames, track.Save(), time.UTC)
		if err != nil || again.Raised == 0 || !strings.HasPrefix(again.Text, "power is ") || !bytes.Equal(again.Save(), track.Save()) {
			t.Errorf("%s: it made %q of a rise; %v", name, track.Text, err)
		}
	}
	relabelled := detector.Labels{Readings: []detector.Label{{Name: "Active power", Key: "power"}}, Conditions: pairNames.Conditions}
	if track, err := LoadTrack(pair, relabelled, sample(t, "format2.bin"), time.UTC); err != nil || track.Through() != t0+11*day {
		t.Errorf("with a new label: %v", err)
	}
	other := detector.Labels{Readings: pairNames.Conditions, Conditions: pairNames.Readings}
	if _, err := LoadTrack(pair, other, sample(t, "format2.bin"), time.UTC); !errors.Is(err, ErrOtherPoints) {
		t.Errorf("on other points: %v", err)
	}
}

func TestAWarningOfFormat1ThatOutlastedItsHealthyHoursStands(t *testing.T) {
	in := turbine(20, 0)
	saved, _ := binary.Append([]byte{1}, binary.LittleEndian, head1{Begins: t0 - 60*day, Through: in.Through, Raised: t0 - day, Since: t0 - 2*day})
	for i, start := range in.Readings[0].Times {
		y := float32(in.Readings[0].Values[i])
		saved, _ = binary.Append(saved, binary.LittleEndian, hour1{int32(start / hour), float32(in.Conditions[0].Values[i]), y, y / 1.2, y / 100, false, true})
	}
	track, err := LoadTrack(pair, pairNames, saved, time.UTC)
	if err != nil || track.Status().State != detector.Drifting || track.Frames[0][0].Start != t0 {
		t.Fatalf("%v, %+v", err, track.Status())
	}
}

func FuzzLoadTrack(f *testing.F) {
	f.Add(sample(f, "format1.bin"))
	f.Add(sample(f, "format2.bin"))
	in := turbine(13, 12)
	f.Fuzz(func(t *testing.T, saved []byte) {
		track, err := LoadTrack(pair, pairNames, saved, time.UTC)
		if err != nil {
			return
		}
		track.Advance(in, time.UTC)
		if _, err := LoadTrack(pair, pairNames, track.Save(), time.UTC); err != nil {
			t.Fatal(err)
		}
	})
}
