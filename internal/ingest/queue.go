package ingest

import (
	"slices"
	"sync"
)

// Bounds on what waits for the database. Past them a message is dropped, and
// its sender repeats it for want of an ack.
const (
	maxSiteBytes = 8 << 20
	maxAllBytes  = 256 << 20
	// smallQueue is what any site may hold even when the whole is full, so
	// that a few flooding sites cannot keep the others' alarms out.
	smallQueue = 16 << 10
	overhead   = 64 // counted for each message, so that empty ones are bounded too
)

type inbound struct {
	status  bool // from the status topic
	payload []byte
	rest    *item // what is left of the payload's batch, if part has been stored
}

func (m inbound) size() int { return len(m.payload) + overhead }

type siteQueue struct {
	site     string
	messages []inbound
	bytes    int
}

// queue keeps each site's messages in order and serves the sites in turn.
type queue struct {
	mu      sync.Mutex
	sites   map[string]*siteQueue // those with messages waiting
	turns   []*siteQueue
	resting map[string]bool // left out of turns
	served  bool            // the first of turns has had a message taken
	bytes   int
	ready   chan struct{}
}

func newQueue() *queue {
	return &queue{sites: map[string]*siteQueue{}, resting: map[string]bool{}, ready: make(chan struct{}, 1)}
}

// push reports whether there was room.
func (q *queue) push(site string, m inbound) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	s := q.sites[site]
	if s == nil {
		s = &siteQueue{site: site}
	}
	if after := s.bytes + m.size(); after > maxSiteBytes || after > smallQueue && q.bytes+m.size() > maxAllBytes {
		return false
	}
	if len(s.messages) == 0 {
		q.enter(s)
	}
	s.messages, s.bytes, q.bytes = append(s.messages, m), s.bytes+m.size(), q.bytes+m.size()
	return true
}

// enter gives a turn to a site that has messages waiting.
func (q *queue) enter(s *siteQueue) {
	q.sites[s.site] = s
	if q.resting[s.site] {
		return
	}
	q.turns = append(q.turns, s)
	q.signal()
}

func (q *queue) signal() {
	select {
	case q.ready <- struct{}{}:
	default:
	}
}

// putBack returns a message to the head of its site's queue, whatever the bounds.
func (q *queue) putBack(site string, m inbound) {
	q.mu.Lock()
	defer q.mu.Unlock()
	s := q.sites[site]
	if s == nil {
		s = &siteQueue{site: site}
		q.enter(s)
	}
	s.messages, s.bytes, q.bytes = slices.Insert(s.messages, 0, m), s.bytes+m.size(), q.bytes+m.size()
}

// pop takes the oldest message of the site whose turn it is. The turn passes on
// unless stay is set and the last message came from a site that has more.
func (q *queue) pop(stay bool) (site string, m inbound, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.served && !stay {
		q.turns = append(q.turns[1:], q.turns[0])
	}
	if len(q.turns) == 0 {
		return "", inbound{}, false
	}
	s := q.turns[0]
	m, s.messages[0] = s.messages[0], inbound{}
	s.messages, s.bytes, q.bytes = s.messages[1:], s.bytes-m.size(), q.bytes-m.size()
	q.served = len(s.messages) > 0
	if !q.served {
		q.turns = q.turns[1:]
		delete(q.sites, s.site)
	}
	return s.site, m, true
}
