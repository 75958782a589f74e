package store

import (
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
)

func (t *tx) notifications(tail string, args ...any) []delivery.Notification {
	var (
		found = []delivery.Notification{}
		m     delivery.Notification
	)
	for range t.query(`SELECT id, channel, channel_name, recipient, kind, subject, page, body, status, tries, reason, created, queued, due, finished
		FROM notifications m `+tail, args...).rows(&m.ID, &m.Channel, &m.ChannelName, &m.To, &m.Kind, &m.Subject, &m.Page, &m.Body,
		&m.Status, &m.Tries, &m.Reason, &m.Created, &m.Queued, &m.Due, &m.Finished) {
		found = append(found, m)
	}
	return found
}

// Add stores a notification and returns its id. Those ahead of it become due,
// so that it does not sit out their backoff.
func (n NotifyTx) Add(m delivery.Notification) (id int64) {
	n.t.exec(`UPDATE notifications SET due = $3 WHERE channel = $1 AND recipient = $2 AND finished = 0 AND due > $3`, m.Channel, m.To, int64(m.Created))
	n.t.query(`INSERT INTO notifications (channel, channel_name, recipient, kind, subject, page, body, status, tries, reason, created, queued, due, finished)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $11, $12, $13) RETURNING id`, m.Channel, m.ChannelName, m.To, m.Kind, m.Subject, m.Page, m.Body,
		m.Status, m.Tries, m.Reason, int64(m.Created), int64(m.Due), int64(m.Finished)).one(&id)
	return id
}

// Tried stores the outcome of a try. Only success changes a notification that
// was given up meanwhile.
func (n NotifyTx) Tried(m delivery.Notification) {
	n.t.exec(`UPDATE notifications SET status = $2, tries = $3, reason = $4, due = $5, finished = $6 WHERE id = $1 AND (finished = 0 OR $2 = 'delivered')`,
		m.ID, m.Status, m.Tries, m.Reason, int64(m.Due), int64(m.Finished))
}

// GiveUp fails all but the newest `keep` unfinished notifications of a channel.
func (n NotifyTx) GiveUp(channel int64, keep int, reason string, now Moment) {
	n.t.exec(`UPDATE notifications SET status = 'failed', reason = $3, due = 0, finished = $4 WHERE channel = $1 AND finished = 0
		AND id <= (SELECT id FROM notifications WHERE channel = $1 AND finished = 0 ORDER BY id DESC LIMIT 1 OFFSET $2)`, channel, keep, reason, int64(now))
}

// WithdrawMessage takes a notification out of the queue unsent.
func (n NotifyTx) WithdrawMessage(id int64, reason string, now Moment) {
	n.t.exec(`UPDATE notifications SET status = 'withdrawn', reason = $2, due = 0, finished = $3 WHERE id = $1 AND finished = 0`, id, reason, int64(now))
}

// Reschedule sets the next try of all that a channel has to send.
func (n NotifyTx) Reschedule(channel int64, due Moment) {
	n.t.exec(`UPDATE notifications SET due = $2 WHERE channel = $1 AND finished = 0`, channel, int64(due))
}

// Requeue puts a failed notification back in the queue.
func (n NotifyTx) Requeue(id int64, now Moment) {
	switch found := n.t.notifications(`WHERE id = $1`, id); {
	case len(found) == 0:
		n.t.fail(fmt.Errorf("delivery %d %w", id, ErrNotFound))
	case found[0].Status != delivery.Undelivered:
		n.t.fail(conflict("delivery %d has not failed: it is %s", id, found[0].Status))
	case !n.t.query(`SELECT 1 FROM notify_setup WHERE id = $1`, found[0].Channel).one(new(int)):
		n.t.fail(conflict("the channel %q has been removed", found[0].ChannelName))
	}
	n.t.exec(`UPDATE notifications SET status = 'waiting', queued = $2, due = $2, finished = 0 WHERE id = $1`, id, int64(now))
}

