// Package change holds what the cloud sends sites to change them: revisions of
// their set-up, roll-outs of those, and offers of updates. It does no I/O.
package change

import (
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A revision's status is one of these or the outcome that the gateway reported.
const (
	Pending   = "pending"
	Cancelled = "cancelled"
)

// FromCloud is the source of a revision that was not made at the site.
const FromCloud = "cloud"

// maxPending bounds the revisions waiting for one site.
const maxPending = 20

// Revision is one version of a site's configuration.
type Revision struct {
	Number  int64     `json:"number"`
	Created time.Time `json:"created"`
	Source  string    `json:"source" enum:"cloud,file,sms"`
	Author  string    `json:"author"`
	Comment string    `json:"comment"`
	Base    int64     `json:"base"` // the revision that it was made from; 0 for the first
	Status  string    `json:"status" enum:"pending,cancelled,applied,rejected,conflict,rolled_back"`
	Reason  string    `json:"reason"`
	Running bool      `json:"running"`
	// Takeover marks one that the cloud made by itself, for a box that lacked the site's set-up.
	Takeover     bool              `json:"takeover,omitempty"`
	*wire.Config `optional:"true"` // nil in a list

	// Rollout, if set for a new revision, is linked to it in the same
	// transaction, so that no crash leaves a change that it cannot take back.
	Rollout int64  `json:"-"`
	WireID  string `json:"-"` // empty if it came from the site
	Sum     string `json:"-"` // the hash of Config, which is there even if Config is not
}

// Head is the revision that a change must start from: the newest of those
// pending, which are listed newest first, or else the one that runs.
func Head(running Revision, pending []Revision) Revision {
	if len(pending) > 0 && pending[0].Number > running.Number {
		return pending[0]
	}
	return running
}

// MayFollow says why r cannot be queued for a site. Its author must have seen
// every change that it would replace.
func (r Revision) MayFollow(site string, running Revision, pending []Revision) error {
	switch head := Head(running, pending); {
	case head.Number == 0:
		return fmt.Errorf("the gateway of site %s has not reported its configuration yet", site)
	case head.Number != r.Base:
		return fmt.Errorf("this change starts from revision %d, but the newest is %d (%s, from %s): start from that one", r.Base, head.Number, head.Status, head.Source)
	case head.Sum == r.Hash():
		return fmt.Errorf("that is the same as revision %d", head.Number)
	case len(pending) >= maxPending:
		return fmt.Errorf("%d revisions are already waiting for site %s; cancel some", maxPending, site)
	}
	return nil
}

// Rollout is one change that was sent to one site or many.
type Rollout struct {
	ID      int64         `json:"id"`
	Created time.Time     `json:"created"`
	Author  string        `json:"author"`
	Comment string        `json:"comment"`
	Tag     string        `json:"tag"`
	Undoes  int64         `json:"undoes"` // the roll-out that it takes back, or 0
	Sites   []RolloutSite `json:"sites,omitempty"`
}

// RolloutSite is what became of a roll-out at one site. If it has a Revision,
// Status and Reason are that revision's present ones.
type RolloutSite struct {
	Site     string `json:"site"`
	Revision int64  `json:"revision"`
	Status   string `json:"status"`
	Reason   string `json:"reason"`
}
