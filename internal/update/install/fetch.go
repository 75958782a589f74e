package install

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/update"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	maxWaiting = 8  // messages from the cloud; what is dropped comes again
	maxOfferID = 64 // bytes
	// maxYield keeps a site whose events never pause from never being updated.
	maxYield = 10 * time.Second
)

// Link is the gateway's connection, as a Fetcher needs it.
type Link interface {
	// Send passes a message to the cloud, or drops it if that is out of reach.
	Send(*wire.Control)
	// Busy reports whether events are waiting for their ack.
	Busy() bool
	// RoundTrip is how long the cloud last took to answer a Hello.
	RoundTrip() time.Duration
}

// Fetcher answers the cloud's offers, and downloads those that it may take.
type Fetcher struct {
	program *Program // nil if this process cannot be replaced
	keys    []update.Key
	limit   time.Duration // of a trial
	link    Link
	log     *slog.Logger
	space   func(path string) (free, size int64)
	inbox   chan *wire.Control

	// Only Run touches these.
	refused wire.UpdateStatus // the last refusal, so that it is paid for once
	*download
}

// download is an offer that is being fetched.
type download struct {
	id         string
	part       *part
	unpacked   *binary
	pieceSizer pieceSizer
	asked      time.Time // zero if no ask is unanswered
	repeated   bool      // so an answer may be to an earlier ask, and its round trip means nothing
	due        time.Time // of the next ask
}

// NewFetcher takes the keys and the trial's limit from the site file. With a
// nil Program it refuses every offer.
func NewFetcher(p *Program, keys []update.Key, limit time.Duration, link Link, log *slog.Logger) *Fetcher {
	return &Fetcher{program: p, keys: keys, limit: limit, link: link, log: log, space: disk.Space, inbox: make(chan *wire.Control, maxWaiting)}
}

// Control takes an offer, a piece or a stop. It never blocks.
func (f *Fetcher) Control(m *wire.Control) {
	select {
	case f.inbox <- m:
	default:
	}
}

// Run returns true once an update awaits its trial: the gateway should then
// stop, and Launch again. It returns false when ctx ends.
func (f *Fetcher) Run(ctx context.Context) bool {
	defer f.pause()
	for {
		var due <-chan time.Time
		if f.download != nil {
			due = time.After(f.ask(time.Now()))
		}
		select {
		case <-ctx.Done():
			return false
		case <-due:
		case m := <-f.inbox:
			if f.receive(m) {
				return true
			}
		}
	}
}

// ask asks for the next piece if that is due, and says when to look again.
func (f *Fetcher) ask(now time.Time) time.Duration {
	if now.Before(f.due) {
		return f.due.Sub(now)
	}
	if f.link.Busy() && now.Sub(f.due) < maxYield {
		return lookEvery
	}
	f.repeated = !f.asked.IsZero()
	if f.repeated {
		f.pieceSizer.lost()
	}
	length := int(min(int64(f.pieceSizer.size), f.part.wanted()))
	f.link.Send(wire.UpdateControl(wire.ControlUpdateAsk, wire.UpdateAsk{ID: f.id, At: f.part.have, Length: length}))
	f.asked, f.due = now, now.Add(f.pieceSizer.patience)
	return f.pieceSizer.patience
}

func (f *Fetcher) receive(m *wire.Control) (ready bool) {
	switch m.Kind {
	case wire.ControlUpdateOffer:
		var offer wire.UpdateOffer
		_ = json.Unmarshal(m.Body, &offer)
		if offer.ID != "" && len(offer.ID) <= maxOfferID { // a bad head is refused below
			f.offered(offer)
		}
	case wire.ControlUpdateStop:
		var stop wire.UpdateStop
		if json.Unmarshal(m.Body, &stop) == nil && f.fetching(stop.ID) {
			f.pause()
		}
	case wire.ControlUpdatePiece:
		piece, err := wire.ParseUpdatePiece(m.Body)
		if err != nil || !f.fetching(piece.ID) || piece.At != f.part.have {
			return false // a repeat, or for an earlier offer
		}
		ready, err = f.take(piece.Data)
		if err != nil {
			f.refuse(piece.ID, err)
		}
	}
	return ready
}

