package ingest

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// A site that floods would fill every commit, and each other site's alarm would
// wait for two full ones. So while others are sending, a site gets a share of a
// commit's events and then rests, longer in a large fleet, which leaves less time
// to spare. Alone, it has the whole commit.
const (
	shareOfEvents = 20
	floodRest     = 10 * time.Millisecond // beyond the time for which scans gather
	aloneAfter    = 2 * time.Second
)

// shares counts each site's events in the commit that is being gathered.
type shares struct {
	events   map[string]int
	lastSite string
	lastTurn time.Time // when a message last came from another site than the one before
	alone    bool
}

// room is how many more events the site whose message is in hand may add: at least one.
func (s *shares) room(site string, now time.Time) int {
	if site != s.lastSite && s.lastSite != "" {
		s.lastTurn = now
	}
	s.lastSite, s.alone = site, now.Sub(s.lastTurn) > aloneAfter
	if s.alone {
		return wire.MaxRecords
	}
	return max(1, shareOfEvents-s.events[site])
}

// use counts the events among records, and reports whether the site has had its share.
func (s *shares) use(site string, records []wire.Record) (spent bool) {
	for i := range records {
		if records[i].Scan == nil {
			s.events[site]++
		}
	}
	return !s.alone && s.events[site] >= shareOfEvents
}
