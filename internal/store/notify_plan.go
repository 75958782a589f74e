package store

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
)

const (
	notifyConsumer = "notify"
	// maxTakenOver is how many raises back an escalation is looked for.
	maxTakenOver = 200
)

// NotifyTx is one transaction on the notification tables. After an error its
// methods do nothing, and it is rolled back.
type NotifyTx struct{ t *tx }

// Notify runs fn in one synced transaction.
func (s *Store) Notify(ctx context.Context, fn func(NotifyTx)) error {
	return s.update(ctx, func(t *tx) { fn(NotifyTx{t}) })
}

// ReadNotify runs fn, which only reads, on one snapshot.
func (s *Store) ReadNotify(ctx context.Context, fn func(NotifyTx)) error {
	return s.view(ctx, func(t *tx) { fn(NotifyTx{t}) })
}

// NotifySettings reads the whole set-up, oldest first.
func (s *Store) NotifySettings(ctx context.Context) (list []delivery.Setting, err error) {
	err = s.view(ctx, func(t *tx) {
		var (
			n    delivery.Setting
			body string
		)
		for range t.query(`SELECT id, kind, body, mark FROM notify_setup ORDER BY id`).rows(&n.ID, &n.Kind, &body, &n.Mark) {
			n.Body = json.RawMessage(body)
			list = append(list, n)
		}
	})
	return list, err
}

// SaveSetting stores v, as a new setting if id is 0, and returns its id.
func (n NotifyTx) SaveSetting(id int64, kind string, v any, now Moment) int64 {
	if id == 0 {
		n.t.query(`INSERT INTO notify_setup (kind, body, mark) VALUES ($1, $2, $3) RETURNING id`, kind, n.t.toJSON(v), int64(now)).one(&id)
	} else if n.t.exec(`UPDATE notify_setup SET body = $3, mark = $4 WHERE id = $1 AND kind = $2`, id, kind, n.t.toJSON(v), int64(now)) == 0 {
		n.t.fail(fmt.Errorf("%s %d %w", kind, id, ErrNotFound))
	}
	return id
}

// DeleteSetting removes a setting.
func (n NotifyTx) DeleteSetting(id int64, kind string) {
	if n.t.exec(`DELETE FROM notify_setup WHERE id = $1 AND kind = $2`, id, kind) == 0 {
		n.t.fail(fmt.Errorf("%s %d %w", kind, id, ErrNotFound))
	}
}

// Mark moves a setting's mark forward, and reports whether it was before t.
func (n NotifyTx) Mark(id int64, t Moment) bool {
	return n.t.exec(`UPDATE notify_setup SET mark = $2 WHERE id = $1 AND mark < $2`, id, int64(t)) > 0
}

// PagingDue reports whether there are alarm changes, steps or pages to deal with.
func (s *Store) PagingDue(ctx context.Context, now Moment) (due bool, err error) {
	err = s.view(ctx, func(t *tx) {
		due = len(t.alarmChanges(`WHERE `+untaken+` LIMIT 1`, notifyConsumer)) > 0 ||
			t.query(`SELECT 1 FROM notify_steps WHERE due <= $1 UNION ALL SELECT 1 FROM notify_pages WHERE message = 0 AND due <= $1 LIMIT 1`, int64(now)).one(new(int))
	})
	return due, err
}

// TakeChanges takes the next changes from the alarm feed.
func (n NotifyTx) TakeChanges(limit int) []alarm.Change {
	return n.t.takeAlarmChanges(notifyConsumer, limit)
}

// Alarm reads an occurrence. It is the zero one if that has been deleted.
func (n NotifyTx) Alarm(id int64) alarm.Occurrence {
	if found := n.t.occurrences(`WHERE id = $1`, id); len(found) > 0 {
		return found[0]
	}
	return alarm.Occurrence{}
}

