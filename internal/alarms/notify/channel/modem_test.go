package channel

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// orders answers each look at an order with the next of its statuses, and then
// with the last for ever.
type orders map[string][]string

func (o orders) Connected(site string) bool { return site == "well" }

func (o orders) Order(_ context.Context, _ string, c wire.Command) (Order, error) {
	status := o[c.ID][0]
	if len(o[c.ID]) > 1 {
		o[c.ID] = o[c.ID][1:]
	}
	return Order{Status: status, Result: c.ID + " " + status, Created: noon}, nil
}

func TestAnOrderIsReplacedOnlyOnceItIsOver(t *testing.T) {
	now := noon
	s := Sender{Now: func() time.Time { return now },
		Gateways: orders{"ID1-1": {"waiting", wire.Failed}, "ID1-2": {"sent", wire.Unconfirmed}, "ID1-3": {"waiting", wire.Done}}}
	var got []string
	for _, site := range []string{"yard", "well", "well", "well", "well", "well"} {
		outcome := "sent"
		if f := s.Send(t.Context(), Config{Kind: Modem, Site: site}, phone, sample); f != nil {
			outcome = strings.TrimPrefix(f.Reason, "ID1-")
		}
		got, now = append(got, outcome), now.Add(8*time.Minute)
	}
	if want := []string{"site yard is not connected", "1 failed", "2 unconfirmed", "2 unconfirmed", "sent", "sent"}; !slices.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
}
