package install

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// Sizes of a piece, in bytes. The first takes under a second at 9600 bit/s.
	leastPiece = 256
	firstPiece = 512
	// pieceTime is how long a piece may keep the link from an ack or an order.
	pieceTime = time.Second

	leastPatience = 10 * time.Second
	mostPatience  = 5 * time.Minute
)

// pieceSizer sizes each piece from the last one's round trip. One is asked for at a time.
type pieceSizer struct {
	size     int
	base     time.Duration // the shortest round trip: the link's delay when empty
	patience time.Duration // before an ask is repeated
}

func newPieceSizer() pieceSizer {
	return pieceSizer{size: firstPiece, base: time.Hour, patience: leastPatience}
}

// got takes n bytes that came a round trip after the ask. idle is the round
// trip of a message of next to no length.
func (p *pieceSizer) got(n int, roundTrip, idle time.Duration) {
	p.base = min(p.base, roundTrip, idle)
	p.patience = min(max(leastPatience, 4*roundTrip), mostPatience)
	fits := float64(n) * float64(pieceTime) / float64(max(roundTrip-p.base, time.Millisecond))
	p.size = int(max(min(fits, 2*float64(p.size), wire.MaxUpdatePiece), leastPiece))
}

func (p *pieceSizer) lost() {
	p.size, p.patience = min(p.size, firstPiece), min(2*p.patience, mostPatience)
}
