package ingest

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The first gateways send no wire.Standing. Their Present, brought up to date by
// the events that follow it, says the same, and the cloud mends by that.

// presentWait leaves a gateway that has just started time for its first polls.
const presentWait = 5 * time.Second

// presentOwed is a Present that the stored alarms and states have yet to be checked against.
type presentOwed struct {
	stream  string
	seq     uint64
	records []wire.Record
	due     time.Time // zero until the stream is stored up to seq
}

// notePresent follows a site's messages once they are committed.
func (in *Ingest) notePresent(it item, r store.Receipt, now time.Time) {
	if p, ok := it.message.(*wire.Present); ok && !p.States {
		in.presents[it.site] = &presentOwed{stream: p.Stream, seq: p.Seq, records: eventsAfter(nil, p.Records, 0)}
	} else if ok || it.offline {
		delete(in.presents, it.site)
	}
	p := in.presents[it.site]
	if p == nil || it.batch == nil {
		return
	}
	if r.Stream == p.stream {
		p.records = eventsAfter(p.records, r.Stored, p.seq+1)
		if p.due.IsZero() && r.Acked >= p.seq {
			p.due = now.Add(presentWait)
		}
	} else if !p.due.IsZero() && len(eventsAfter(nil, r.Stored, 0)) > 0 {
		delete(in.presents, it.site) // another run has begun
	}
	if len(p.records) > wire.MaxRecords {
		delete(in.presents, it.site)
	}
}

// eventsAfter appends the alarms and states among records from a number on.
func eventsAfter(events, records []wire.Record, from uint64) []wire.Record {
	for _, r := range records {
		if r.Seq >= from && (r.Alarm != nil || r.State != nil) {
			events = append(events, r)
		}
	}
	return events
}

// presentsDue takes those that are to be checked now.
func (in *Ingest) presentsDue(now time.Time) (round []item) {
	for site, p := range in.presents {
		if p.due.IsZero() || now.Before(p.due) {
			continue
		}
		delete(in.presents, site)
		if in.audience.Admits(site) {
			batch := &wire.Batch{Stream: p.stream}
			round = append(round, item{site: site, partial: true, message: batch, batch: batch, standing: wire.StandingOf(p.records)})
		}
	}
	return round
}
