package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/update"
)

// uploadWithin is inside the server's own limit for an answer.
const uploadWithin = 9 * time.Minute

// UpdateServices is what the routes for gateway updates are built on.
type UpdateServices struct {
	Updater   *orders.Updater
	Uploading chan struct{} // has room for one
}

func (s *server) updateRoutes() []route {
	return []route{
		{"GET /updates", store.Admin, http.StatusOK, s.listUpdates},
		{"POST /updates", store.Admin, http.StatusCreated, s.addUpdate},
		{"DELETE /updates/{update}", store.Admin, http.StatusNoContent, s.deleteUpdate},
		{"POST /updates/{update}/offer", store.Admin, http.StatusOK, s.offerUpdate},
		{"POST /updates/{update}/cancel", store.Admin, http.StatusOK, s.cancelUpdate},
		{"GET /update-offers", store.Admin, http.StatusOK, s.listOffers},
	}
}

func (s *server) listUpdates(r *request) (any, error) {
	list, err := s.Store.Updates(r.Context())
	return map[string]any{"updates": list}, err
}

func (s *server) listOffers(r *request) (any, error) {
	list, err := s.Store.Offers(r.Context())
	return map[string]any{"offers": list}, err
}

func describeUpdate(u store.Update) string {
	return fmt.Sprintf("%s for %s, sha256 %.16s", u.Version, u.Platform, u.SHA256)
}

// addUpdate checks all that can be checked without knowing whom the sites trust.
func (s *server) addUpdate(r *request) (any, error) {
	_ = http.NewResponseController(r.w).SetReadDeadline(time.Now().Add(uploadWithin))
	// A client that is still sending would see a broken connection in place of a refusal.
	defer func() { _, _ = io.CopyN(io.Discard, r.Body, update.MaxSize) }()
	head, err := update.ReadHead(r.Body)
	if err != nil {
		return nil, badRequest("%v", err)
	}
	var added store.Update
	left := gate(s.Uploading).run(r, func() {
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

func (s *server) deleteUpdate(r *request) (any, error) {
	id, err := r.pathID("update")
	if err != nil {
		return nil, err
	}
	defer s.Updater.Changed()
	deleted, err := s.Store.DeleteUpdate(r.lasting(), id)
	if err == nil {
		r.detail = describeUpdate(deleted)
	}
	return nil, err
}

// updateTarget reads which update is meant, and the sites, in order. They are
// nil if the body names neither a site nor a tag.
func (s *server) updateTarget(r *request) (id int64, sites []string, err error) {
	var in struct{ Site, Tag string }
	id, err = r.pathID("update")
	if err == nil {
		err = r.body(&in)
	}
	switch {
	case err != nil:
	case in.Site != "" && in.Tag != "":
		err = badRequest(`give "site" or "tag", not both`)
	case in.Site != "":
		if _, err = s.site(in.Site); err == nil {
			sites, r.detail = []string{in.Site}, "site "+in.Site
		}
	case in.Tag != "":
		sites = slices.Sorted(slices.Values(s.Fleet.Tagged()[in.Tag]))
		if len(sites) == 0 {
			return 0, nil, refuse(http.StatusNotFound, "no site has the tag %.80q", in.Tag)
		}
		r.detail = "tag " + in.Tag
	}
	return id, sites, err
}

func (s *server) offerUpdate(r *request) (any, error) {
	id, sites, err := s.updateTarget(r)
	if err != nil {
		return nil, err
	} else if sites == nil {
		return nil, badRequest(`give a "site" or a "tag"`)
	}
	defer s.Updater.Changed()
	file, offered, skipped, err := s.Store.OfferUpdate(r.lasting(), id, sites, r.author())
	if err == nil {
		r.detail += fmt.Sprintf(": %d offered %s", len(offered), describeUpdate(file))
	}
	return map[string]any{"offered": offered, "skipped": skipped}, err
}

func (s *server) cancelUpdate(r *request) (any, error) {
	id, sites, err := s.updateTarget(r)
	if err != nil {
		return nil, err
	}
	defer s.Updater.Changed()
	cancelled, err := s.Store.CancelOffers(r.lasting(), id, func(site string) bool {
		_, found := slices.BinarySearch(sites, site)
		return found || sites == nil
	}, r.author())
	if err == nil {
		r.detail = fmt.Sprintf("%s: %d cancelled", cmp.Or(r.detail, "every site"), len(cancelled))
	}
	return map[string]any{"cancelled": cancelled}, err
}
