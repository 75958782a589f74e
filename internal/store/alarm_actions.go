package store

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
)

// AlarmUpdate is what a change to alarms has to show.
type AlarmUpdate struct {
	Sites  []alarm.Standing
	Events []Event
}

// alarmTables is a transaction over the alarms of any sites.
type alarmTables struct {
	*tx
	now   int64
	sites map[string]*alarmTable
	order []*alarmTable
}

func (ts *alarmTables) Site(id string) alarm.Site {
	if ts.sites[id] == nil {
		ts.sites[id] = &alarmTable{tx: ts.tx, site: ts.siteOrCloud(id), siteName: id, now: ts.now}
		ts.order = append(ts.order, ts.sites[id])
	}
	return ts.sites[id].machine()
}

func (ts *alarmTables) Occurrence(id int64) alarm.Occurrence { return ts.occurrence(id) }
func (ts *alarmTables) Hold(id int64) alarm.Hold             { return ts.hold(id) }
func (ts *alarmTables) ExpiredHolds() []alarm.Hold {
	return ts.holds(expired+` ORDER BY ends, id`, ts.now)
}
func (ts *alarmTables) Fail(err error) { ts.fail(err) }

// ChangeAlarms runs fn in one synced transaction.
func (s *Store) ChangeAlarms(ctx context.Context, now time.Time, fn func(alarm.Tx)) (AlarmUpdate, error) {
	return s.changeAlarms(ctx, now, func(ts *alarmTables) { fn(ts) })
}

func (s *Store) changeAlarms(ctx context.Context, now time.Time, fn func(*alarmTables)) (u AlarmUpdate, err error) {
	err = s.update(ctx, func(t *tx) {
		ts := &alarmTables{tx: t, now: now.UnixMilli(), sites: map[string]*alarmTable{}}
		fn(ts)
		for _, a := range ts.order {
			u.Events = append(u.Events, a.events...)
			if changed := a.changed(); changed != nil {
				u.Sites = append(u.Sites, *changed)
			}
		}
	})
	if err != nil {
		return AlarmUpdate{}, err
	}
	return u, nil
}
