package atlas

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/fleet/label"
)

func sample(t testing.TB) []byte {
	raw, err := os.ReadFile("testdata/districts.geojson")
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func TestDistrictsAreNamedAndHoldTheirPlaces(t *testing.T) {
	districts, err := ReadGeoJSON(append([]byte("\ufeff"), sample(t)...))
	if err != nil || len(districts) != 2 {
		t.Fatal(districts, err)
	}
	for place, want := range map[label.Place]string{{Lat: 3, Lon: 3}: "Obregón", {Lat: 1.5, Lon: 1.5}: "", {Lat: 0.1, Lon: 8.9}: "Islands", {Lat: 0.5, Lon: 7}: ""} {
		got := ""
		for _, d := range Holding(slices.Clone(districts), []label.Place{place}) {
			got += d.Name
		}
		if got != want {
			t.Errorf("%+v is in %q, want %q", place, got, want)
		}
	}
}

func TestAFileThatCannotBeDrawnSaysWhy(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"type\": }":       "line 2",
		`[]`:                   "not GeoJSON",
		"PK\x03\x04":           "zip",
		`{"type": "Topology"}`: "TopoJSON",
		`{"type": "Point", "coordinates": [1, 2]}`:                                             "no area",
		`{"type": "Polygon", "coordinates": [[1, 2]]}`:                                         "nested",
		`{"type": "Polygon", "coordinates": [[[500000, 1600000], [500100, 1600000], [1, 1]]]}`: "EPSG:4326",
	} {
		if _, err := ReadGeoJSON([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", text, err, want)
		}
	}
}

func TestAFineOutlineIsThinnedAndKeepsItsShape(t *testing.T) {
	circle := make([][2]float32, maxCorners+1000)
	for i := range circle {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(circle)))
		circle[i] = [2]float32{float32(cos), float32(sin)}
	}
	districts := []District{{Rings: make([]Ring, 1)}}
	for _, p := range circle {
		districts[0].Rings[0] = append(districts[0].Rings[0], float64(p[0]), float64(p[1]))
	}
	if n := thin(districts, 1e-3); n > 6300 || !districts[0].Contains(0.7, 0.71) || districts[0].Contains(0.71, 0.71) {
		t.Errorf("%d corners", n)
	}
}

func TestATileServerAddsOnlyItsOwnOrigin(t *testing.T) {
	for address, want := range map[string]string{
		"https://{s}.tiles.example.org/{z}/{x}/{y}.png?key=1": "https://*.tiles.example.org",
		"http://10.0.0.5:8081/{z}/{x}/{-y}":                   "http://10.0.0.5:8081",
		"https://a.example;script-src/{z}/{x}/{y}":            "",
		"https://tiles.example.org/{z}/{x}/{y}/{key}":         "",
		"javascript://a/{z}/{x}/{y}":                          "",
		"https://tiles.example.org/":                          "",
	} {
		tiles := Tiles{URL: address}
		if err := tiles.Check(); (err != nil) != (want == "") || err == nil && tiles.Origin() != want {
			t.Errorf("%s: %q, %v", address, tiles.Origin(), err)
		}
	}
}

func FuzzReadGeoJSON(f *testing.F) {
	f.Add(sample(f))
	f.Add([]byte(`{"type": "Polygon", "coordinates": [[[0, 0], [0, 0], [0, 0]]]}`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		districts, _ := ReadGeoJSON(raw)
		if _, err := json.Marshal(districts); err != nil {
			t.Fatal(err)
		}
		for _, d := range districts {
			if len(d.Rings) == 0 || slices.ContainsFunc(d.Rings, func(r Ring) bool { return len(r) < 6 || len(r)%2 != 0 }) {
				t.Fatalf("%+v", d)
			}
		}
	})
}
