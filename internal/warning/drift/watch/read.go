package watch

import (
	"context"
	"errors"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/drift"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// unknownHold is how long a reading stands if its site does not say how often
// it comes.
const unknownHold = hour / 4

// Source names an asset and two points of its site.
type Source struct {
	Asset store.Ref
	Y, X  wire.PointInfo
}

// hold is how long a reading of p stands. It allows for a late poll.
func hold(p wire.PointInfo) int64 {
	if p.Every > 0 {
		return int64(min(1500*p.Every+5000, 7*day))
	}
	return unknownHold
}

// Read gives the evidence that the store holds for span.
func (s Source) Read(ctx context.Context, db *store.Store, span indices.Span) (drift.Evidence, error) {
	var pairing *drift.Pairing
	err := db.Histories(ctx, []store.Ref{s.Asset}, span, func(h indices.History) { pairing = drift.NewPairing(h, span) })
	series := func(p wire.PointInfo, span indices.Span, take func(int64, reading.Value)) error {
		return db.Series(ctx, s.Asset.Site, p.Name, span, func(r store.Reading) bool {
			take(r.T, r.Value)
			return true
		})
	}
	leader, follower, xLeads := s.Y, s.X, s.X.Every > s.Y.Every
	if xLeads {
		leader, follower = s.X, s.Y
	}
	if err == nil {
		err = series(leader, span, pairing.Lead)
	}
	if err == nil && !pairing.Empty() {
		err = series(follower, indices.Span{From: span.From - hold(follower), To: span.To}, pairing.Follow)
	}
	if errors.Is(err, store.ErrNotFound) { // described, but not yet reported
		return drift.Evidence{}, nil
	} else if err != nil {
		return drift.Evidence{}, err
	}
	return pairing.Evidence(hold(follower), xLeads), nil
}
