package store

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/warning/track"
)

// Warnings reads every warning about an asset, raised or replayed, and the
// tickets of the cloud's alarms, oldest first.
func (s *Store) Warnings(ctx context.Context) (warnings []track.Warning, tickets []track.Ticket, err error) {
	err = s.view(ctx, func(t *tx) {
		var w track.Warning
		for range t.query(`SELECT s.name, o.asset, o.name, o.text, o.raised, o.cleared, o.id FROM occurrences o JOIN sites s ON s.id = o.site
			WHERE o.source = 'cloud' AND o.asset <> ''
			UNION ALL SELECT s.name, r.asset, r.alarm, r.text, r.raised, r.cleared, 0 FROM replayed_warnings r JOIN sites s ON s.id = r.site`).
			rows(&w.Site, &w.Asset, &w.Alarm, &w.Text, &w.Raised, &w.Cleared, &w.Occurrence) {
			if track.TypeOf(w.Alarm) != "" {
				warnings = append(warnings, w)
			}
		}
		var k track.Ticket
		for range t.query(`SELECT k.id, s.name, k.alarm, k.began, k.occurrence, k.closed, k.fault_found FROM tickets k JOIN sites s ON s.id = k.site
			WHERE k.source = 'cloud' ORDER BY k.id`).rows(&k.ID, &k.Site, &k.Alarm, &k.Began, &k.Occurrence, &k.Closed, &k.FaultFound) {
			tickets = append(tickets, k)
		}
	})
	return warnings, tickets, err
}

// AddReplayedWarning stores a warning that has ended, in place of any of its
// alarm's that it overlaps.
func (s *Store) AddReplayedWarning(ctx context.Context, w track.Warning) error {
	return s.update(ctx, func(t *tx) {
		site := t.siteID(w.Site)
		t.exec(`DELETE FROM replayed_warnings WHERE site = $1 AND alarm = $2 AND (raised = $3 OR cleared > $3 AND raised < $4)`, site, w.Alarm, w.Raised, w.Cleared)
		t.exec(`INSERT INTO replayed_warnings (site, alarm, raised, cleared, asset, text) VALUES ($1, $2, $3, $4, $5, $6)`,
			site, w.Alarm, w.Raised, w.Cleared, w.Asset, w.Text)
	})
}