func (f *Fetcher) fetching(id string) bool { return f.download != nil && f.id == id }

func (f *Fetcher) tell(s wire.UpdateStatus) {
	f.link.Send(wire.UpdateControl(wire.ControlUpdateStatus, s))
}

func (f *Fetcher) offered(offer wire.UpdateOffer) {
	p := f.program
	switch {
	case f.fetching(offer.ID): // one end has reconnected, so an ask may have been lost
		f.pieceSizer, f.due = newPieceSizer(), time.Now()
	case f.refused.ID == offer.ID:
		f.tell(f.refused)
	case p == nil:
		f.refuse(offer.ID, errors.New("this gateway is part of another program, and cannot replace itself"))
	case p.state.Outcome != nil && p.state.Outcome.ID == offer.ID:
		f.tell(*p.state.Outcome)
	case p.OnTrial():
		if p.state.Trial.Offer == offer.ID { // any other comes again after the trial
			f.tell(wire.UpdateStatus{ID: offer.ID, Status: wire.UpdateOnTrial})
		}
	default:
		f.pause()
		if err := f.accept(offer); err != nil {
			f.refuse(offer.ID, err)
		}
	}
}

// accept makes every check that needs none of the binary.
func (f *Fetcher) accept(offer wire.UpdateOffer) error {
	head, err := update.ReadHead(bytes.NewReader(offer.Head))
	if err != nil {
		return err
	}
	if update.Same(head.Version, f.program.version) && head.Platform == update.Platform {
		f.tell(wire.UpdateStatus{ID: offer.ID, Status: wire.UpdateInstalled, Reason: "the gateway already ran this version"})
		return nil
	}
	if err := head.Admit(f.keys, update.Platform, f.program.version); err != nil {
		return err
	}
	part, err := openPart(f.program.folder, head, f.space)
	if err != nil {
		return err
	}
	f.log.Info("fetching an update", "version", head.Version, "bytes", head.Packed, "from", part.have)
	f.download = &download{id: offer.ID, part: part, pieceSizer: newPieceSizer(), due: time.Now()}
	return f.unpackIfWhole()
}

// take adds a piece. The empty one at the end is the cloud's leave to install,
// which also shows that the link works as the trial begins.
func (f *Fetcher) take(data []byte) (ready bool, err error) {
	if f.unpacked != nil {
		err := f.program.schedule(trial{binary: *f.unpacked, Offer: f.id, Limit: f.limit})
		return err == nil, err
	}
	if len(data) == 0 || int64(len(data)) > f.part.wanted() {
		return false, fmt.Errorf("the cloud's copy of the update file is cut short or damaged at byte %d", f.part.have)
	}
	if !f.asked.IsZero() && !f.repeated {
		f.pieceSizer.got(len(data), time.Since(f.asked), f.link.RoundTrip())
	}
	if err := f.part.add(data); err != nil {
		return false, err
	}
	f.asked, f.due = time.Time{}, time.Now()
	return false, f.unpackIfWhole()
}

func (f *Fetcher) unpackIfWhole() error {
	if f.part.wanted() > 0 {
		return nil
	}
	b, err := f.part.unpack()
	if err == nil {
		f.unpacked = &b
	}
	return err
}

// pause keeps what has arrived for a later offer of the same file.
func (f *Fetcher) pause() {
	if f.download != nil {
		f.part.file.Close()
		f.program.folder.tidy(f.program.state)
		f.download = nil
	}
}

func (f *Fetcher) refuse(id string, cause error) {
	if f.fetching(id) {
		f.part.discard()
		f.pause()
	}
	f.log.Warn("refused an update", "reason", cause)
	f.refused = wire.UpdateStatus{ID: id, Status: wire.UpdateRefused, Reason: wire.CleanText(cause.Error())}
	f.tell(f.refused)
}

// schedule has the next Launch try a binary.
func (p *Program) schedule(t trial) error {
	s := p.state
	s.Trial = &t
	if s.Current == nil {
		s.Installed = p.version
	}
	if err := p.folder.save(s); err != nil {
		return err
	}
	p.state = s
	return nil
}
