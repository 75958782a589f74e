package uplink

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// Batch sizes, in bytes as the outbox stores them. Scans shrink to a third
	// or less on the wire, so firstLimit takes about a second at 9600 bit/s.
	leastLimit = 1 << 10
	firstLimit = 3 << 10
	mostLimit  = 128 << 10

	// perLane is how many batches of a lane may be unacked. Of small ones there may be
	// up to mostPerLane, within smallBytes: about a second at 9600 bit/s. So on a link
	// with a long round trip, a third alarm does not wait for the first one's ack.
	perLane     = 2
	mostPerLane = 8
	smallBytes  = 1 << 10
	// queueTarget is how long a batch, and so a new alarm, may wait behind
	// other bytes on the link.
	queueTarget = 2 * time.Second
)

// flight is a batch that is not yet acked.
type flight struct {
	lane  outbox.Lane
	end   outbox.Position
	bytes int // as sent
	limit int // the limit that cut it short, or 0 if it took all there was
	at    time.Time
}

// window tracks unacked batches and sizes the next from their round trips.
type window struct {
	flights   []flight
	early     int // flights ended by an ack meant for another, whose own is still to come
	limit     int
	base      time.Duration // shortest round trip seen: the link's delay when empty
	roundTrip time.Duration // the latest
	progress  time.Time     // of the latest ack that ended the oldest flight
}

func newWindow() window { return window{limit: firstLimit, base: time.Hour} }

// restart forgets every flight.
func (w *window) restart(roundTrip time.Duration) {
	w.flights, w.early = nil, 0
	w.base = min(w.base, roundTrip)
	w.roundTrip = w.base
}

// Window is how many messages of a size a gateway leaves unacked in a lane.
func Window(bytes int) int { return min(max(smallBytes/max(bytes, 1), perLane), mostPerLane) }

func (w *window) hasRoom(lane outbox.Lane) bool {
	n, largest := 0, 0
	for _, f := range w.flights {
		if f.lane == lane {
			n, largest = n+1, max(largest, f.bytes, f.limit) // a backlog's batches are never small
		}
	}
	return n < Window(largest)
}

func (w *window) inFlightBytes() (n int) {
	for _, f := range w.flights {
		n += f.bytes
	}
	return n
}

// ackDeadline needs at least one flight. A link that has been quick is given
// less time, since its silence means that the cloud has gone.
func (w *window) ackDeadline(least time.Duration) time.Time {
	since := w.flights[0].at
	if w.progress.After(since) {
		since = w.progress
	}
	return since.Add(max(least/5, min(least, 20*w.roundTrip), 3*w.roundTrip))
}

// ack ends the flights that a covers. An ack that covers none, while its
// stream has some, is the cloud's answer to a batch that left a gap.
func (w *window) ack(a *wire.Ack, at time.Time) (stored, gap bool) {
	ended, waiting := 0, false
	// The cloud answers in order. Were any ack progress, frequent events
	// would keep the loss of the scans' batches from ever being noticed.
	if len(w.flights) > 0 && w.flights[0].end.Stream == a.Stream && w.flights[0].end.Seq <= a.Seq {
		w.progress = at
	}
	w.flights = slices.DeleteFunc(w.flights, func(f flight) bool {
		if f.end.Stream != a.Stream {
			return false
		}
		if f.end.Seq > a.Seq {
			waiting = true
			return false
		}
		ended++
		w.measure(f, at.Sub(f.at))
		return true
	})
	if ended > 0 {
		w.early += ended - 1
		return true, false
	}
	if w.early > 0 {
		w.early--
		return false, false
	}
	return false, waiting
}

// measure scales from the limit that f was cut to, not from the present one,
// so that two flights do not both apply the same lesson.
func (w *window) measure(f flight, roundTrip time.Duration) {
	w.roundTrip, w.base = roundTrip, min(w.base, roundTrip)
	if f.limit == 0 {
		return
	}
	queued := max(roundTrip-w.base, time.Millisecond)
	scale := float64(queueTarget) / float64(queued)
	if scale > 1 {
		// Grow warily: in a full window it would have waited perLane times as long.
		scale = max(1, min(float64(queueTarget)/perLane/float64(queued), 4))
	}
	w.limit = min(max(int(float64(f.limit)*scale), leastLimit), mostLimit)
}
