package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/update"
)

// uploadWithin is inside the server's own limit for an answer.
const uploadWithin = 9 * time.Minute

func (s *server) updateRoutes() []route {
	return subject("updates",
		declare("GET /updates", auth.Admin, wholeFleet, "List the update files, newest first", s.listUpdates),
		declare("POST /updates", auth.Admin, wholeFleet, "Upload a file that forewarn-cloud update sign made", s.addUpdate).
			takesFile("application/octet-stream").answers(http.StatusCreated).
			refuses(http.StatusBadRequest, "It is no update file, is cut short or was changed after signing").
			refuses(http.StatusConflict, "It is stored already, or 100 others are"),
		declare("DELETE /updates/{update}", auth.Admin, wholeFleet, "Delete an update file and cancel its offers", s.deleteUpdate),
		declare("POST /updates/{update}/offer", auth.Admin, wholeFleet, "Offer an update to a site, or to the sites that have a tag now", s.offerUpdate),
		declare("POST /updates/{update}/cancel", auth.Admin, wholeFleet, "Cancel the offers that are waiting or downloading: at a site, at a tag or everywhere", s.cancelUpdate),
		declare("GET /update-offers", auth.Admin, wholeFleet, "List each site's latest offer, with its progress or outcome", s.listUpdateOffers),
	)
}

type updateList struct {
	Updates []store.Update `json:"updates"`
}

func (s *server) listUpdates(r *request, _ none) (updateList, error) {
	list, err := s.Store.Updates(r.Context())
	return updateList{list}, err
}

type offerList struct {
	Offers []store.Offer `json:"offers"`
}

func (s *server) listUpdateOffers(r *request, _ none) (offerList, error) {
	list, err := s.Store.Offers(r.Context())
	return offerList{list}, err
}

func describeUpdate(u store.Update) string {
	return fmt.Sprintf("%s for %s, sha256 %.16s", u.Version, u.Platform, u.SHA256)
}

// addUpdate checks all that can be checked without knowing whom the sites trust.
func (s *server) addUpdate(r *request, _ none) (added store.Update, err error) {
	_ = http.NewResponseController(r.w).SetReadDeadline(time.Now().Add(uploadWithin))
	// A client that is still sending would see a broken connection in place of a refusal.
	defer func() { _, _ = io.CopyN(io.Discard, r.Body, update.MaxSize) }()
	head, err := update.ReadHead(r.Body)
	if err != nil {
		return added, badRequest("%v", err)
	}
	left := s.uploading.run(r, func() {
		added, err = s.Store.AddUpdate(r.Context(), head.Raw, r.author(), func(put func(int64, []byte) error) (failed error) {
			if bad := head.EachBlock(r.Body, func(start int64, block []byte) error {
				failed = put(start, block)
				return failed
			}); bad != nil && failed == nil {
				return badRequest("%v", bad)
			}
			return failed
		})
	})
	if err = cmp.Or(left, err); err == nil {
		r.detail = describeUpdate(added)
	}
	return added, err
}

type updatePath struct {
	ID int64 `path:"update"`
}

func (s *server) deleteUpdate(r *request, in updatePath) (none, error) {
	defer s.Updater.Changed()
	deleted, err := s.Store.DeleteUpdate(r.lasting(), in.ID)
	if err == nil {
		r.detail = describeUpdate(deleted)
	}
	return none{}, err
}

type updateTarget struct {
	updatePath
	Body struct{ Site, Tag string }
}

// updateSites lists the sites that are meant, in order. They are nil if the
// body names neither a site nor a tag.
func (s *server) updateSites(r *request, target updateTarget) ([]string, error) {
	switch in := target.Body; {
	case in.Site != "" && in.Tag != "":
		return nil, badRequest(`give "site" or "tag", not both`)
	case in.Site != "":
		if err := s.checkSite(r, in.Site); err != nil {
			return nil, err
		}
		r.detail = "site " + in.Site
		return []string{in.Site}, nil
	case in.Tag != "":
		sites := s.tagged(r)[in.Tag]
		if len(sites) == 0 {
			return nil, refuse(http.StatusNotFound, "no site has the tag %.80q", in.Tag)
		}
		r.detail = "tag " + in.Tag
		return sites, nil
	}
	return nil, nil
}

type offersMade struct {
	Offered []string        `json:"offered"`
	Skipped []store.Skipped `json:"skipped"`
}

func (s *server) offerUpdate(r *request, in updateTarget) (offersMade, error) {
	sites, err := s.updateSites(r, in)
	if err != nil {
		return offersMade{}, err
	} else if sites == nil {
		return offersMade{}, badRequest(`give a "site" or a "tag"`)
	}
	defer s.Updater.Changed()
	file, offered, skipped, err := s.Store.OfferUpdate(r.lasting(), in.ID, sites, r.author())
	if err == nil {
		r.detail += fmt.Sprintf(": %d offered %s", len(offered), describeUpdate(file))
	}
	return offersMade{offered, skipped}, err
}

type offersCancelled struct {
	Cancelled []string `json:"cancelled"`
}

func (s *server) cancelUpdate(r *request, in updateTarget) (offersCancelled, error) {
	sites, err := s.updateSites(r, in)
	if err != nil {
		return offersCancelled{}, err
	}
	defer s.Updater.Changed()
	cancelled, err := s.Store.CancelOffers(r.lasting(), in.ID, func(site string) bool {
		_, found := slices.BinarySearch(sites, site)
		return found || sites == nil
	}, r.author())
	if err == nil {
		r.detail = fmt.Sprintf("%s: %d cancelled", cmp.Or(r.detail, "every site"), len(cancelled))
	}
	return offersCancelled{cancelled}, err
}
