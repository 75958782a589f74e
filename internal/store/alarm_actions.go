package store

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// AlarmUpdate is what a change to alarms has to show.
type AlarmUpdate struct {
	Sites  []SiteAlarms
	Events []Event
}

// lives is a transaction over the alarms of any sites.
type lives struct {
	*tx
	now   int64
	sites map[string]*life
	order []*life
}

func (ls *lives) of(site string) *life {
	if ls.sites[site] == nil {
		ls.sites[site] = &life{tx: ls.tx, site: ls.siteOrCloud(site), siteName: site, now: ls.now}
		ls.order = append(ls.order, ls.sites[site])
	}
	return ls.sites[site]
}

func (s *Store) changeAlarms(ctx context.Context, now time.Time, fn func(*lives)) (u AlarmUpdate, err error) {
	if err = s.update(ctx, func(t *tx) {
		ls := &lives{tx: t, now: now.UnixMilli(), sites: map[string]*life{}}
		fn(ls)
		for _, l := range ls.order {
			u.Events = append(u.Events, l.events...)
			if changed := l.changed(); changed != nil {
				u.Sites = append(u.Sites, *changed)
			}
		}
	}); err != nil {
		return AlarmUpdate{}, err
	}
	return u, nil
}

func withReason(text, why string) string { return strings.TrimSuffix(text+": "+why, ": ") }

func acknowledgement(by, alarm, why string) string {
	return withReason(by+" acknowledged "+alarm, why)
}

// Acknowledge acknowledges all of the occurrences or, if one is unknown, none.
// It returns those that had not been acknowledged before.
func (s *Store) Acknowledge(ctx context.Context, ids []int64, by, why string, now time.Time) (done []Occurrence, u AlarmUpdate, err error) {
	u, err = s.changeAlarms(ctx, now, func(ls *lives) {
		for _, id := range ids {
			o := ls.occurrence(id)
			if l := ls.of(o.Site); l.acknowledge(o, ls.now, by, why) {
				l.event(EventAction, o.Name, "", acknowledgement(by, o.Name, why))
				done = append(done, o)
			}
		}
	})
	if err != nil {
		return nil, u, err
	}
	return done, u, nil
}

// CloudAlarm is an alarm of the cloud's own, about a site or, if Site is
// empty, about itself.
type CloudAlarm struct {
	Site, Name string
	Priority   wire.Priority
	Text       string
	Asset      string // optional
	Link       string // optional: a path in the dashboard
}

// SetCloudAlarms raises or updates some alarms and clears others. They are no
// records of their sites, so they leave the time known of those as it was.
func (s *Store) SetCloudAlarms(ctx context.Context, raise, restore []CloudAlarm, now time.Time) (AlarmUpdate, error) {
	return s.changeAlarms(ctx, now, func(ls *lives) {
		for _, a := range raise {
			l := ls.of(a.Site)
			kind := l.raise(Occurrence{Source: SourceCloud, Name: a.Name, Priority: a.Priority, Text: a.Text, Asset: a.Asset, Link: a.Link, Raised: Moment(ls.now)})
			if kind == AlarmRaised || kind == AlarmWorsened {
				l.event(EventAlarm, a.Name, a.Priority, a.Text)
			}
		}
		for _, a := range restore {
			l := ls.of(a.Site)
			if o, ok := l.active(SourceCloud, a.Name); ok {
				text := cmp.Or(a.Text, a.Name+" restored")
				l.clear(o, ls.now, 0, text)
				l.event(EventRestored, a.Name, o.Priority, text)
			}
		}
	})
}

// Late reports whether o is active but was replayed, and is kept out of the
// feed in case its clear is about to follow.
func (o Occurrence) Late() bool { return o.late && o.Active() }

// FeedLate lets those of the occurrences that are still Late into the feed.
func (s *Store) FeedLate(ctx context.Context, ids []int64, now time.Time) (AlarmUpdate, error) {
	return s.changeAlarms(ctx, now, func(ls *lives) {
		for _, id := range ids {
			if o := ls.occurrence(id); o.Late() {
				ls.of(o.Site).feed(o)
			}
		}
	})
}
