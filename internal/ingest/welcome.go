package ingest

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// welcome answers a Hello, once the site's earlier messages are committed, or
// is nil. The database may have been restored before any start, so each Ingest
// has a life of its own, on seeing which a gateway asks for its marks.
func (in *Ingest) welcome(ctx context.Context, site string, h *wire.Hello) []byte {
	marks, err := in.store.Marks(ctx, site, h.Streams)
	if err != nil {
		in.log.Debug("cannot read a site's marks; it will ask again", "site", site, "error", err)
		return nil
	}
	if in.life == 0 {
		in.life = 1 + rand.Uint64N(1<<28-1) // four bytes on the wire
	}
	return wire.Encode(&wire.Welcome{Nonce: h.Nonce, Time: time.Now(), Life: in.life, Marks: marks}, nil)
}
