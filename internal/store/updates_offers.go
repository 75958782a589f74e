package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/change"
)

const (
	offerIsFetching = `status IN ('waiting', 'downloading')`
	offerIsOpen     = `status IN ('waiting', 'downloading', 'installing', 'on_trial')`
)

func (t *tx) offers(where string) []change.Offer {
	var (
		found   = []change.Offer{}
		o       change.Offer
		changed int64
	)
	for range t.query(`SELECT s.name, o.token, o.file, o.version, o.status, o.reason, o.received, o.packed, o.author, o.changed
		FROM update_offers o JOIN sites s ON s.id = o.site `+where+` ORDER BY s.name`).
		rows(&o.Site, &o.Token, &o.Update, &o.Version, &o.Status, &o.Reason, &o.Received, &o.Packed, &o.Author, &changed) {
		o.Changed = time.UnixMilli(changed).UTC()
		found = append(found, o)
	}
	return found
}

// Offers lists each site's latest, by site.
func (s *Store) Offers(ctx context.Context) (list []change.Offer, err error) {
	err = s.view(ctx, func(t *tx) { list = t.offers("") })
	return list, err
}

// OpenOffers lists those that have no outcome yet, and the files.
func (s *Store) OpenOffers(ctx context.Context) (list []change.Offer, files []change.Update, err error) {
	err = s.view(ctx, func(t *tx) { list, files = t.offers(`WHERE `+offerIsOpen), t.updates("") })
	return list, files, err
}

// unsuited says why a site's gateway, as last described, would refuse an update.
func (t *tx) unsuited(site string, u change.Update) error {
	var (
		text    []byte
		d       struct{ Version, Platform string }
		revoked int64
	)
	if !t.query(`SELECT description, revoked FROM sites WHERE name = $1`, site).one(&text, &revoked) {
		t.fail(siteMissing(site))
	}
	if revoked != 0 {
		return errors.New("it is revoked")
	}
	if json.Unmarshal(text, &d) != nil || d.Platform == "" {
		return errors.New("it has not reported a gateway that can be updated")
	}
	return u.Suits(d.Platform, d.Version)
}

// OfferUpdate replaces the sites' offers, but for those that are being installed.
func (s *Store) OfferUpdate(ctx context.Context, id int64, sites []string, author string) (u change.Update, offered []string, skipped []change.Skipped, err error) {
	reasons := map[string]string{}
	if err := s.view(ctx, func(t *tx) { // a fleet's descriptions are too long to read with the write lock
		u = t.updateFile(id)
		for _, site := range sites {
			if err := t.unsuited(site, u); err != nil {
				reasons[site] = err.Error()
			}
		}
	}); err != nil {
		return u, nil, nil, err
	}
	offered, skipped = []string{}, []change.Skipped{}
	err = s.update(ctx, func(t *tx) {
		t.updateFile(id) // it may have just been deleted
		for _, o := range t.offers(`WHERE ` + offerIsOpen) {
			reasons[o.Site] = cmp.Or(o.InTheWay(id), reasons[o.Site])
		}
		for _, site := range sites {
			if reasons[site] != "" {
				skipped = append(skipped, change.Skipped{Site: site, Reason: reasons[site]})
				continue
			}
			t.exec(`INSERT INTO update_offers (site, token, file, version, packed, received, status, reason, author, changed)
				VALUES ($1, $2, $3, $4, $5, 0, $6, '', $7, $8) ON CONFLICT (site) DO UPDATE
				SET token = $2, file = $3, version = $4, packed = $5, received = 0, status = $6, reason = '', author = $7, changed = $8`,
				t.siteID(site), rand.Text()[:10], id, u.Version, u.Packed, change.OfferWaiting, author, time.Now().UnixMilli())
			offered = append(offered, site)
		}
	})
	return u, offered, skipped, err
}

// CancelOffers ends the offers of an update that are waiting or downloading, at
// the chosen sites, and lists those.
func (s *Store) CancelOffers(ctx context.Context, id int64, chosen func(site string) bool, author string) (cancelled []string, err error) {
	cancelled = []string{}
	err = s.update(ctx, func(t *tx) {
		t.updateFile(id)
		for _, o := range t.offers(`WHERE ` + offerIsFetching) {
			if o.Update == id && chosen(o.Site) {
				t.exec(`UPDATE update_offers SET status = $2, reason = $3, changed = $4 WHERE site = $1`,
					t.siteID(o.Site), change.OfferCancelled, "by "+author, time.Now().UnixMilli())
				cancelled = append(cancelled, o.Site)
			}
		}
	})
	return cancelled, err
}

// AdvanceOffers stores the Status, Reason and Received of those that are still
// open, and counts them. Each outcome is logged.
func (s *Store) AdvanceOffers(ctx context.Context, offers ...change.Offer) (open int64, events []Event, err error) {
	err = s.update(ctx, func(t *tx) {
		now := time.Now().UnixMilli()
		for _, o := range offers {
			site := t.siteID(o.Site)
			n := t.exec(`UPDATE update_offers SET status = $3, reason = $4, received = $5, changed = $6 WHERE site = $1 AND token = $2 AND `+offerIsOpen,
				site, o.Token, o.Status, o.Reason, o.Received, now)
			open += n
			if n > 0 && o.Ended() {
				text := fmt.Sprintf("Update to %s %s: %s", o.Version, strings.ReplaceAll(o.Status, "_", " "), o.Reason)
				events = append(events, insertEvent(t, site, now, Event{
					T: now, Site: o.Site, Type: EventGateway, Name: "update", Text: strings.TrimSuffix(text, ": "),
				}))
			}
		}
	})
	return open, events, err
}
