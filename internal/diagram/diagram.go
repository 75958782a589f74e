// Package diagram keeps each site's single-line diagram as the description that
// it is drawn from, and proposes the site's live model from the same description.
package diagram

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/diagram/catalog"
	"github.com/forewarn-ews/forewarn/internal/diagram/topology"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Store is what the diagrams need of the database.
type Store interface {
	DiagramVersions(ctx context.Context, site string, limit int) ([]catalog.DiagramVersion, error)
	SaveDiagram(ctx context.Context, site string, v catalog.DiagramVersion) (catalog.DiagramVersion, error)
	DiagramLink(ctx context.Context, site string) (catalog.Link, error)
	SetDiagramLink(ctx context.Context, site string, link catalog.Link) error
}

// Service is safe for concurrent use.
type Service struct {
	store     Store
	fleet     *fleet.Fleet
	models    *livemodel.Service
	accepting sync.Mutex // so that two confirmations make one model
}

// New holds nothing in memory: each call reads the store.
func New(store Store, sites *fleet.Fleet, models *livemodel.Service) *Service {
	return &Service{store: store, fleet: sites, models: models}
}

// Picture is a description as it is drawn. A browser adds the live state.
type Picture struct {
	Elements []topology.Element `json:"elements"`
	topology.Drawing
}

// Drawn is what comes of a description.
type Drawn struct {
	Picture  *Picture           `json:"picture" doc:"Null if the description is empty, or has problems"`
	Problems []topology.Problem `json:"problems" doc:"Mistakes that keep it from being saved"`
	Warnings []topology.Problem `json:"warnings" doc:"Such as a point or an asset that the site does not have now"`
}

// SiteDiagram is a site's diagram as it was last saved.
type SiteDiagram struct {
	catalog.DiagramVersion
	Drawn
}

// Versions lists the kept versions of a site's description, newest first.
func (s *Service) Versions(ctx context.Context, site string) ([]catalog.DiagramVersion, error) {
	return s.store.DiagramVersions(ctx, site, catalog.Kept)
}

func (s *Service) latest(ctx context.Context, site string) (catalog.DiagramVersion, error) {
	versions, err := s.store.DiagramVersions(ctx, site, 1)
	if len(versions) == 0 {
		return catalog.DiagramVersion{}, err
	}
	return versions[0], err
}

// Get gives a site's diagram, which is empty if it has none.
func (s *Service) Get(ctx context.Context, site string) (SiteDiagram, error) {
	v, err := s.latest(ctx, site)
	return SiteDiagram{v, draw(v.Text, s.inventory(site, v))}, err
}

// Check draws a draft, and saves nothing.
func (s *Service) Check(ctx context.Context, site, text string) (Drawn, error) {
	v, err := s.latest(ctx, site)
	return draw(text, s.inventory(site, v)), err
}

// Save stores the version after the one that was edited, which must still be the
// newest. An empty text removes the diagram. A mistake in it is a topology.Problem.
func (s *Service) Save(ctx context.Context, site, text string, edited int64, author string) (SiteDiagram, error) {
	old, err := s.latest(ctx, site)
	if err != nil {
		return SiteDiagram{}, err
	}
	if strings.TrimSpace(text) == "" {
		text = ""
	}
	has := s.inventory(site, old)
	drawn := draw(text, has)
	if len(drawn.Problems) > 0 {
		return SiteDiagram{}, drawn.Problems[0]
	}
	v, err := s.store.SaveDiagram(ctx, site, catalog.DiagramVersion{
		Version: edited + 1, Author: author, Created: wire.Moment(time.Now().UnixMilli()), Text: text, Assets: has.remember(text)})
	return SiteDiagram{v, drawn}, err
}

func draw(text string, has inventory) Drawn {
	d := Drawn{Problems: []topology.Problem{}, Warnings: []topology.Problem{}}
	if strings.TrimSpace(text) == "" {
		return d
	}
	station, problems := topology.Parse(text)
	if station == nil {
		d.Problems = problems
		return d
	}
	d.Warnings = append(d.Warnings, has.bind(station)...)
	d.Picture = &Picture{station.Elements, station.Layout()}
	return d
}
