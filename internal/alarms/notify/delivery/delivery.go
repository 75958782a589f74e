// Package delivery holds what the notifier keeps: escalations under way, who is
// told of which alarm, and the queue of messages. It does no I/O.
package delivery

import (
	"encoding/json"
	"math"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Restoration is the Step of a Page that says its alarm has cleared.
const Restoration = -1

// NotBegun is the Step of an Escalation whose route was paused when its alarm came.
const NotBegun = -1

// Parked is the Due of an Escalation that no time brings on: its alarm has
// cleared, or its route is paused or has no further step.
const Parked wire.Moment = math.MaxInt64

// Setting is a stored channel, route or digest.
type Setting struct {
	ID   int64
	Kind string
	Body json.RawMessage
	Mark wire.Moment
}

// Escalation is the next step of a route for one alarm.
type Escalation struct {
	Alarm, Route, Round int64
	Step                int
	Due                 wire.Moment
}

// Recipient is somebody on a channel. To is empty if the channel is the address.
type Recipient struct {
	Channel int64  `json:"channel"`
	To      string `json:"to"`
}

// Page is the telling of one alarm to one recipient.
type Page struct {
	ID int64
	Recipient
	Escalation
}

// The states of a Notification.
const (
	Waiting     = "waiting" // for its first try
	Retrying    = "retrying"
	Delivered   = "delivered"
	Undelivered = "failed"
	Withdrawn   = "withdrawn" // unsent, since its alarm needs nobody now
)

// Statuses lists them.
var Statuses = []string{Waiting, Retrying, Delivered, Undelivered, Withdrawn}

// Notification is a message for one recipient, and what became of it.
type Notification struct {
	ID int64 `json:"id"`
	Recipient
	ChannelName string      `json:"channel_name"`
	Kind        string      `json:"kind" enum:"alarm,escalation,restored,summary,digest,test"`
	Subject     string      `json:"subject"`
	Page        string      `json:"page"` // of the dashboard
	Body        string      `json:"-"`
	Status      string      `json:"status" enum:"waiting,retrying,delivered,failed,withdrawn"`
	Tries       int         `json:"tries"`
	Reason      string      `json:"reason"` // why the last failed try failed
	Created     wire.Moment `json:"created" nullable:"false"`
	Queued      wire.Moment `json:"-"`
	Due         wire.Moment `json:"next_try"`
	Finished    wire.Moment `json:"finished"`
}

// Filter selects by each field that is set. Waiting includes Retrying.
type Filter struct {
	Channel, Alarm int64
	Status         string
}

// ChannelState is how a channel's queue stands.
type ChannelState struct {
	Waiting int           `json:"waiting"`
	Last    *Notification `json:"last"` // the oldest being retried, or else the last to finish
}
