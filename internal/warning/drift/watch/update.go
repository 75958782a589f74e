package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// lookBack is the least stored history that a new detector goes through.
	lookBack = 60 * day
	// A warning is about the present if the site's data reaches to within
	// caughtUp of now, and the asset has run within lastRan.
	caughtUp = 3 * hour
	lastRan  = 7 * day
	// A visit goes through about this many stored values for each watch, and leaves
	// the rest to the next, so that one long history holds up no other site.
	valuesAtOnce = 2_000_000

	alarmPrefix = "drift."
)

// watch is a relation at one asset.
type watch struct {
	Source
	relation drift.Relation
	missing  error // says which point the site lacks
	zone     *time.Location

	track  *drift.Track // nil if a point is missing
	redone bool         // late data had it worked out again
	behind bool         // it has stored readings still to go through
}

// subject is the asset, or else the site.
func (w *watch) subject() string { return cmp.Or(w.Asset.Name, w.Asset.Site) }

func (w *watch) alarm() string {
	return fmt.Sprintf("%s%s.%d", alarmPrefix, w.subject(), w.relation.ID)
}

func assetsOf(site fleet.View) (assets []wire.AssetInfo) {
	for _, a := range site.Assets {
		assets = append(assets, wire.AssetInfo{Name: a.Name, Kind: a.Kind})
	}
	return assets
}

func plan(site fleet.View) *drift.Site { return drift.NewSite(assetsOf(site), site.Points) }

// watches lists the relations that bear on each of a site's assets, and on the site
// itself. An asset's own relation takes the place of its kind's for the same points.
func (s *Service) watches(site fleet.View) (all []*watch) {
	zone, err := time.LoadLocation(site.Timezone)
	if err != nil {
		zone = time.UTC
	}
	points := sync.OnceValue(func() *drift.Site { return plan(site) })
	for _, a := range append(assetsOf(site), wire.AssetInfo{}) {
		for _, r := range s.relations {
			if (r.Site != site.ID || r.Asset != a.Name) && (r.Kind == "" || r.Kind != a.Kind) {
				continue
			}
			w := &watch{Source: Source{Asset: store.Ref{Site: site.ID, Name: a.Name}}, relation: r, zone: zone}
			w.Readings, w.Conditions, w.missing = points().Points(r, a)
			if i := slices.IndexFunc(all, w.sameAs); i < 0 {
				all = append(all, w)
			} else if r.Kind == "" {
				all[i] = w
			}
		}
	}
	return all
}

func (w *watch) sameAs(o *watch) bool {
	return w.Asset == o.Asset && len(w.Readings) == len(o.Readings) &&
		slices.EqualFunc(w.points(), o.points(), func(a, b wire.PointInfo) bool { return a.Name == b.Name })
}

// update brings a site's watches and their alarms up to date. The oldest record
// that has come out of order since the last time is at late.
func (s *Service) update(ctx context.Context, id string, late, now int64) (watches []*watch, err error) {
	if site, ok := s.c.Fleet.Site(id); ok && site.Retired == nil && len(s.relations) > 0 {
		watches = s.watches(site)
	}
	standing := map[string]bool{}
	for _, o := range s.c.Fleet.VitalsOf(id).Active {
		if o.Source == alarm.SourceCloud && strings.HasPrefix(o.Name, alarmPrefix) {
			standing[o.Name] = true
		}
	}
	for _, w := range watches {
		if w.missing != nil {
			continue
		}
		if err := s.advance(ctx, w, late, now); err != nil {
			return watches, err
		}
		if err := s.warn(ctx, w, standing[w.alarm()], now); err != nil {
			return watches, err
		}
		delete(standing, w.alarm())
	}
	for name := range standing {
		if err := s.c.Alarms.Clear(ctx, id, name, "No longer watched for drift"); err != nil {
			return watches, err
		}
	}
	return watches, nil
}