// Recent counts what was queued for a recipient after `since`, and gives the
// time of the newest of one kind.
func (n NotifyTx) Recent(to delivery.Recipient, since Moment, kind string) (count int, newest Moment) {
	n.t.query(`SELECT COUNT(*), COALESCE(MAX(CASE WHEN kind = $4 THEN created END), 0) FROM notifications WHERE channel = $1 AND recipient = $2 AND created > $3 AND status <> 'withdrawn'`,
		to.Channel, to.To, int64(since), kind).one(&count, &newest)
	return count, newest
}

// Prune deletes the finished notifications from before a time, or beyond the
// newest `keep`. Who was told of an alarm is kept while that is active.
func (n NotifyTx) Prune(before Moment, keep int) {
	if n.t.exec(`DELETE FROM notifications WHERE finished <> 0 AND (finished < $1 OR id <= (SELECT MAX(id) FROM notifications) - $2)`, int64(before), keep) > 0 {
		n.t.exec(`DELETE FROM notify_pages WHERE message <> 0 AND NOT EXISTS (SELECT 1 FROM notifications WHERE id = message)
			AND NOT EXISTS (SELECT 1 FROM occurrences WHERE id = occurrence AND cleared = 0)`)
	}
}

// NextNotification is the one that a channel should send now, if any. Each
// recipient's go in order. So that one which is always refused cannot block
// the rest, each gets one try out of turn after a minute, though never ahead
// of another about the same alarm.
func (s *Store) NextNotification(ctx context.Context, channel int64, now Moment) (m *delivery.Notification, err error) {
	err = s.view(ctx, func(t *tx) {
		if found := t.notifications(`WHERE channel = $1 AND finished = 0 AND due <= $2 AND NOT EXISTS (SELECT 1 FROM notifications e
			WHERE e.channel = $1 AND e.recipient = m.recipient AND e.finished = 0 AND e.id < m.id AND (m.tries > 0 OR m.queued > $3 OR e.page = m.page))
			ORDER BY id LIMIT 1`, channel, int64(now), int64(now)-minute); len(found) > 0 {
			m = &found[0]
		}
	})
	return m, err
}

// ChannelsDue lists the channels that may have something to send.
func (s *Store) ChannelsDue(ctx context.Context, now Moment) (channels []int64, err error) {
	err = s.view(ctx, func(t *tx) {
		var id int64
		for range t.query(`SELECT id FROM notify_setup c WHERE EXISTS
			(SELECT 1 FROM notifications WHERE channel = c.id AND finished = 0 AND due <= $1)`, int64(now)).rows(&id) {
			channels = append(channels, id)
		}
	})
	return channels, err
}

// Notifications lists those with ids under `below`, newest first.
func (s *Store) Notifications(ctx context.Context, f delivery.Filter, below int64, limit int) (list []delivery.Notification, err error) {
	where, args := `WHERE id < $1 AND (channel = $3 OR $3 = 0) AND ($4 IN ('', status) OR $4 = 'waiting' AND finished = 0)`, []any{below, limit, f.Channel, f.Status}
	if f.Alarm != 0 {
		where, args = where+` AND id IN (SELECT message FROM notify_pages WHERE occurrence = $5)`, append(args, f.Alarm)
	}
	err = s.view(ctx, func(t *tx) { list = t.notifications(where+` ORDER BY id DESC LIMIT $2`, args...) })
	return list, err
}

// ChannelState reads the state of one channel.
func (s *Store) ChannelState(ctx context.Context, channel int64) (state delivery.ChannelState, err error) {
	err = s.view(ctx, func(t *tx) {
		t.query(`SELECT COUNT(*) FROM notifications WHERE channel = $1 AND finished = 0`, channel).one(&state.Waiting)
		for _, which := range []string{`finished = 0 AND tries > 0 ORDER BY id`, `finished > 0 AND status <> 'withdrawn' ORDER BY finished DESC, id DESC`} {
			if found := t.notifications(`WHERE channel = $1 AND `+which+` LIMIT 1`, channel); len(found) > 0 {
				state.Last = &found[0]
				return
			}
		}
	})
	return state, err
}
