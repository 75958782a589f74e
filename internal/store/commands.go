package store

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/orders/command"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const isOpen = `status IN ('waiting', 'sent')`

// commands reads those of a site that tail selects; $1 is the site.
func (t *tx) commands(site int64, tail string, args ...any) []command.Command {
	var (
		found   = []command.Command{}
		c       command.Command
		created int64
		body    *string
	)
	for range t.query(`SELECT body, created, status, result, read_back FROM commands WHERE site = $1 `+tail, append([]any{site}, args...)...).
		rows(&body, &created, &c.Status, &c.Result, &c.ReadBack) {
		c.Command, c.Created = wire.Command{}, time.UnixMilli(created).UTC()
		t.fromJSON(body, &c.Command)
		found = append(found, c)
	}
	return found
}

// AddCommand queues a command. If the site already has one with that ID, that
// one is returned instead, so a request can be repeated safely.
func (s *Store) AddCommand(ctx context.Context, site string, order wire.Command, now time.Time) (c command.Command, events []Event, err error) {
	c = command.Command{Command: order, Created: now.UTC().Truncate(time.Millisecond), Status: command.Waiting}
	err = s.update(ctx, func(t *tx) {
		id := t.siteID(site)
		if earlier := t.commands(id, `AND uid = $2`, order.ID); len(earlier) > 0 {
			c = earlier[0]
			if command.Describe(c.Command) != command.Describe(order) {
				t.fail(conflict("the id %q was used for another command: %s", order.ID, command.Describe(c.Command)))
			}
			return
		}
		var open int
		t.query(`SELECT COUNT(*) FROM commands WHERE site = $1 AND `+isOpen, id).one(&open)
		if open >= command.MaxOpen {
			t.fail(conflict("%d commands are already waiting for site %s", command.MaxOpen, site))
		}
		t.exec(`INSERT INTO commands (site, uid, created, expires, body, status, result) VALUES ($1, $2, $3, $4, $5, $6, '')`,
			id, order.ID, now.UnixMilli(), order.Expires.UnixMilli(), t.toJSON(order), command.Waiting)
		if order.Do == wire.DoSet {
			events = append(events, commandEvent(t, id, site, order, now, order.By+" asked to "+command.Describe(order)))
		}
	})
	return c, events, err
}

func commandEvent(t *tx, id int64, site string, c wire.Command, now time.Time, text string) Event {
	return insertEvent(t, id, now.UnixMilli(), Event{T: now.UnixMilli(), Site: site, Type: EventCommand, Name: cmp.Or(c.Output, c.Do), Text: text})
}

// Commands lists a site's newest commands, newest first.
func (s *Store) Commands(ctx context.Context, site string, limit int) (list []command.Command, err error) {
	err = s.view(ctx, func(t *tx) { list = t.commands(t.siteID(site), `ORDER BY id DESC LIMIT $2`, limit) })
	return list, err
}

// Command reads one command.
func (s *Store) Command(ctx context.Context, site, id string) (c command.Command, err error) {
	err = s.view(ctx, func(t *tx) {
		if found := t.commands(t.siteID(site), `AND uid = $2`, wire.Storable(id)); len(found) > 0 {
			c = found[0]
		} else {
			t.fail(fmt.Errorf("command %.80q %w", id, ErrNotFound))
		}
	})
	return c, err
}

// SitesAwaited lists the sites that have commands or revisions to answer.
func (s *Store) SitesAwaited(ctx context.Context) (sites []string, err error) {
	err = s.view(ctx, func(t *tx) {
		var name string
		for range t.query(`SELECT name FROM sites WHERE id IN
			(SELECT site FROM commands WHERE ` + isOpen + ` UNION SELECT site FROM revisions WHERE status = 'pending')`).rows(&name) {
			sites = append(sites, name)
		}
	})
	return sites, err
}

// Orders is what a site has still to answer.
type Orders struct {
	Commands []command.Command // oldest first
	Revision *wire.Revision    // the oldest pending; the others wait for its answer
	Events   []Event           // about commands that have just lapsed
}

// Orders ends the site's commands that have lapsed and returns the rest;
// see command.Command.Advance.
func (s *Store) Orders(ctx context.Context, site string, now time.Time, sending bool) (o Orders, err error) {
	err = s.update(ctx, func(t *tx) {
		id := t.siteID(site)
		for _, c := range t.commands(id, `AND `+isOpen+` ORDER BY id`) {
			was := c.Status
			open := c.Advance(now, sending)
			if open {
				o.Commands = append(o.Commands, c)
			}
			if c.Status != was {
				t.exec(`UPDATE commands SET status = $3, result = $4 WHERE site = $1 AND uid = $2`, id, c.ID, c.Status, c.Result)
			}
			if c.Result != "" && c.Do != wire.DoAck {
				o.Events = append(o.Events, commandEvent(t, id, site, c.Command, now, fmt.Sprintf("The order to %s is %s: %s", command.Describe(c.Command), c.Status, c.Result)))
			}
		}
		if r := t.revision(id, true, isPending+` ORDER BY number`); r.Number != 0 {
			o.Revision = &wire.Revision{ID: r.WireID, Base: t.revision(id, false, `AND number = $2`, r.Base).Sum, Takeover: r.Takeover, Config: *r.Config}
		}
	})
	return o, err
}

func (w *writer) commandResult(r *wire.CommandResult, at stamp) {
	if r.ID != "" {
		w.exec(`UPDATE commands SET status = $3, result = $4, read_back = $5 WHERE site = $1 AND uid = $2`, w.site.id, r.ID, r.Status, r.Text, r.ReadBack)
	}
	w.logAt(at, Event{Type: EventCommand, Name: cmp.Or(r.Output, r.Status), Text: cmp.Or(r.Text, "Command "+r.Status)})
}
