package api

import (
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/fleet/orders"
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
	Updates []change.Update `json:"updates"`
}

func (s *server) listUpdates(r *request, _ none) (updateList, error) {
	list, err := s.Store.Updates(r.Context())
	return updateList{list}, err
}

type offerList struct {
	Offers []change.Offer `json:"offers"`
}

func (s *server) listUpdateOffers(r *request, _ none) (offerList, error) {
	list, err := s.Store.Offers(r.Context())
	return offerList{list}, err
}

func describeUpdate(u change.Update) string {
	return fmt.Sprintf("%s for %s, sha256 %.16s", u.Version, u.Platform, u.SHA256)
}

func (s *server) addUpdate(r *request, _ none) (added change.Update, err error) {
	_ = http.NewResponseController(r.w).SetReadDeadline(time.Now().Add(uploadWithin))
	// A client that is still sending would see a broken connection in place of a refusal.
	defer func() { _, _ = io.CopyN(io.Discard, r.Body, update.MaxSize) }()
	added, err = s.Updater.Upload(r.Context(), r.Body, r.author())
	if err == nil {
		r.detail = describeUpdate(added)
	}
	return added, err
}

type updatePath struct {
	ID int64 `path:"update"`
}

func (s *server) deleteUpdate(r *request, in updatePath) (none, error) {
	deleted, err := s.Updater.Delete(r.Context(), in.ID)
	if err == nil {
		r.detail = describeUpdate(deleted)
	}
	return none{}, err
}

type updateTarget struct {
	updatePath
	Body orders.Target
}

// words is the target for the audit log.
func (t updateTarget) words() string {
	if t.Body.Site != "" {
		return "site " + t.Body.Site
	} else if t.Body.Tag != "" {
		return "tag " + t.Body.Tag
	}
	return "every site"
}

type offersMade struct {
	Offered []string         `json:"offered"`
	Skipped []change.Skipped `json:"skipped"`
}

func (s *server) offerUpdate(r *request, in updateTarget) (offersMade, error) {
	file, offered, skipped, err := s.Updater.Offer(r.Context(), in.ID, in.Body, r.author())
	if err == nil {
		r.detail = fmt.Sprintf("%s: %d offered %s", in.words(), len(offered), describeUpdate(file))
	}
	r.effect().sites = append([]string{in.Body.Site}, offered...)
	if len(offered) > 0 {
		r.effect().order = auth.Order{Kind: auth.OrderUpdate, ID: fmt.Sprint(in.ID)}
	}
	return offersMade{offered, skipped}, err
}

type offersCancelled struct {
	Cancelled []string `json:"cancelled"`
}

func (s *server) cancelUpdate(r *request, in updateTarget) (offersCancelled, error) {
	cancelled, err := s.Updater.Cancel(r.Context(), in.ID, in.Body, r.author())
	if err == nil {
		r.detail = fmt.Sprintf("%s: %d cancelled", in.words(), len(cancelled))
	}
	r.effect().sites = append([]string{in.Body.Site}, cancelled...)
	return offersCancelled{cancelled}, err
}
