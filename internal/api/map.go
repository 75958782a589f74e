package api

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/atlas"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
)

func (s *server) mapRoutes() []route {
	return subject("sites",
		declare("GET /map", auth.Viewer, filtered, "Give the map's tile server, and the districts; to a limited caller, those of their sites", s.getMap),
		declare("PUT /map/tiles", auth.Admin, wholeFleet, "Set the map's tile server", s.setTiles),
		declare("POST /map/districts", auth.Admin, wholeFleet, "Replace the map's districts with those of a GeoJSON file", s.setDistricts).
			takesFile("application/geo+json", "application/octet-stream").through(s.sheets),
		declare("DELETE /map/districts", auth.Admin, wholeFleet, "Remove the map's districts", s.deleteDistricts),
	)
}

func (s *server) atlas() atlas.Atlas { return atlas.Atlas{Store: s.Store} }

type baseMap struct {
	Tiles     atlas.Tiles      `json:"tiles"`
	Districts []atlas.District `json:"districts"`
}

func (s *server) getMap(r *request, _ none) (baseMap, error) {
	tiles, noTiles := s.atlas().Tiles(r.Context())
	districts, err := s.atlas().Districts(r.Context())
	if !r.scope.All() {
		var places []label.Place
		for _, v := range s.Fleet.Vitals() {
			if !s.sees(r, v.Site) {
				continue
			}
			if site, ok := s.Fleet.Site(v.Site); ok && site.Place != nil {
				places = append(places, *site.Place)
			}
		}
		districts = atlas.Holding(districts, places)
	}
	return baseMap{tiles, districts}, cmp.Or(noTiles, err)
}

func (s *server) setTiles(r *request, in body[atlas.Tiles]) (atlas.Tiles, error) {
	tiles := atlas.Tiles{URL: strings.TrimSpace(in.Body.URL), Attribution: strings.TrimSpace(in.Body.Attribution)}
	if err := tiles.Check(); err != nil {
		return tiles, badRequest("%v", err)
	}
	r.detail = cmp.Or(tiles.Origin(), "no tile server")
	return tiles, s.atlas().SetTiles(r.lasting(), tiles)
}

type districtNames struct {
	Names []string `json:"names"`
}

func (s *server) setDistricts(r *request, _ none) (read districtNames, err error) {
	_ = http.NewResponseController(r.w).SetReadDeadline(time.Now().Add(5 * time.Minute))
	raw, err := io.ReadAll(io.LimitReader(r.Body, atlas.MaxFile+1))
	if err != nil {
		return read, badRequest("the file did not arrive whole: %v", err)
	} else if len(raw) > atlas.MaxFile {
		return read, refuse(http.StatusRequestEntityTooLarge, "the file is larger than %d MiB; simplify its outlines", atlas.MaxFile>>20)
	}
	districts, err := atlas.ReadGeoJSON(raw)
	if err != nil {
		return read, badRequest("%v", err)
	}
	for _, d := range districts {
		read.Names = append(read.Names, d.Name)
	}
	r.detail = fmt.Sprintf("%d districts", len(districts))
	return read, s.atlas().SetDistricts(r.lasting(), districts)
}

func (s *server) deleteDistricts(r *request, _ none) (none, error) {
	return none{}, s.atlas().SetDistricts(r.lasting(), nil)
}

// allowingTiles lets the dashboard's page load images from the tile server, if one is set.
func (s *server) allowingTiles(page http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The page must come even if the database does not answer.
		ctx, cancel := context.WithTimeout(r.Context(), time.Second)
		defer cancel()
		if tiles, err := s.atlas().Tiles(ctx); err == nil && tiles.Origin() != "" {
			const policy, images = "Content-Security-Policy", "img-src "
			w.Header().Set(policy, strings.Replace(w.Header().Get(policy), images, images+tiles.Origin()+" ", 1))
		}
		page.ServeHTTP(w, r)
	})
}
