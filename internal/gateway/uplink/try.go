package uplink

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// ErrRefused is from Try, if the broker was reached.
var ErrRefused = errors.New("the broker refused the site's id or password")

// Try connects once, waits for the cloud to answer a Hello, and signs off. It
// evicts a gateway that is connected as the same site.
func Try(ctx context.Context, id string, cloud site.Cloud) error {
	u, err := New(id, cloud, nil, systemTime{}, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	c, err := u.connect(ctx)
	for tried := 1; err != nil && !refused(err) && tried < len(u.addrs); tried++ {
		u.nextBroker()
		c, err = u.connect(ctx)
	}
	if refused(err) {
		return ErrRefused
	} else if err != nil {
		if problem := u.explain(err); problem != noConnection {
			return errors.New(problem)
		}
		return fmt.Errorf("no connection to %s: %w", u.addr, err)
	}
	defer c.close()
	defer c.signOff()
	for {
		c.send(outgoing{topic: wire.UpTopic(id), payload: wire.Encode(&wire.Hello{Nonce: 1}, nil)})
		select {
		case <-c.in: // only the cloud may publish there
			return nil
		case <-c.ctx.Done():
			return fmt.Errorf("the connection to %s was lost: %w", u.addr, context.Cause(c.ctx))
		case <-ctx.Done():
			return errors.New("the broker answers but the cloud does not")
		case <-time.After(u.timing.welcome):
		}
	}
}

// systemTime is as much of a Site as connecting needs.
type systemTime struct{ Site }

func (systemTime) Now() time.Time { return time.Now() }
