package ingest

import (
	"errors"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// roundWork bounds one commit, in rough microseconds, so that an alarm never
// waits long behind other sites' backlogs.
const (
	roundWork   = 40_000
	turnWork    = 400 // after which the next site is served; a burst of small messages can then share a row
	messageWork = 10
	siteWork    = 30
	eventWork   = 200
	valuesPerUs = 10
)

// maxDivided bounds the batches that wait decoded, at up to 15 MB each. Past
// it a batch is stored whole.
const maxDivided = 16

// item is a decoded message.
type item struct {
	site    string
	status  bool
	offline bool
	json    bool
	partial bool // more of its batch follows
	message wire.Message
	err     error
	batch   *wire.Batch // what to store; an empty one looks up a high-water mark

	standing *wire.Standing // set, with partial, for the check of a Present, which is no message
}

// A commit costs far more than a message in it, so a large fleet's scans gather
// for a while from the start of one commit to the next. Any other message cuts
// that short.
const (
	gatherPerSite = 5 * time.Microsecond
	gatherAtMost  = 50 * time.Millisecond
	gatherStep    = 5 * time.Millisecond
)

func (in *Ingest) gatherTime() time.Duration {
	return min(time.Duration(len(in.senders))*gatherPerSite, gatherAtMost)
}

// take gives the messages of the next commit.
func (in *Ingest) take() []item {
	clear(in.shares.events)
	round, work := in.takeWaiting(nil, 0)
	for len(round) > 0 && work < roundWork {
		patience := in.gatherTime()
		if slices.ContainsFunc(round, item.urgent) {
			patience = min(patience, gatherStep)
		}
		left := patience - time.Since(in.lastRound)
		if left < 2*time.Millisecond {
			break
		}
		time.Sleep(min(left, gatherStep))
		round, work = in.takeWaiting(round, work)
	}
	return round
}

func (it item) urgent() bool {
	b, ok := it.message.(*wire.Batch)
	return !ok || slices.ContainsFunc(b.Records, func(r wire.Record) bool { return r.Scan == nil || r.Alarm != nil })
}

// takeWaiting decodes waiting messages, a site at a time, up to a commit's worth.
func (in *Ingest) takeWaiting(round []item, work int) ([]item, int) {
	turn, turnEnds, now := "", 0, time.Now()
	for work < roundWork {
		stay := work < turnEnds
		site, m, ok := in.queue.pop(stay)
		if !ok {
			break
		}
		if site != turn || !stay {
			turn, turnEnds, work = site, work+turnWork, work+siteWork
		}
		if m.rest != nil {
			in.divided--
		}
		if !in.audience.Admits(site) { // revoked while this waited
			continue
		}
		it := in.divide(in.decode(site, m), m, in.shares.room(site, now))
		round = append(round, it)
		if in.shares.use(site, it.records()) {
			in.queue.rest(site, floodRest+in.gatherTime())
		}
		work += messageWork + len(m.payload)/100
		if it.err != nil {
			work += roundWork / 10 // it may have been inflated only to be refused
		}
		for _, r := range it.records() {
			work += recordWork(&r)
		}
	}
	return round, work
}

func recordWork(r *wire.Record) int {
	if r.Scan != nil {
		return 1 + len(r.Scan.Values)/valuesPerUs
	}
	return eventWork
}

func (it item) records() []wire.Record {
	switch m := it.message.(type) {
	case *wire.Batch:
		return m.Records
	case *wire.Present:
		return m.Records
	}
	return nil
}

// divide cuts a batch down to a commit's worth, and to so many events. The rest
// waits for the site's next turn.
func (in *Ingest) divide(it item, m inbound, events int) item {
	whole, ok := it.message.(*wire.Batch)
	if !ok || in.divided >= maxDivided {
		return it
	}
	n := 0
	for work := 0; n < len(whole.Records) && work < roundWork && events > 0; n++ {
		work += recordWork(&whole.Records[n])
		if whole.Records[n].Scan == nil {
			events--
		}
	}
	if n == len(whole.Records) {
		return it
	}
	rest := it
	rest.batch = &wire.Batch{Stream: whole.Stream, First: whole.First, Records: whole.Records[n:]}
	it.batch = &wire.Batch{Stream: whole.Stream, First: min(whole.First, whole.Records[n].Seq), Records: whole.Records[:n]}
	rest.message, it.message, it.partial, m.rest = rest.batch, it.batch, true, &rest
	in.queue.putBack(it.site, m)
	in.divided++
	return it
}

func (in *Ingest) decode(site string, m inbound) item {
	if m.rest != nil {
		return *m.rest
	}
	it := item{site: site, status: m.status}
	if in.senders[site] == nil {
		in.senders[site] = &sender{layouts: wire.Layouts{Common: &in.layouts}}
	}
	switch {
	case m.status:
		it.offline = wire.SaysOffline(m.payload)
	case wire.IsBinary(m.payload):
		it.message, it.err = wire.Decode(m.payload, &in.senders[site].layouts)
	default:
		it.batch, it.err = in.json.Decode(m.payload)
		if it.err == nil {
			it.message = it.batch
		}
		it.json = true
	}
	switch m := it.message.(type) {
	case *wire.Batch:
		it.batch = m
	case *wire.Present:
		it.batch = &wire.Batch{Stream: m.Stream}
	}
	if e, ok := errors.AsType[*wire.UnknownLayoutError](it.err); ok {
		it.batch, it.err = &wire.Batch{Stream: e.Stream}, nil
	}
	return it
}
