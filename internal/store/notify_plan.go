package store

import (
	"context"
	"encoding/json"
	"fmt"
)

const notifyConsumer = "notify"

// Restoration is the Step of a Page that says its alarm has cleared.
const Restoration = -1

// NotifySetting is a stored channel, route or digest.
type NotifySetting struct {
	ID   int64
	Kind string
	Body json.RawMessage
	Mark Moment
}

// Escalation is the next step of a route for one alarm.
type Escalation struct {
	Alarm, Route, Round int64
	Step                int
	Due                 Moment
}

// Recipient is somebody on a channel. To is empty if the channel is the address.
type Recipient struct {
	Channel int64  `json:"channel"`
	To      string `json:"to"`
}

// Page is the telling of one alarm to one recipient.
type Page struct {
	ID int64
	Recipient
	Escalation
}

// NotifyTx is one transaction on the notification tables. After an error its
// methods do nothing, and it is rolled back.
type NotifyTx struct{ t *tx }

// Notify runs fn in one synced transaction.
func (s *Store) Notify(ctx context.Context, fn func(NotifyTx)) error {
	return s.update(ctx, func(t *tx) { fn(NotifyTx{t}) })
}

// NotifySettings reads the whole set-up, oldest first.
func (s *Store) NotifySettings(ctx context.Context) (list []NotifySetting, err error) {
	err = s.view(ctx, func(t *tx) {
		var (
			n    NotifySetting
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
func (n NotifyTx) TakeChanges(limit int) []AlarmChange {
	return n.t.takeAlarmChanges(notifyConsumer, limit)
}

// Alarm reads an occurrence. It is the zero one if that has been deleted.
func (n NotifyTx) Alarm(id int64) Occurrence {
	if found := n.t.occurrences(`WHERE id = $1`, id); len(found) > 0 {
		return found[0]
	}
	return Occurrence{}
}

// Schedule notes a step that is to come.
func (n NotifyTx) Schedule(e Escalation) {
	n.t.exec(`INSERT INTO notify_steps (occurrence, route, round, step, due) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (occurrence, route) DO UPDATE SET round = $3, step = $4, due = $5`, e.Alarm, e.Route, e.Round, e.Step, int64(e.Due))
}

// StopEscalating forgets the steps that are to come for an alarm.
func (n NotifyTx) StopEscalating(alarm int64) {
	n.t.exec(`DELETE FROM notify_steps WHERE occurrence = $1`, alarm)
}

// Reroute makes the alarms that wait for a route's hours due.
func (n NotifyTx) Reroute() { n.t.exec(`UPDATE notify_steps SET due = 0 WHERE route = 0`) }

func (t *tx) escalations(query string, args ...any) []Escalation {
	var (
		found []Escalation
		e     Escalation
	)
	for range t.query(`SELECT occurrence, route, round, step, due FROM notify_steps `+query, args...).rows(&e.Alarm, &e.Route, &e.Round, &e.Step, &e.Due) {
		found = append(found, e)
	}
	return found
}

// TakeSteps removes the steps that are due and returns them.
func (n NotifyTx) TakeSteps(now Moment, limit int) []Escalation {
	due := n.t.escalations(`WHERE due <= $1 ORDER BY due, occurrence, route LIMIT $2`, int64(now), limit)
	for _, e := range due {
		n.t.exec(`DELETE FROM notify_steps WHERE occurrence = $1 AND route = $2`, e.Alarm, e.Route)
	}
	return due
}

// Escalations lists the steps that are to come for an alarm, the soonest first.
func (s *Store) Escalations(ctx context.Context, alarm int64) (list []Escalation, err error) {
	err = s.view(ctx, func(t *tx) { list = t.escalations(`WHERE occurrence = $1 ORDER BY due, route`, t.occurrence(alarm).ID) })
	return list, err
}

// pageStands selects the pages, named p, that have reached their recipient or still may.
const pageStands = `NOT EXISTS (SELECT 1 FROM notifications WHERE id = p.message AND status = 'failed')`

// AddPage adds a page, unless the recipient is about to be told anyway or has
// been told in this round by another route.
func (n NotifyTx) AddPage(to Recipient, e Escalation) {
	if !n.t.query(`SELECT 1 FROM notify_pages p WHERE occurrence = $1 AND channel = $2 AND recipient = $3
		AND (message = 0 OR round = $4 AND route <> $5 AND `+pageStands+`)`, e.Alarm, to.Channel, to.To, e.Round, e.Route).one(new(int)) {
		n.t.exec(`INSERT INTO notify_pages (occurrence, channel, recipient, route, round, step, due) VALUES ($1, $2, $3, $4, $5, $6, 0)`,
			e.Alarm, to.Channel, to.To, e.Route, e.Round, e.Step)
	}
}

// AddRestorations pages those who were told of an alarm while it was active.
func (n NotifyTx) AddRestorations(alarm int64) {
	n.t.exec(`INSERT INTO notify_pages (occurrence, channel, recipient, route, round, step, ended, due)
		SELECT occurrence, channel, recipient, 0, 0, -1, TRUE, 0 FROM notify_pages p WHERE occurrence = $1 AND message <> 0 AND `+pageStands+`
		GROUP BY occurrence, channel, recipient HAVING SUM(CASE WHEN ended THEN 1 ELSE 0 END) = 0 ORDER BY MIN(id)`, alarm)
}

// Withdraw drops an alarm's pages that are not yet in a message.
func (n NotifyTx) Withdraw(alarm int64) {
	n.t.exec(`DELETE FROM notify_pages WHERE occurrence = $1 AND +message = 0 AND step >= 0`, alarm)
}

// pages reads those that are in no message and that `where` selects, with their alarms.
func (n NotifyTx) pages(where string, args ...any) ([]Page, map[int64]Occurrence) {
	var (
		pages  []Page
		p      Page
		alarms = map[int64]Occurrence{}
		from   = ` FROM notify_pages WHERE message = 0 AND ` + where
	)
	for range n.t.query(`SELECT id, occurrence, channel, recipient, step`+from+` ORDER BY id`, args...).rows(&p.ID, &p.Alarm, &p.Channel, &p.To, &p.Step) {
		pages = append(pages, p)
	}
	for _, o := range n.t.occurrences(`WHERE id IN (SELECT occurrence`+from+`)`, args...) {
		alarms[o.ID] = o
	}
	return pages, alarms
}

// DuePages reads the pages that are due, with their alarms by id.
func (n NotifyTx) DuePages(now Moment) ([]Page, map[int64]Occurrence) {
	return n.pages(`due <= $1`, int64(now))
}

// PagesFor reads all of a recipient's pages that are in no message.
func (n NotifyTx) PagesFor(to Recipient) ([]Page, map[int64]Occurrence) {
	return n.pages(`channel = $1 AND recipient = $2`, to.Channel, to.To)
}

// Postpone keeps a page back until a time.
func (n NotifyTx) Postpone(page int64, until Moment) {
	n.t.exec(`UPDATE notify_pages SET due = $2 WHERE id = $1`, page, int64(until))
}

// Paged puts a page in a message. ended is whether that says the alarm has cleared.
func (n NotifyTx) Paged(page, message int64, ended bool) {
	n.t.exec(`UPDATE notify_pages SET message = $2, ended = $3 WHERE id = $1`, page, message, ended)
}

// DropPage forgets a page.
func (n NotifyTx) DropPage(page int64) { n.t.exec(`DELETE FROM notify_pages WHERE id = $1`, page) }
