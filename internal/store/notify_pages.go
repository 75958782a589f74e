package store

import (
	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
)

// pageStands selects the pages, named p, that have reached their recipient or still may.
const pageStands = `NOT EXISTS (SELECT 1 FROM notifications WHERE id = p.message AND status IN ('failed', 'withdrawn'))`

// AddPage adds a page, unless the recipient has been told in this round by
// another route, or is about to be told anyway, which is then by a time at the
// latest. It returns the id of the page that waits, if there is one.
func (n NotifyTx) AddPage(to delivery.Recipient, e delivery.Escalation, by Moment) int64 {
	var id, message int64
	switch {
	case !n.t.query(`SELECT id, message FROM notify_pages p WHERE occurrence = $1 AND channel = $2 AND recipient = $3
		AND (message = 0 OR round = $4 AND route <> $5 AND `+pageStands+`) ORDER BY +message`, e.Alarm, to.Channel, to.To, e.Round, e.Route).one(&id, &message):
		n.t.query(`INSERT INTO notify_pages (occurrence, channel, recipient, route, round, step, due) VALUES ($1, $2, $3, $4, $5, $6, 0) RETURNING id`,
			e.Alarm, to.Channel, to.To, e.Route, e.Round, e.Step).one(&id)
	case message != 0:
		return 0
	default:
		n.t.exec(`UPDATE notify_pages SET due = $2 WHERE id = $1 AND due > $2`, id, int64(by))
	}
	return id
}

// Unsent lists the messages about an alarm that are still in the queue.
func (n NotifyTx) Unsent(alarm int64) (messages []int64) {
	var id int64
	for range n.t.query(`SELECT DISTINCT m.id FROM notify_pages p JOIN notifications m ON m.id = p.message WHERE p.occurrence = $1 AND m.finished = 0`, alarm).rows(&id) {
		messages = append(messages, id)
	}
	return messages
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

// pages reads those that `where` selects, with their alarms. One that has cleared
// is given as Held if a hold would cover its next raise.
func (n NotifyTx) pages(now Moment, where string, args ...any) ([]delivery.Page, map[int64]alarm.Occurrence) {
	var (
		pages  []delivery.Page
		p      delivery.Page
		alarms = map[int64]alarm.Occurrence{}
		from   = ` FROM notify_pages WHERE ` + where
	)
	for range n.t.query(`SELECT id, occurrence, channel, recipient, route, round, step, due`+from+` ORDER BY id`, args...).
		rows(&p.ID, &p.Alarm, &p.Channel, &p.To, &p.Route, &p.Round, &p.Step, &p.Due) {
		pages = append(pages, p)
	}
	if len(pages) == 0 {
		return nil, nil
	}
	for _, o := range n.t.occurrences(`WHERE id IN (SELECT occurrence`+from+`)`, args...) {
		if !o.Active() && o.Held == "" {
			site := alarmTable{tx: n.t, site: n.t.siteOrCloud(o.Site), now: int64(now)}
			o.Held = site.HoldOn(o.Source, o.Name).State
		}
		alarms[o.ID] = o
	}
	return pages, alarms
}

// DuePages reads the pages that are due, with their alarms by id.
func (n NotifyTx) DuePages(now Moment) ([]delivery.Page, map[int64]alarm.Occurrence) {
	return n.pages(now, `message = 0 AND due <= $1`, int64(now))
}

// PagesFor reads all of a recipient's pages that are in no message.
func (n NotifyTx) PagesFor(to delivery.Recipient, now Moment) ([]delivery.Page, map[int64]alarm.Occurrence) {
	return n.pages(now, `message = 0 AND channel = $1 AND recipient = $2`, to.Channel, to.To)
}

// PagesIn reads the pages of a message.
func (n NotifyTx) PagesIn(message int64, now Moment) ([]delivery.Page, map[int64]alarm.Occurrence) {
	return n.pages(now, `message = $1`, message)
}

// Postpone keeps a page back until a time.
func (n NotifyTx) Postpone(page int64, until Moment) {
	n.t.exec(`UPDATE notify_pages SET due = $2 WHERE id = $1`, page, int64(until))
}

// Paged puts a page in a message or, with 0, takes it out again. ended is whether that says the alarm has cleared.
func (n NotifyTx) Paged(page, message int64, ended bool) {
	n.t.exec(`UPDATE notify_pages SET message = $2, ended = $3, due = 0 WHERE id = $1`, page, message, ended)
}

// DropPage forgets a page.
func (n NotifyTx) DropPage(page int64) { n.t.exec(`DELETE FROM notify_pages WHERE id = $1`, page) }
