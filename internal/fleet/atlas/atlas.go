// Package atlas keeps what lies under the fleet's map: the districts that an
// admin has uploaded, and a tile server if there is one.
package atlas

import (
	"context"
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/fleet/label"
)

// The names of the stored settings, which end in the version of their form.
const (
	tilesName     = "map_tiles_1"
	districtsName = "map_districts_1"
)

// Store is what an Atlas needs of the database.
type Store interface {
	AlarmSettings(ctx context.Context, name string, v any) error
	SetAlarmSettings(ctx context.Context, name string, v any) error
}

// Atlas is safe for concurrent use.
type Atlas struct{ Store Store }

// Tiles is a server of map tiles, which each browser asks for itself.
type Tiles struct {
	URL         string `json:"url" doc:"With {z}, {x} and {y} in it; empty for none"`
	Attribution string `json:"attribution" doc:"The credit that the server asks for"`
}

var tileHost = regexp.MustCompile(`^(\*\.)?[A-Za-z0-9][A-Za-z0-9.-]*(:\d+)?$`)

// Origin is the server as a Content-Security-Policy names it; empty if there is none.
func (t Tiles) Origin() string {
	u, err := url.Parse(strings.Replace(t.URL, "://{s}.", "://*.", 1))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.User != nil || !tileHost.MatchString(u.Host) {
		return ""
	}
	return u.Scheme + "://" + u.Host
}

// Check says what is wrong with t.
func (t Tiles) Check() error {
	has := func(part string) bool { return strings.Contains(t.URL, part) }
	switch rest := strings.NewReplacer("{z}", "", "{x}", "", "{y}", "", "{-y}", "", "{s}", "", "{r}", "").Replace(t.URL); {
	case len(t.URL) > 1000 || utf8.RuneCountInString(t.Attribution) > 200:
		return errors.New(`"url" may have 1,000 characters, and "attribution" 200`)
	case t.URL == "":
	case t.Origin() == "" || !has("{z}") || !has("{x}") || !has("{y}") && !has("{-y}") || strings.ContainsAny(rest, "{} "):
		return errors.New(`"url" must be an address such as https://tiles.example.org/{z}/{x}/{y}.png`)
	}
	return nil
}

// Tiles reads the tile server.
func (a Atlas) Tiles(ctx context.Context) (t Tiles, err error) {
	err = a.Store.AlarmSettings(ctx, tilesName, &t)
	return t, err
}

// SetTiles stores a tile server that has been checked.
func (a Atlas) SetTiles(ctx context.Context, t Tiles) error {
	return a.Store.SetAlarmSettings(ctx, tilesName, t)
}

// Districts reads them all.
func (a Atlas) Districts(ctx context.Context) ([]District, error) {
	districts := []District{}
	err := a.Store.AlarmSettings(ctx, districtsName, &districts)
	return districts, err
}

// SetDistricts replaces them all.
func (a Atlas) SetDistricts(ctx context.Context, districts []District) error {
	return a.Store.SetAlarmSettings(ctx, districtsName, append([]District{}, districts...))
}

// Holding keeps the districts in which any of some places lies.
func Holding(districts []District, places []label.Place) []District {
	return slices.DeleteFunc(districts, func(d District) bool {
		west, south, east, north := 360.0, 90.0, -360.0, -90.0
		for _, r := range d.Rings {
			for i := 0; i < len(r); i += 2 {
				west, south, east, north = min(west, r[i]), min(south, r[i+1]), max(east, r[i]), max(north, r[i+1])
			}
		}
		return !slices.ContainsFunc(places, func(p label.Place) bool {
			return west <= p.Lon && p.Lon <= east && south <= p.Lat && p.Lat <= north && d.Contains(p.Lat, p.Lon)
		})
	})
}
