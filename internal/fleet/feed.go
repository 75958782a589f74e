package fleet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	gather    = 400 * time.Millisecond // readings wait this long to share a message
	minGap    = 20 * time.Millisecond  // between messages, however urgent
	heartbeat = 5 * time.Second        // longest silence

	maxEvents      = 200 // in one message; see fairShare
	maxBehind      = 512 // messages that a subscriber may lag by
	maxBehindBytes = 32 << 20
	maxSubscribers = 1000 // at once
)

// ErrCrowded refuses one subscriber too many.
var ErrCrowded = errors.New("too many live connections; try again later")

// Form is how a subscriber's messages are written.
type Form int

const (
	Plain Form = iota
	Compact
)

type header struct {
	Type   string        `json:"type"`
	Now    time.Time     `json:"now"`
	Events []store.Event `json:"events,omitzero"`
}

// A message is built with the fleet locked, and marshalled without.
type message interface{ add(s *site, of parts) }

func (form Form) message(h header) message {
	if form == Compact {
		return &compactMessage{header: h, Sites: []compactView{}}
	}
	return &plainMessage{header: h, Sites: []View{}}
}

type plainMessage struct {
	header
	Sites []View `json:"sites"`
}

func (m *plainMessage) add(s *site, of parts) { m.Sites = append(m.Sites, s.view(of)) }

// Subscription is one reader of the changes.
type Subscription struct {
	// Changes carries JSON messages. It is closed if the reader falls behind.
	Changes  <-chan []byte
	queue    chan []byte
	form     Form
	scope    auth.Scope
	audience audienceKey
	shown    map[string]bool // the sites that it has been sent, if its scope is limited; guarded by the fleet's lock
	sizes    []int           // of the messages that may still be in the queue
}

// offer queues a message, unless the reader is too far behind. It then ends the
// subscription, and frees what was waiting.
func (sub *Subscription) offer(text []byte) bool {
	sub.sizes = sub.sizes[len(sub.sizes)-len(sub.queue):]
	behind := 0
	for _, size := range sub.sizes {
		behind += size
	}
	if text != nil && len(sub.sizes) < maxBehind && behind <= maxBehindBytes {
		sub.sizes = append(sub.sizes, len(text))
		sub.queue <- text
		return true
	}
	close(sub.queue)
	for range sub.queue {
	}
	return false
}

// Subscribe returns a snapshot message, and a subscription that carries every
// change after it. The first changes may repeat what the snapshot shows. Both
// keep to the scope, and another snapshot comes when a site leaves it.
func (f *Fleet) Subscribe(form Form, scope auth.Scope, now time.Time) (snapshot []byte, sub *Subscription, err error) {
	queue := make(chan []byte, maxBehind)
	sub = &Subscription{Changes: queue, queue: queue, form: form, scope: scope, audience: audienceKey{form, scope.Key()}}
	f.mu.Lock()
	crowded := len(f.subscribers) >= maxSubscribers
	if !crowded {
		f.subscribers[sub] = true
	}
	var shown []string
	if !scope.All() {
		shown = f.within(scope)
		sub.shown = setOf(shown)
	}
	f.mu.Unlock()
	if crowded {
		return nil, nil, ErrCrowded
	}
	m := form.message(header{Type: "snapshot", Now: now.UTC()})
	f.each(func(s *site) {
		if _, found := slices.BinarySearch(shown, s.ID); found || scope.All() {
			m.add(s, allParts)
		}
	})
	snapshot, err = json.Marshal(m)
	if err != nil {
		f.Unsubscribe(sub)
		return nil, nil, err
	}
	return snapshot, sub, nil
}

// Unsubscribe ends a subscription.
func (f *Fleet) Unsubscribe(sub *Subscription) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.subscribers, sub)
}

// Announce passes new events to the subscribers.
func (f *Fleet) Announce(events ...store.Event) {
	if len(events) == 0 {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.events = append(f.events, events[max(0, len(events)-maxEvents):]...)
	if len(f.events) > 10*maxEvents {
		f.events = fairShare(f.events, 5*maxEvents)
	}
	f.hurry()
}

// fairShare keeps at most limit events, in their order. Each site keeps its newest,
// and those with the most give way first, so that a flood hides no other site's.
func fairShare(events []store.Event, limit int) []store.Event {
	if len(events) <= limit {
		return events
	}
	var (
		later = map[string]int{} // by site, how many of its events follow the one in hand
		ranks = make([]int, len(events))
		order = make([]int, 0, len(events))
	)
	for i, e := range slices.Backward(events) {
		ranks[i], order = later[e.Site], append(order, i)
		later[e.Site]++
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(ranks[a], ranks[b]) })
	kept := make([]store.Event, 0, limit)
	for _, i := range slices.Sorted(slices.Values(order[:limit])) {
		kept = append(kept, events[i])
	}
	return kept
}

// Run sends changes and notices silent sites until ctx ends.
func (f *Fleet) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the live feed", 2*time.Minute)
	defer loop.End()
	routine, beat := time.NewTicker(gather), time.NewTicker(heartbeat)
	defer routine.Stop()
	defer beat.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.urgent:
			f.send(time.Now(), partStatus, false)
			time.Sleep(minGap)
		case <-routine.C:
			f.send(time.Now(), allParts, false)
		case <-beat.C:
			f.expire(time.Now())
			loop.Round(nil)
			f.send(time.Now(), allParts, true)
		}
	}
}

// expire disconnects the sites that have been silent too long.
func (f *Fleet) expire(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, s := range f.sites {
		if s.connected && now.UnixMilli()-s.Heard > s.patience.Milliseconds() {
			s.connected = false
			f.mark(s, partLink)
		}
	}
}

// send reports the waiting events and the sites in which one of the parts
// `due` changed. Only Run calls it, so it alone writes to the queues.
func (f *Fleet) send(now time.Time, due parts, evenIfEmpty bool) {
	f.mu.Lock()
	audiences := f.audiences(now)
	f.events = nil
	f.changed = slices.DeleteFunc(f.changed, func(s *site) bool {
		if s.changed&due == 0 {
			return false
		}
		for _, a := range audiences {
			a.tell(s)
		}
		s.changed = 0
		return true
	})
	for _, a := range audiences {
		f.takeBack(a, now)
	}
	f.mu.Unlock()
	for _, a := range audiences {
		if a.news || evenIfEmpty {
			f.deliver(a, a.change)
		}
		if a.snapshot != nil {
			f.deliver(a, a.snapshot)
		}
	}
}

func (f *Fleet) deliver(a *audience, m message) {
	text, _ := json.Marshal(m) // without one, offer ends the subscription
	a.readers = slices.DeleteFunc(a.readers, func(sub *Subscription) bool {
		ended := !sub.offer(text)
		if ended {
			f.Unsubscribe(sub)
		}
		return ended
	})
}
