package watch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// maxRelations bounds the relations of one asset, and those of one kind.
const maxRelations = 16

// Invalid says what is wrong with a relation, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

func invalid(format string, args ...any) error { return Invalid(fmt.Sprintf(format, args...)) }

// Relations lists every relation, oldest first.
func (s *Service) Relations(ctx context.Context) ([]store.DriftRelation, error) {
	return s.c.Store.DriftRelations(ctx)
}

// Add checks and stores a relation. Its detectors learn from stored history.
func (s *Service) Add(ctx context.Context, r store.DriftRelation) (store.DriftRelation, error) {
	r.Direction, r.Priority = cmp.Or(r.Direction, string(drift.Both)), cmp.Or(r.Priority, wire.Medium)
	r.Created = store.Moment(time.Now().UnixMilli())
	if err := s.check(r); err != nil {
		return r, err
	}
	s.work.Lock()
	defer s.work.Unlock()
	others := 0
	for _, o := range s.relations {
		if o.Site == r.Site && o.Asset == r.Asset && o.Kind == r.Kind {
			others++
		}
	}
	if others >= maxRelations {
		return r, invalid("%s has %d relations already, which is the most", r.Asset+r.Kind, maxRelations)
	}
	r, err := s.c.Store.AddDriftRelation(ctx, r)
	if err == nil {
		s.relations = append(s.relations, r)
		s.revisit(r)
	}
	return r, err
}

func (s *Service) check(r store.DriftRelation) error {
	switch {
	case (r.Kind == "") == (r.Site == "") || (r.Site == "") != (r.Asset == ""):
		return invalid(`give "site" and "asset" for one asset, or "kind" for every asset of a kind`)
	case r.Y == "" || r.X == "" || r.Y == r.X:
		return invalid(`"y" and "x" must name two different points`)
	case max(len(r.Y), len(r.X), len(r.Kind)) > wire.MaxName || strings.ContainsFunc(r.Y+r.X+r.Kind, unicode.IsControl):
		return invalid("a point or a kind has up to %d bytes of printable text", wire.MaxName)
	case !slices.Contains([]drift.Direction{drift.Above, drift.Below, drift.Both}, drift.Direction(r.Direction)):
		return invalid("the direction %.40q is not above, below or both", r.Direction)
	case r.Priority.Rank() < 0:
		return invalid("the priority %.40q is not low, medium or high", r.Priority)
	case r.Kind != "":
		return nil // its sites may come later
	}
	site, err := s.site(r.Site)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(site.Assets, func(a fleet.AssetView) bool { return a.Name == r.Asset }) {
		return invalid("site %s has no asset %.200q", r.Site, r.Asset)
	}
	w := watch{Source: Source{Asset: store.Ref{Site: r.Site, Name: r.Asset}}}
	for _, name := range []string{r.Y, r.X} {
		if p := w.point(site, name); w.missing != "" {
			return invalid("site %s has no point %q", r.Site, p.Name)
		} else if p.Bool {
			return invalid("%s is only on or off, and a relation needs two measurements", p.Name)
		}
	}
	return nil
}

func (s *Service) site(id string) (fleet.View, error) {
	site, ok := s.c.Fleet.Site(id)
	if !ok {
		return site, fmt.Errorf("site %.64q %w", id, store.ErrNotFound)
	}
	return site, nil
}

// Delete forgets a relation. Its alarms end as their sites are visited.
func (s *Service) Delete(ctx context.Context, id int64) error {
	s.work.Lock()
	defer s.work.Unlock()
	if err := s.c.Store.DeleteDriftRelation(ctx, id); err != nil {
		return err
	}
	s.relations = slices.DeleteFunc(s.relations, func(r store.DriftRelation) bool {
		if r.ID == id {
			s.revisit(r)
		}
		return r.ID == id
	})
	return nil
}

// Relearn forgets the normal of a relation at one asset, and learns it from now.
func (s *Service) Relearn(ctx context.Context, relation int64, asset store.Ref) error {
	site, err := s.site(asset.Site)
	if err != nil {
		return err
	}
	s.work.Lock()
	defer s.work.Unlock()
	for _, w := range s.watches(site) {
		if w.relation.ID == relation && w.Asset == asset {
			w.detector = drift.New(drift.Direction(w.relation.Direction), time.Now().UnixMilli())
			if err := s.c.Store.SaveDriftDetector(ctx, relation, asset, w.detector.Save()); err != nil {
				return err
			}
			return s.c.Alarms.Clear(ctx, asset.Site, w.alarm(), w.ended(w.detector.Status()))
		}
	}
	return fmt.Errorf("relation %d of asset %.200q %w", relation, asset.Name, store.ErrNotFound)
}

// Suggestion is a relation that the units of a site's points call for.
type Suggestion struct {
	Asset string `json:"asset"`
	Kind  string `json:"kind"`
	Y     string `json:"y"`
	X     string `json:"x"`
}

var temperatures = []string{"degC", "°C", "C", "degF", "°F", "F"}

// telling lists the units of y and x in relations that show wear, the most
// telling first.
var telling = [][2][]string{
	{{"A"}, {"Hz", "rpm"}},
	{{"kW", "W"}, {"Hz", "rpm"}},
	{temperatures, {"A", "kW", "MW", "kVA", "MVA"}},
}

// suggest gives a relation for each asset that has none. Where a site has
// several assets, a point must have the asset's name in its own.
func suggest(site fleet.View, watches []*watch) []Suggestion {
	suggestions := []Suggestion{}
	for _, a := range site.Assets {
		if slices.ContainsFunc(watches, func(w *watch) bool { return w.Asset.Name == a.Name && w.missing == "" }) {
			continue
		}
		first := func(units []string) int {
			return slices.IndexFunc(site.Points, func(p wire.PointInfo) bool {
				return slices.Contains(units, p.Unit) && (len(site.Assets) == 1 || strings.Contains(strings.ToLower(p.Name), strings.ToLower(a.Name)))
			})
		}
		for _, units := range telling {
			if y, x := first(units[0]), first(units[1]); y >= 0 && x >= 0 {
				suggestions = append(suggestions, Suggestion{a.Name, a.Kind, site.Points[y].Name, site.Points[x].Name})
				break
			}
		}
	}
	return suggestions
}
