package store

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Audit adds to the audit log.
func (s *Store) Audit(ctx context.Context, a auth.Action) error {
	sites := ""
	if len(a.Sites) > 0 {
		sites = " " + strings.Join(a.Sites, " ") + " "
	}
	return s.update(ctx, func(t *tx) {
		t.exec(`INSERT INTO audit (t, who, action, status, site, detail, sites, order_kind, order_id) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
			a.T.UnixMilli(), a.Who, wire.CleanText(a.Action), a.Status, wire.CleanText(a.Site), wire.CleanText(a.Detail), sites, a.Order.Kind, a.Order.ID)
	})
}

// Actions lists up to limit actions with ids below `below`, newest first. An
// empty site or who selects all. With a site, each outcome is that site's.
// A limited scope gets only the actions about one of the sites that it names.
func (s *Store) Actions(ctx context.Context, site, who string, scope auth.Scope, below int64, limit int) ([]auth.Action, error) {
	actions := []auth.Action{}
	c := &clause{args: []any{below, wire.Storable(site), wire.Storable(who), limit}}
	c.among("(SELECT id FROM sites WHERE name = audit.site)", scope)
	err := s.view(ctx, func(t *tx) {
		var (
			a     auth.Action
			at    int64
			sites string
		)
		for range t.query(`SELECT id, t, who, action, status, site, detail, sites, order_kind, order_id FROM audit
			WHERE id < $1 AND ($2 = '' OR site = $2 OR REPLACE(sites, ' ' || $2 || ' ', '') <> sites) AND ($3 = '' OR who = $3) `+c.text+` ORDER BY id DESC LIMIT $4`, c.args...).
			rows(&a.ID, &at, &a.Who, &a.Action, &a.Status, &a.Site, &a.Detail, &sites, &a.Order.Kind, &a.Order.ID) {
			a.T, a.Sites = time.UnixMilli(at).UTC(), strings.Fields(sites)
			if site != "" {
				a.Sites = []string{site}
			} else if a.Site != "" {
				a.Sites = []string{a.Site}
			}
			a.Conclude(t.orderResults(a))
			a.Sites = nil
			actions = append(actions, a)
		}
	})
	return actions, err
}

// orderResults reads how an action's order stands at each of its sites.
func (t *tx) orderResults(a auth.Action) (results []auth.OrderResult) {
	wanted := map[string]bool{}
	for _, site := range a.Sites {
		wanted[site] = true
	}
	var (
		query     string
		number, _ = strconv.ParseInt(a.Order.ID, 10, 64)
		args      = []any{number}
	)
	switch a.Order.Kind {
	case auth.OrderCommand:
		query, args = `SELECT s.name, c.status, c.result FROM commands c JOIN sites s ON s.id = c.site WHERE c.uid = $1 AND s.name = $2`, []any{a.Order.ID, a.Site}
	case auth.OrderRevision:
		query, args = `SELECT s.name, r.status, r.reason FROM revisions r JOIN sites s ON s.id = r.site WHERE r.number = $1 AND s.name = $2`, append(args, a.Site)
	case auth.OrderRollout:
		query = `SELECT s.name, COALESCE(r.status, o.status), COALESCE(r.reason, o.reason) FROM rollout_sites o JOIN sites s ON s.id = o.site
			LEFT JOIN revisions r ON r.site = o.site AND r.number = o.revision WHERE o.rollout = $1`
	case auth.OrderUpdate:
		query = `SELECT s.name, o.status, o.reason FROM update_offers o JOIN sites s ON s.id = o.site WHERE o.file = $1`
		// A site keeps only its latest offer, which may be that of a later action.
		var later string
		for range t.query(`SELECT sites || ' ' || site FROM audit WHERE id > $1 AND order_kind = $2 AND order_id = $3`, a.ID, a.Order.Kind, a.Order.ID).rows(&later) {
			for site := range strings.FieldsSeq(later) {
				delete(wanted, site)
			}
		}
	default:
		return nil
	}
	var r auth.OrderResult
	for range t.query(query, args...).rows(&r.Site, &r.Status, &r.Reason) {
		if wanted[r.Site] {
			results = append(results, r)
		}
	}
	return results
}