// load gives a watch its track as it was saved, or a new one.
func (s *Service) load(ctx context.Context, w *watch, late, now int64) error {
	saved, err := s.c.Store.DriftDetector(ctx, w.relation.ID, w.Asset)
	if err != nil {
		return err
	}
	settings := w.relation.Settings()
	history := max(lookBack, 2*settings.Learn.Milliseconds())
	w.track, err = drift.LoadTrack(settings, w.Labels(), saved, w.zone)
	if err != nil {
		if saved != nil && !errors.Is(err, drift.ErrOtherPoints) {
			s.c.Log.Warn("learning a relation again", "site", w.Asset.Site, "asset", w.Asset.Name, "error", err)
		}
		w.track = drift.NewTrack(settings, w.Labels(), cmp.Or(int64(w.relation.From), now-history))
		return nil
	}
	oldest := max(w.track.Begins(), cmp.Or(int64(w.relation.From), now-3*history))
	// A drift so old that little is left before it would be learnt as normal.
	tooOld := w.track.Raised != 0 && oldest > w.track.Begins() && w.track.Raised < oldest+history
	if late < w.track.Through()-tardy && !tooOld {
		w.track, w.redone = drift.NewTrack(settings, w.Labels(), oldest), true
	}
	return nil
}

// advance shows a watch's detector what is new, and saves it.
func (s *Service) advance(ctx context.Context, w *watch, late, now int64) error {
	if err := s.load(ctx, w, late, now); err != nil {
		return err
	}
	began, read := w.track.Through(), 0
	for end, length := began, int64(day); end < now+tardy && !w.behind; {
		end = min(end+length, now+tardy)
		in, values, err := w.Read(ctx, s.c.Store, indices.Span{From: w.track.Through(), To: end})
		if err != nil {
			return err
		}
		if err := s.record(ctx, w, w.track.Advance(in, w.zone)); err != nil {
			return err
		}
		if values < valuesAtOnce/20 {
			length = min(2*length, 16*day)
		} else if values > valuesAtOnce/4 {
			length = max(length/2, hour)
		}
		read += values
		w.behind = read > valuesAtOnce && w.track.Through() > began && end < now
	}
	if w.track.Through() == began {
		return nil
	}
	return s.c.Store.SaveDriftDetector(ctx, w.relation.ID, w.Asset, w.track.Save())
}

// record puts warnings that have ended on the asset's track record, whether or not they were alarms.
func (s *Service) record(ctx context.Context, w *watch, ended []drift.Warning) error {
	if w.Asset.Name == "" {
		return nil
	}
	for _, e := range ended {
		if err := s.c.Record.Replayed(ctx, w.Asset, w.alarm(), w.subject()+": "+e.Text, e.Raised, e.Ended); err != nil {
			return err
		}
	}
	return nil
}

// warn makes the alarm agree with the detector. It raises none for a drift that
// a backlog is still passing through, or that an outage has overtaken.
func (s *Service) warn(ctx context.Context, w *watch, standing bool, now int64) error {
	status := w.track.Status()
	switch {
	case w.behind:
		return nil
	case len(status.Findings) == 0:
		return s.c.Alarms.Clear(ctx, w.Asset.Site, w.alarm(), w.ended(status))
	}
	slack := int64(caughtUp)
	for _, p := range w.points() {
		slack = max(slack, caughtUp+hold(p))
	}
	present := now-w.track.Through() <= slack && now-status.Newest <= lastRan
	if status.State != detector.Drifting || !present && !standing {
		return nil
	}
	return s.c.Alarms.Raise(ctx, alarm.Cloud{
		Site: w.Asset.Site, Name: w.alarm(), Priority: w.relation.Priority, Asset: w.Asset.Name,
		Link: "/sites/" + w.Asset.Site, Text: w.subject() + ": " + w.track.Labels.Explain(status.Findings[0], w.zone),
	})
}

func (w *watch) ended(status detector.Status) string {
	labels := w.Labels()
	readings := detector.List(labels.Readings)
	switch {
	case w.track.Ending == detector.Accepted:
		return fmt.Sprintf("%s: the level of %s has stood so long that it is now taken as normal", w.subject(), readings)
	case status.State == detector.Learning:
		return fmt.Sprintf("%s: the normal of %s is being learnt again", w.subject(), readings)
	}
	return fmt.Sprintf("%s: %s %s back to %s", w.subject(), readings, w.verb("is", "are"), labels.Normal())
}

// verb agrees with the readings.
func (w *watch) verb(singular, plural string) string {
	if len(w.Readings) == 1 {
		return singular
	}
	return plural
}
