package change

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Update is a stored update file.
type Update struct {
	ID int64 `json:"id"`
	update.Release
	Size    int64     `json:"size"`   // of the binary
	Packed  int64     `json:"packed"` // what a site downloads
	SHA256  string    `json:"sha256"`
	Key     string    `json:"key"`
	Created time.Time `json:"created"`
	Author  string    `json:"author"`
	Head    []byte    `json:"-"`
}

// Where an offer stands, besides the statuses of a wire.UpdateStatus.
const (
	OfferWaiting     = "waiting" // for the site to connect, or for its turn
	OfferDownloading = "downloading"
	OfferInstalling  = "installing" // it has leave to, so it is too late to cancel
	OfferCancelled   = "cancelled"
)

// Offer is the latest update that a site was offered.
type Offer struct {
	Site     string    `json:"site"`
	Update   int64     `json:"update"`
	Version  string    `json:"version"`
	Status   string    `json:"status" enum:"waiting,downloading,installing,on_trial,installed,refused,rolled_back,cancelled"`
	Reason   string    `json:"reason"`
	Received int64     `json:"received"` // bytes, of Packed
	Packed   int64     `json:"packed"`
	Author   string    `json:"author"`
	Changed  time.Time `json:"changed"`
	Token    string    `json:"-"` // random, so that a restored database repeats none
}

// Skipped is a site that was not made an offer.
type Skipped struct {
	Site   string `json:"site"`
	Reason string `json:"reason"`
}

// Ended reports whether the gateway has given the outcome.
func (o Offer) Ended() bool {
	return o.Status == wire.UpdateInstalled || o.Status == wire.UpdateRefused || o.Status == wire.UpdateRolledBack
}

// InTheWay says why a site that has the open offer o cannot be offered an
// update in its place, or is empty if it can.
func (o Offer) InTheWay(update int64) string {
	if o.Update == update {
		return "it has been offered this update already"
	} else if o.Status != OfferWaiting && o.Status != OfferDownloading {
		return "it is installing " + o.Version
	}
	return ""
}
