package ingest

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
)

// Each change at a site has all its active alarms and assets read again and
// sent to the dashboards. A site with very many then rests, so that it takes
// a small share of the time however it sends, and its changes come together.
const (
	manyEntries  = 250
	restPerEntry = 50 * time.Microsecond
)

// restAfter is how long a site is not served after a commit.
func restAfter(r store.Receipt) time.Duration {
	var entries int
	if r.Status != nil {
		entries = len(r.Status.Alarms) + len(r.Status.Assets)
	}
	if r.Alarms != nil {
		entries = max(entries, len(r.Alarms.Active))
	}
	if entries < manyEntries {
		return 0
	}
	return time.Duration(entries) * restPerEntry
}

// rest keeps a site's messages waiting for d, unless it is resting already.
func (q *queue) rest(site string, d time.Duration) {
	if d == 0 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.resting[site] {
		return
	}
	q.resting[site] = true
	if i := slices.Index(q.turns, q.sites[site]); i >= 0 {
		q.turns, q.served = slices.Delete(q.turns, i, i+1), q.served && i > 0
	}
	time.AfterFunc(d, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		delete(q.resting, site)
		if s := q.sites[site]; s != nil {
			q.enter(s)
		}
	})
}
