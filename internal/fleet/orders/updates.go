package orders

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/fleet/change"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// MaxDownloads is how many sites may be fetching an update at once.
	MaxDownloads = 50
	// turnPatience is how long a site keeps its turn without asking for a piece.
	// An offer is repeated after it, and then after doubling times up to longestWait.
	turnPatience = 2 * time.Minute
	// turnsEvery keeps a fleet that reconnects from causing a pass for each site.
	turnsEvery    = 200 * time.Millisecond
	progressEvery = 2 * time.Second
	maxUpdateBody = 16 << 10 // bytes; room for a reason
)

// Updater offers update files to sites by turns, and serves their pieces. All
// that a successor needs is in the database or at the sites. It is safe for
// concurrent use.
type Updater struct {
	store     UpdateStore
	fleet     *fleet.Fleet
	send      Sender
	log       *slog.Logger
	wake      chan struct{}
	uploading chan struct{} // has room for one

	mu      sync.Mutex
	open    map[string]*offer // by site; only Run changes it
	mail    map[*offer]mail
	arrived map[*offer]bool
	stale   bool // the database has changed

	// Only Run touches these.
	turns   map[*offer]time.Time // when each runs out
	unsaved map[*offer]bool
	passAt  time.Time // of the next pass over the offers
}

// offer is one that has no outcome yet. Token never changes; the rest is Run's.
type offer struct {
	change.Offer
	head []byte
	next time.Time // of its repeat
	wait time.Duration
}

// mail is the last that a site said of its offer, which replaces anything before.
type mail struct {
	wire.UpdateAsk
	Status, Reason string
}

// NewUpdater picks up the offers that were open when the cloud last stopped.
func NewUpdater(ctx context.Context, s UpdateStore, f *fleet.Fleet, send Sender, log *slog.Logger) (*Updater, error) {
	u := &Updater{
		store: s, fleet: f, send: send, log: log, wake: make(chan struct{}, 1), uploading: make(chan struct{}, 1),
		mail: map[*offer]mail{}, arrived: map[*offer]bool{}, turns: map[*offer]time.Time{}, unsaved: map[*offer]bool{},
	}
	return u, u.load(ctx)
}

func (u *Updater) load(ctx context.Context) error {
	offers, files, err := u.store.OpenOffers(ctx)
	if err != nil {
		return err
	}
	heads := map[int64][]byte{}
	for _, f := range files {
		heads[f.ID] = f.Head
	}
	open := map[string]*offer{}
	for _, o := range offers {
		open[o.Site] = u.open[o.Site]
		if open[o.Site] == nil || open[o.Site].Token != o.Token {
			open[o.Site] = &offer{Offer: o, head: heads[o.Update]}
		}
	}
	u.tell(func() { u.open = open })
	u.passAt = time.Time{}
	return nil
}

// tell makes a change under the lock, and has Run look at it.
func (u *Updater) tell(change func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	change()
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

// Changed says that offers have been made or cancelled in the store.
func (u *Updater) Changed() { u.tell(func() { u.stale = true }) }

// Online says that a site has connected.
func (u *Updater) Online(site string) {
	u.tell(func() {
		if o := u.open[site]; o != nil {
			u.arrived[o] = true
		}
	})
}

// Stored completes ingest.Observer.
func (u *Updater) Stored(string, store.Receipt) {}

// Control takes a message from a site, and returns at once.
func (u *Updater) Control(site string, c *wire.Control) {
	var m mail
	asks := c.Kind == wire.ControlUpdateAsk
	if !asks && c.Kind != wire.ControlUpdateStatus || len(c.Body) > maxUpdateBody || json.Unmarshal(c.Body, &m) != nil || asks != (m.Status == "") {
		return
	}
	known := false
	u.tell(func() {
		if o := u.open[site]; o != nil && o.Token == m.ID {
			u.mail[o], known = m, true
		}
	})
	if asks && !known {
		u.stop(site, m.ID)
	}
}

func (u *Updater) stop(site, token string) {
	u.send(site, wire.UpdateControl(wire.ControlUpdateStop, wire.UpdateStop{ID: token}))
}

// Run works until ctx ends.
func (u *Updater) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the serving of updates", 5*time.Minute)
	defer loop.End()
	turns, progress := time.NewTicker(turnsEvery), time.NewTicker(progressEvery)
	defer turns.Stop()
	defer progress.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-u.wake:
			err = u.readMail(ctx, time.Now())
		case <-turns.C:
			u.pass(time.Now())
		case <-progress.C:
			err = cmp.Or(u.readMail(ctx, time.Now()), u.saveProgress(ctx))
			loop.Round(err)
		}
		if err != nil && ctx.Err() == nil {
			u.log.Error("cannot serve an update; it will be tried again", "error", err)
		}
	}
}

