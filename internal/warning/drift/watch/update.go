package watch

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// lookBack is how much stored history a new detector learns from.
	lookBack = 60 * day
	// A warning is about the present if the site's data reaches to within
	// caughtUp of now, and the asset has run within lastRan.
	caughtUp = 3 * hour
	lastRan  = 7 * day

	alarmPrefix = "drift."
	// assetMark stands for the asset's name in a relation's points.
	assetMark = "{asset}"
)

// watch is a relation at one asset.
type watch struct {
	Source
	relation store.DriftRelation
	missing  string // a point that the site does not have
	zone     *time.Location
	detector *drift.Detector // nil if a point is missing
}

func (w *watch) alarm() string {
	return fmt.Sprintf("%s%s.%d", alarmPrefix, w.Asset.Name, w.relation.ID)
}

// watches lists the relations that bear on each of a site's assets. An asset's
// own relation takes the place of its kind's for the same points.
func (s *Service) watches(site fleet.View) (all []*watch) {
	zone, err := time.LoadLocation(site.Timezone)
	if err != nil {
		zone = time.UTC
	}
	for _, a := range site.Assets {
		for _, r := range s.relations {
			if (r.Site != site.ID || r.Asset != a.Name) && (r.Kind == "" || r.Kind != a.Kind) {
				continue
			}
			w := &watch{Source: Source{Asset: store.Ref{Site: site.ID, Name: a.Name}}, relation: r, zone: zone}
			w.Y, w.X = w.point(site, r.Y), w.point(site, r.X)
			if i := slices.IndexFunc(all, func(o *watch) bool { return o.Source == w.Source }); i < 0 {
				all = append(all, w)
			} else if r.Kind == "" {
				all[i] = w
			}
		}
	}
	return all
}

func (w *watch) point(site fleet.View, name string) wire.PointInfo {
	name = strings.ReplaceAll(name, assetMark, w.Asset.Name)
	if i := slices.IndexFunc(site.Points, func(p wire.PointInfo) bool { return p.Name == name }); i >= 0 {
		return site.Points[i]
	}
	w.missing = name
	return wire.PointInfo{Name: name}
}

// update reports whether late data had a detector worked out again.
func (s *Service) update(ctx context.Context, id string, late, now int64) (watches []*watch, redone bool, err error) {
	if len(s.relations) > 0 {
		if site, ok := s.c.Fleet.Site(id); ok {
			watches = s.watches(site)
		}
	}
	standing := map[string]bool{}
	for _, o := range s.c.Fleet.VitalsOf(id).Active {
		if o.Source == store.SourceCloud && strings.HasPrefix(o.Name, alarmPrefix) {
			standing[o.Name] = true
		}
	}
	for _, w := range watches {
		if w.missing != "" {
			continue
		}
		again, err := s.advance(ctx, w, late, now)
		redone = redone || again
		if err == nil {
			err = s.warn(ctx, w, standing[w.alarm()], now)
		}
		if err != nil {
			return nil, redone, err
		}
		delete(standing, w.alarm())
	}
	for name := range standing {
		if err := s.c.Alarms.Clear(ctx, id, name, "No longer watched for drift"); err != nil {
			return nil, redone, err
		}
	}
	return watches, redone, nil
}

// advance loads a detector, shows it what is new and saves it.
func (s *Service) advance(ctx context.Context, w *watch, late, now int64) (redone bool, err error) {
	saved, err := s.c.Store.DriftDetector(ctx, w.relation.ID, w.Asset)
	if err != nil {
		return false, err
	}
	direction, oldest := drift.Direction(w.relation.Direction), now-lookBack
	w.detector, err = drift.Load(direction, saved)
	if err != nil {
		if saved != nil {
			s.c.Log.Warn("learning a relation again", "site", w.Asset.Site, "asset", w.Asset.Name, "error", err)
		}
		w.detector = drift.New(direction, oldest)
	}
	// A drift so old that little is left before it would be learnt as normal.
	status := w.detector.Status()
	if late < w.detector.Through()-tardy && (!status.Warning || status.Since > oldest+lookBack/3) {
		w.detector, redone = drift.New(direction, max(oldest, w.detector.Begins())), true
	}
	from := w.detector.Through()
	evidence, err := w.Read(ctx, s.c.Store, indices.Span{From: from, To: max(from, now+tardy)})
	if err != nil {
		return redone, err
	}
	w.detector.Advance(evidence)
	if w.detector.Through() == from {
		return redone, nil
	}
	return redone, s.c.Store.SaveDriftDetector(ctx, w.relation.ID, w.Asset, w.detector.Save())
}

// warn makes the alarm agree with the detector. It raises none for a drift that
// a backlog is still passing through, or that an outage has overtaken.
func (s *Service) warn(ctx context.Context, w *watch, standing bool, now int64) error {
	status := w.detector.Status()
	if !status.Warning {
		return s.c.Alarms.Clear(ctx, w.Asset.Site, w.alarm(), w.ended(status))
	}
	present := now-w.detector.Through() <= caughtUp+max(hold(w.X), hold(w.Y)) && now-status.Newest <= lastRan
	if status.State != drift.Drifting || !present && !standing {
		return nil
	}
	return s.c.Alarms.Raise(ctx, store.CloudAlarm{
		Site: w.Asset.Site, Name: w.alarm(), Priority: w.relation.Priority, Asset: w.Asset.Name,
		Link: "/sites/" + w.Asset.Site, Text: w.Asset.Name + ": " + w.drifted(status),
	})
}

func (w *watch) ended(status drift.Status) string {
	if status.State == drift.Normal {
		return fmt.Sprintf("%s: %s is back to normal for its %s", w.Asset.Name, w.Y.Name, w.X.Name)
	}
	return fmt.Sprintf("%s: the normal of %s is being learnt again", w.Asset.Name, w.Y.Name)
}

// drifted says what is off, by how much and since when.
func (w *watch) drifted(status drift.Status) string {
	rounded := func(v float64) string {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(math.Abs(v), 'g', 2, 64), 64) // reads its own form
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	size, side := strings.TrimSpace(rounded(status.Off)+" "+w.Y.Unit), "above"
	// A temperature has no zero to take a percentage from.
	if !math.IsNaN(status.Part) && !slices.Contains(temperatures, w.Y.Unit) {
		size = fmt.Sprintf("%s%% (%s)", rounded(100*status.Part), size)
	}
	if status.Off < 0 {
		side = "below"
	}
	return fmt.Sprintf("%s is %s %s normal for its %s, drifting since %s", w.Y.Name, size, side, w.X.Name,
		time.UnixMilli(status.Since).In(w.zone).Format("2006-01-02 15:04 MST"))
}
