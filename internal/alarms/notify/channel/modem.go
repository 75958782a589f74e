package channel

import (
	"context"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	textWithin = 2 * time.Minute // for the order to reach the gateway
	// A gateway keeps trying a text that it has taken, so an unconfirmed order
	// is not replaced until it is this old.
	textPatience = 30 * time.Minute
	pollEvery    = 250 * time.Millisecond
)

// Order is how an order to a gateway stands.
type Order struct {
	Status, Result string // as in wire.CommandResult, once it has ended
	Created        time.Time
}

// Gateways takes orders for sites.
type Gateways interface {
	Connected(site string) bool
	// Order queues c unless the site already has an order with its ID.
	Order(ctx context.Context, site string, c wire.Command) (Order, error)
}

// text numbers its orders after the message. Another try, even after a
// restart, thus waits on the order that is under way and sends no second text.
func (s Sender) text(ctx context.Context, site, to string, m Message) *Failure {
	if !s.Gateways.Connected(site) {
		return &Failure{Reason: "site " + site + " is not connected"}
	}
	for n, watched := 1, false; ; {
		o, err := s.Gateways.Order(ctx, site, wire.Command{ID: fmt.Sprintf("%s-%d", m.ID, n), Do: wire.DoSMS, By: "notifications",
			To: to, Text: m.linked(m.words(), maxText), Expires: s.Now().Add(textWithin)})
		over := o.Status == wire.Failed || o.Status == wire.Expired || o.Status == wire.Unconfirmed && s.Now().Sub(o.Created) > textPatience
		switch {
		case ctx.Err() != nil:
			return &Failure{Reason: "site " + site + " has not yet said that the text was sent"}
		case err != nil:
			return &Failure{Reason: err.Error()}
		case o.Status == wire.Done:
			return nil
		case over && !watched:
			n++
			continue
		case over || o.Status == wire.Unconfirmed:
			return &Failure{Reason: o.Result}
		}
		watched = true
		wait.For(ctx, pollEvery)
	}
}