func (u *Updater) readMail(ctx context.Context, now time.Time) (err error) {
	u.mu.Lock()
	stale, arrived, mails := u.stale, u.arrived, u.mail
	u.stale, u.arrived, u.mail = false, map[*offer]bool{}, map[*offer]mail{}
	u.mu.Unlock()
	if stale {
		if err = u.load(ctx); err != nil {
			u.mu.Lock()
			u.stale = true // without waking Run, which would spin
			u.mu.Unlock()
		}
	}
	for o := range arrived {
		o.next, o.wait, u.passAt = now, 0, now
	}
	for o, m := range mails {
		switch {
		case u.open[o.Site] != o:
			u.stop(o.Site, o.Token)
		case m.Status == "":
			err = cmp.Or(u.serve(ctx, o, m.UpdateAsk, now), err)
		case m.Status == wire.UpdateOnTrial || change.Offer{Status: m.Status}.Ended():
			_, failed := u.advance(ctx, o, m.Status, wire.CleanText(m.Reason))
			err = cmp.Or(failed, err)
		}
	}
	return err
}

// serve answers an ask.
func (u *Updater) serve(ctx context.Context, o *offer, ask wire.UpdateAsk, now time.Time) error {
	piece := wire.UpdatePiece{ID: o.Token, At: ask.At}
	switch {
	case ask.At == o.Packed:
		// The database decides, so that a cancellation that succeeded always holds.
		o.Received = ask.At
		if open, err := u.advance(ctx, o, change.OfferInstalling, ""); err != nil {
			return err
		} else if !open {
			u.stop(o.Site, o.Token)
			return nil
		}
	case ask.At < 0 || ask.At > o.Packed || ask.Length < 1:
		return nil
	case !u.takeTurn(o, now):
		u.stop(o.Site, o.Token)
		o.next = now
		return nil
	default:
		var err error
		piece.Data, err = u.store.UpdatePiece(ctx, o.Update, ask.At, min(ask.Length, wire.MaxUpdatePiece))
		if err != nil && !errors.Is(err, store.ErrNotFound) { // an empty piece has the site refuse the file
			return err
		}
		o.Status, o.Received, u.unsaved[o] = change.OfferDownloading, ask.At, true
	}
	o.next, o.wait = now.Add(turnPatience), 0
	u.send(o.Site, piece.Control())
	return nil
}

// advance stores a status that ends the site's turn, and reports whether the offer was still open.
func (u *Updater) advance(ctx context.Context, o *offer, status, reason string) (bool, error) {
	next := o.Offer
	next.Status, next.Reason = status, reason
	open, events, err := u.store.AdvanceOffers(ctx, next)
	if err != nil {
		return false, err
	}
	u.fleet.Announce(events...)
	o.Status, u.passAt = status, time.Time{}
	delete(u.turns, o)
	delete(u.unsaved, o)
	if open == 0 || next.Ended() {
		u.tell(func() { delete(u.open, o.Site) })
	}
	return open > 0, nil
}

func (u *Updater) saveProgress(ctx context.Context) error {
	if len(u.unsaved) == 0 {
		return nil
	}
	var offers []change.Offer
	for o := range u.unsaved {
		offers = append(offers, o.Offer)
	}
	clear(u.unsaved)
	_, _, err := u.store.AdvanceOffers(ctx, offers...)
	return err
}

// takeTurn begins or extends a site's turn, if there is room.
func (u *Updater) takeTurn(o *offer, now time.Time) bool {
	if _, has := u.turns[o]; !has && len(u.turns) >= MaxDownloads {
		return false
	}
	u.turns[o] = now.Add(turnPatience)
	return true
}

// pass sends the offers that are due and have room, those furthest on first.
func (u *Updater) pass(now time.Time) {
	if now.Before(u.passAt) {
		return
	}
	u.passAt = now.Add(lookEvery)
	for o, until := range u.turns {
		if now.After(until) || u.open[o.Site] != o || !u.fleet.Connected(o.Site) {
			delete(u.turns, o)
		}
	}
	var due []*offer
	for site, o := range u.open {
		if !now.Before(o.next) && u.fleet.Connected(site) {
			due = append(due, o)
		}
	}
	// A site that never answers goes last, or a few could keep all the turns.
	slices.SortFunc(due, func(a, b *offer) int {
		return cmp.Or(cmp.Compare(a.wait, b.wait), cmp.Compare(b.Received, a.Received), cmp.Compare(a.Site, b.Site))
	})
	for _, o := range due {
		if o.Status == change.OfferInstalling || o.Status == wire.UpdateOnTrial || u.takeTurn(o, now) {
			u.send(o.Site, wire.UpdateControl(wire.ControlUpdateOffer, wire.UpdateOffer{ID: o.Token, Head: o.head}))
			o.wait = min(max(turnPatience, 2*o.wait), longestWait)
			o.next = now.Add(o.wait)
		}
	}
}