// Schedule notes a step that is to come.
func (n NotifyTx) Schedule(e delivery.Escalation) {
	n.t.exec(`INSERT INTO notify_steps (occurrence, route, round, step, due) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (occurrence, route) DO UPDATE SET round = $3, step = $4, due = $5`, e.Alarm, e.Route, e.Round, e.Step, int64(e.Due))
}

// StopEscalating forgets the steps that are to come for an alarm.
func (n NotifyTx) StopEscalating(alarm int64) {
	n.t.exec(`DELETE FROM notify_steps WHERE occurrence = $1`, alarm)
}

// TakeOver removes and returns the escalations of the earlier raises that o
// stands for, if those cleared at or after a time.
func (n NotifyTx) TakeOver(o alarm.Occurrence, since Moment) []delivery.Escalation {
	const earlier = `WHERE occurrence IN (SELECT id FROM (SELECT id, cleared FROM occurrences WHERE site = $1 AND name = $2 AND source = $3 AND id < $4
		ORDER BY raised DESC, id DESC LIMIT $5) recent WHERE cleared >= $6)`
	args := []any{n.t.siteOrCloud(o.Site), o.Name, o.Source, o.ID, min(o.Repeats, maxTakenOver), int64(since)}
	found := n.t.escalations(earlier+` ORDER BY occurrence DESC`, args...)
	n.t.exec(`DELETE FROM notify_steps `+earlier, args...)
	return found
}

// OnRoute lists the escalations of a route.
func (n NotifyTx) OnRoute(route int64) []delivery.Escalation {
	return n.t.escalations(`WHERE route = $1`, route)
}

// LeaveRoute forgets them. An alarm that had not had all of its steps, and is on
// no other route, waits for one.
func (n NotifyTx) LeaveRoute(route int64, steps int) {
	n.t.exec(`UPDATE notify_steps SET route = 0, step = 0 WHERE route = $1 AND step < $2
		AND NOT EXISTS (SELECT 1 FROM notify_steps other WHERE other.occurrence = notify_steps.occurrence AND other.route <> $1)`, route, steps)
	n.t.exec(`DELETE FROM notify_steps WHERE route = $1`, route)
}

// PruneSteps forgets the parked escalations of alarms that cleared before a time.
func (n NotifyTx) PruneSteps(before Moment) {
	n.t.exec(`DELETE FROM notify_steps WHERE due = $1 AND NOT EXISTS (SELECT 1 FROM occurrences WHERE id = occurrence AND (cleared = 0 OR cleared >= $2))`,
		int64(delivery.Parked), int64(before))
}

// Reroute makes the alarms that wait for a route's hours due.
func (n NotifyTx) Reroute() { n.t.exec(`UPDATE notify_steps SET due = 0 WHERE route = 0`) }

func (t *tx) escalations(query string, args ...any) []delivery.Escalation {
	var (
		found []delivery.Escalation
		e     delivery.Escalation
	)
	for range t.query(`SELECT occurrence, route, round, step, due FROM notify_steps `+query, args...).rows(&e.Alarm, &e.Route, &e.Round, &e.Step, &e.Due) {
		found = append(found, e)
	}
	return found
}

// TakeSteps removes the steps that are due and returns them.
func (n NotifyTx) TakeSteps(now Moment, limit int) []delivery.Escalation {
	due := n.t.escalations(`WHERE due <= $1 ORDER BY due, occurrence, route LIMIT $2`, int64(now), limit)
	for _, e := range due {
		n.t.exec(`DELETE FROM notify_steps WHERE occurrence = $1 AND route = $2`, e.Alarm, e.Route)
	}
	return due
}

// Escalations lists the steps that are to come for an alarm, the soonest first.
func (s *Store) Escalations(ctx context.Context, alarm int64) (list []delivery.Escalation, err error) {
	err = s.view(ctx, func(t *tx) {
		if t.occurrence(alarm).Active() {
			list = t.escalations(`WHERE occurrence = $1 AND step >= 0 AND due < $2 ORDER BY due, route`, alarm, int64(delivery.Parked))
		}
	})
	return list, err
}
