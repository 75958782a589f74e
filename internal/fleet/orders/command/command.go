// Package command follows an order for a site from when it is given until it ends.
package command

import (
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A command's status is one of these until it ends as wire.Done, wire.Failed,
// wire.Unconfirmed or wire.Expired.
const (
	Waiting = "waiting" // for the site to be in reach
	Sent    = "sent"
)

const (
	// MaxOpen bounds the unfinished commands of one site.
	MaxOpen = 200
	// resultGrace is how long after its expiry a sent command's result is
	// awaited. One that comes later still corrects the status.
	resultGrace = time.Minute
)

// Command is an order for a site, and what became of it.
type Command struct {
	wire.Command
	Created  time.Time `json:"created"`
	Status   string    `json:"status" enum:"waiting,sent,done,failed,expired,unconfirmed"`
	Result   string    `json:"result"`
	ReadBack *float64  `json:"read_back"`
}

// Advance ends an unfinished command that has lapsed, and reports whether it is
// still to be answered. With sending set it is marked as sent, before the caller
// sends it, so that none is ever called expired that may have run.
func (c *Command) Advance(now time.Time, sending bool) (open bool) {
	switch {
	case c.Status == Waiting && now.After(c.Expires):
		c.Status, c.Result = wire.Expired, "the site was out of reach"
		return false
	case now.After(c.Expires.Add(resultGrace)):
		c.Status, c.Result = wire.Unconfirmed, "it was sent, but the site has not said what became of it"
		return false
	case sending:
		c.Status = Sent
	}
	return true
}

// Describe words an order for the event log.
func Describe(c wire.Command) string {
	switch {
	case c.Do == wire.DoSet && c.On:
		return fmt.Sprintf("switch %s on", c.Output)
	case c.Do == wire.DoSet:
		return fmt.Sprintf("switch %s off", c.Output)
	case c.Do == wire.DoSMS:
		return "text " + c.To
	}
	return c.Do + " " + c.Alarm
}
