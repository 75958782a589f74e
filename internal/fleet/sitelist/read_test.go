package sitelist

import (
	"log/slog"
	"math"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/fleet/setup"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// newImporter has no sites, and template 1 with the variable limit.
func newImporter(t testing.TB) Importer {
	db, err := store.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	sites := fleet.New(nil)
	im := Importer{Fleet: sites, Setup: setup.New(db, sites, nil, slog.New(slog.DiscardHandler))}
	spec := change.Spec{Defaults: map[string]string{"limit": "2"}, Config: wire.Config{Text: `
buses: [{tcp: "127.0.0.1:502", devices: [{name: drive, points: [{name: current, holding: 0}]}]}]
alarms: [{name: overload, when: "drive.current > {{limit}}"}]
modem: {serial: /dev/modem, country: IN}
`}}
	if _, err := im.Setup.AddTemplate(t.Context(), setup.Author{}, setup.NewTemplate{Name: "Pump", Spec: &spec}); err != nil {
		t.Fatal(err)
	}
	return im
}

func TestPlacesAreReadAsMapsWriteThem(t *testing.T) {
	im := newImporter(t)
	for cells, want := range map[string]*label.Place{
		"17,7|83,2|":              {Lat: 17.7, Lon: 83.2},
		"17°42'S|W 0°45'|":        {Lat: -17.7, Lon: -0.75},
		"-1E-3|+83.2|":            {Lat: -0.001, Lon: 83.2},
		"||(17.7, -83.2)":         {Lat: 17.7, Lon: -83.2},
		"||17,7 83,2":             {Lat: 17.7, Lon: 83.2},
		"||17°42′36″N 83°12′00″E": {Lat: 17.71, Lon: 83.2},
		"||17.7° S, 83.2° W":      {Lat: -17.7, Lon: -83.2},
		"17.7|0°45|":              nil, // which is not 45
		"-17.7 S|83.2|":           nil,
		"83.2 E|17.7 N|":          nil,
		"17°61'N|83°12'E|":        nil,
		"||97°42′36″N 83°12′00″E": nil,
	} {
		plan, err := im.Preview(t.Context(), File{File: []byte("id\tlat\tlon\tplace\np1\t" + strings.ReplaceAll(cells, "|", "\t"))})
		if err != nil {
			t.Fatal(err)
		}
		row := plan.Rows[0]
		got := row.Labels.Place
		if (row.Problem != "") != (want == nil) || want != nil && (got == nil || math.Hypot(got.Lat-want.Lat, got.Lon-want.Lon) > 1e-9) {
			t.Errorf("%s is read as %v: %s", cells, got, row.Problem)
		}
	}
}

func FuzzPreview(f *testing.F) {
	f.Add([]byte("Id,Name,Tags,Latitude,Longitude,Time zone,Limit (A),Phonebook,Village\np1,Pump 1,\"a, b\",17.7,83.2,Asia/Kolkata,4.5,+919876543210,Kuderu\n"))
	f.Add([]byte("Pumps\n\nSite;Place;Template;Limit\np1;17°42'N 83°12'E;pump;4,5\nP1;Kuderu;;\nTotal;2\n"))
	im := newImporter(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		plan, _ := im.Preview(t.Context(), File{File: file, Template: 1})
		seen := map[string]bool{}
		for _, row := range plan.Rows {
			if (row.Action == "refused") != (row.Problem != "") {
				t.Fatalf("%+v", row)
			} else if row.Problem != "" {
				continue
			}
			key := strings.ToLower(row.ID)
			if seen[key] || !wire.ValidSiteID(row.ID) || row.Labels.Check() != nil {
				t.Fatalf("it would import %+v", row)
			}
			seen[key] = true
		}
	})
}
