package orders

import (
	"context"
	"io"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/update"
)

// UpdateStore is what an Updater needs of the database.
type UpdateStore interface {
	AddUpdate(ctx context.Context, head []byte, author string, fill func(put func(start int64, block []byte) error) error) (change.Update, error)
	DeleteUpdate(ctx context.Context, id int64) (change.Update, error)
	UpdatePiece(ctx context.Context, id, at int64, length int) ([]byte, error)
	OfferUpdate(ctx context.Context, id int64, sites []string, author string) (change.Update, []string, []change.Skipped, error)
	CancelOffers(ctx context.Context, id int64, chosen func(site string) bool, author string) ([]string, error)
	OpenOffers(ctx context.Context) ([]change.Offer, []change.Update, error)
	AdvanceOffers(ctx context.Context, offers ...change.Offer) (int64, []store.Event, error)
}

// Upload stores an update file, after all the checks that can be made without
// knowing whom the sites trust.
func (u *Updater) Upload(ctx context.Context, file io.Reader, author string) (change.Update, error) {
	head, err := update.ReadHead(file)
	if err != nil {
		return change.Update{}, fleet.Invalid(err.Error())
	}
	select {
	case u.uploading <- struct{}{}:
		defer func() { <-u.uploading }()
	case <-ctx.Done():
		return change.Update{}, ctx.Err()
	}
	return u.store.AddUpdate(ctx, head.Raw, author, func(put func(int64, []byte) error) (failed error) {
		bad := head.EachBlock(file, func(start int64, block []byte) error {
			failed = put(start, block)
			return failed
		})
		if bad != nil && failed == nil {
			return fleet.Invalid(bad.Error())
		}
		return failed
	})
}

// Delete removes an update file and cancels its offers.
func (u *Updater) Delete(ctx context.Context, id int64) (change.Update, error) {
	defer u.Changed()
	return u.store.DeleteUpdate(context.WithoutCancel(ctx), id)
}

// Target names a site, or the sites that have a tag now.
type Target struct{ Site, Tag string }

// sites lists them in order. They are nil if t names nothing.
func (u *Updater) sites(t Target) ([]string, error) {
	switch {
	case t.Site != "" && t.Tag != "":
		return nil, fleet.Invalid(`give "site" or "tag", not both`)
	case t.Site != "" && !u.fleet.Has(t.Site):
		return nil, fleet.NoSite(t.Site)
	case t.Site != "":
		return []string{t.Site}, nil
	case t.Tag == "":
		return nil, nil
	}
	sites := u.fleet.Tagged()[t.Tag]
	if len(sites) == 0 {
		return nil, fleet.NoTag(t.Tag)
	}
	return sites, nil
}

// Offer offers an update to those of some sites that it suits.
func (u *Updater) Offer(ctx context.Context, id int64, to Target, author string) (file change.Update, offered []string, skipped []change.Skipped, err error) {
	sites, err := u.sites(to)
	if err != nil {
		return file, nil, nil, err
	} else if sites == nil {
		return file, nil, nil, fleet.Invalid(`give a "site" or a "tag"`)
	}
	defer u.Changed()
	return u.store.OfferUpdate(context.WithoutCancel(ctx), id, sites, author)
}

// Cancel ends an update's offers that are waiting or downloading, at some sites
// or, with an empty target, everywhere. It lists those sites.
func (u *Updater) Cancel(ctx context.Context, id int64, at Target, author string) ([]string, error) {
	sites, err := u.sites(at)
	if err != nil {
		return nil, err
	}
	defer u.Changed()
	return u.store.CancelOffers(context.WithoutCancel(ctx), id, func(site string) bool {
		_, found := slices.BinarySearch(sites, site)
		return found || sites == nil
	}, author)
}
