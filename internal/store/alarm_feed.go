package store

import (
	"context"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
)

// maxStory bounds the changes shown for one occurrence.
const maxStory = 200

const untaken = `fed AND id > COALESCE((SELECT taken FROM alarm_cursors WHERE consumer = $1), 0)`

func (t *tx) alarmChanges(tail string, args ...any) []alarm.Change {
	var (
		changes = []alarm.Change{}
		c       alarm.Change
	)
	for range t.query(`SELECT id, occurrence, t, kind, who, why FROM alarm_changes `+tail, args...).rows(&c.ID, &c.Alarm.ID, &c.T, &c.Kind, &c.By, &c.Why) {
		changes = append(changes, c)
	}
	return changes
}

// takeAlarmChanges returns the next changes that consumer has not had, in
// order, and moves its cursor past them. What it makes of them in the same
// transaction is therefore made exactly once.
func (t *tx) takeAlarmChanges(consumer string, limit int) []alarm.Change {
	changes := t.alarmChanges(`WHERE `+untaken+` ORDER BY id LIMIT $2`, consumer, limit)
	for i := range changes {
		changes[i].Alarm = t.occurrence(changes[i].Alarm.ID)
	}
	if len(changes) > 0 {
		t.exec(`INSERT INTO alarm_cursors (consumer, taken) VALUES ($1, $2) ON CONFLICT (consumer) DO UPDATE SET taken = $2`, consumer, changes[len(changes)-1].ID)
	}
	return changes
}

// AlarmChangesWaiting reports whether consumer has changes to take.
func (s *Store) AlarmChangesWaiting(ctx context.Context, consumer string) (waiting bool, err error) {
	err = s.view(ctx, func(t *tx) { waiting = len(t.alarmChanges(`WHERE `+untaken+` LIMIT 1`, consumer)) > 0 })
	return waiting, err
}

// AlarmStory reads the story of one occurrence.
func (s *Store) AlarmStory(ctx context.Context, id int64) (story alarm.Story, err error) {
	err = s.view(ctx, func(t *tx) {
		o := t.occurrence(id)
		site := t.siteOrCloud(o.Site)
		story = alarm.Story{Occurrence: o, Changes: t.alarmChanges(`WHERE occurrence = $1 AND kind NOT IN ($2, $3) ORDER BY id DESC LIMIT $4`, id, alarm.KindRaised, alarm.KindCleared, maxStory)}
		slices.Reverse(story.Changes)
		t.query(`SELECT id FROM occurrences WHERE `+openAlarm+` AND id > $4`, site, o.Source, o.Name, id).one(&story.Newer)
		t.query(`SELECT id FROM tickets WHERE site = $1 AND source = $2 AND alarm = $3 AND (closed = 0 OR occurrence = $4) ORDER BY closed, id DESC LIMIT 1`,
			site, o.Source, o.Name, id).one(&story.Ticket)
	})
	return story, err
}
