// Package ingest takes the sites' messages, stores their records in shared
// commits, and acks each batch once it is on disk.
package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// complainEvery limits how often one site's unreadable messages are logged.
const complainEvery = time.Minute

// Observer hears of what the sites do, after the fleet has. Its methods run on
// the path to the database and must return at once.
type Observer interface {
	// Online says that a site has connected and can hear its down topic.
	Online(site string)
	// Stored says that a batch is on disk. Neither it nor its records may be changed.
	Stored(site string, r store.Receipt)
}

// Ingest is the path from the broker to the database.
type Ingest struct {
	store   *store.Store
	fleet   *fleet.Fleet
	log     *slog.Logger
	queue   *queue
	dropped atomic.Int64

	publish func(site string, payload []byte)
	inJSON  sync.Map // the sites whose last records were JSON

	// Only Run touches these.
	observers []Observer
	senders   map[string]*sender
	failing   bool
	divided   int // batches that are partly stored
}

type sender struct {
	layouts    wire.Layouts
	complained time.Time
	json       bool
	arriving   bool // connected, but has yet to show which form it speaks
}

// New makes an Ingest that queues messages until Run is called.
func New(s *store.Store, f *fleet.Fleet, log *slog.Logger) *Ingest {
	return &Ingest{store: s, fleet: f, log: log, queue: newQueue(), senders: map[string]*sender{}}
}

// Receive takes a message from a site's up or status topic, and keeps payload.
// It never blocks.
func (in *Ingest) Receive(site string, status bool, payload []byte) {
	if !in.fleet.Admits(site) {
		in.log.Debug("message from a site that is not registered, or is revoked", "site", site)
		return
	}
	// One byte too many is enough to have it refused.
	if len(payload) > wire.MaxMessage {
		payload = append([]byte(nil), payload[:wire.MaxMessage+1]...)
	}
	if !in.queue.push(site, inbound{status: status, payload: payload}) {
		in.dropped.Add(1)
	}
}

// AnswerThrough sets the way back to the sites. It comes before Run and Send.
func (in *Ingest) AnswerThrough(publish func(site string, payload []byte)) { in.publish = publish }

// Send gives a site an order, in the form that it speaks.
func (in *Ingest) Send(site string, c *wire.Control) {
	if _, json := in.inJSON.Load(site); json {
		in.publish(site, fmt.Appendf(nil, `{%q:%s}`, c.Kind, c.Body))
	} else {
		in.publish(site, wire.Encode(c, nil))
	}
}

// Run stores what arrives until ctx ends.
func (in *Ingest) Run(ctx context.Context, observers ...Observer) {
	in.observers = observers
	report := time.NewTicker(complainEvery)
	defer report.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-report.C:
			if n := in.dropped.Swap(0); n > 0 {
				in.log.Warn("messages came faster than they could be stored; their senders will repeat them", "dropped", n)
			}
		case <-in.queue.ready:
			for round := in.take(); len(round) > 0 && ctx.Err() == nil; round = in.take() {
				in.commit(ctx, round)
			}
		}
	}
}

// commit stores a round and answers it. If that fails nothing is answered,
// and each site is tried alone in case one of them was the cause.
func (in *Ingest) commit(ctx context.Context, round []item) {
	var deliveries []store.Delivery
	for _, it := range round {
		if it.batch != nil {
			deliveries = append(deliveries, store.Delivery{Site: it.site, Batch: it.batch})
		}
	}
	var receipts []store.Receipt
	now := time.Now()
	if len(deliveries) > 0 {
		var err error
		if receipts, err = in.store.Append(ctx, now, deliveries); err != nil {
			in.retryApart(ctx, round, err)
			return
		}
		if in.failing {
			in.log.Info("storing records again")
			in.failing = false
		}
	}
	for _, it := range round {
		var receipt store.Receipt
		if it.batch != nil {
			receipt, receipts = receipts[0], receipts[1:]
		}
		in.answer(ctx, it, receipt, now)
	}
}

func (in *Ingest) retryApart(ctx context.Context, round []item, cause error) {
	if ctx.Err() != nil {
		return
	}
	bySite := map[string][]item{}
	for _, it := range round {
		bySite[it.site] = append(bySite[it.site], it)
	}
	if len(bySite) > 1 {
		for _, items := range bySite {
			in.commit(ctx, items)
		}
	} else if !in.failing {
		in.log.Error("cannot store records; they stay with their senders", "site", round[0].site, "error", cause)
		in.failing = true
	}
}

func (in *Ingest) answer(ctx context.Context, it item, receipt store.Receipt, now time.Time) {
	if it.offline {
		in.fleet.Offline(it.site)
		return
	}
	if in.heard(it, now) {
		defer func() { // after the Welcome, which sets the clock that orders expire by
			for _, o := range in.observers {
				o.Online(it.site)
			}
		}()
	}
	switch m := it.message.(type) {
	case *wire.Batch:
		in.fleet.Stored(it.site, m.Stream, receipt, now)
		switch {
		case it.partial: // a message gets one answer
		case it.json:
			in.publish(it.site, wire.AckJSON(m.Stream, receipt.Acked))
		default:
			in.publish(it.site, wire.Encode(&wire.Ack{Stream: m.Stream, Seq: receipt.Acked}, nil))
		}
		for _, o := range in.observers {
			o.Stored(it.site, receipt)
		}
	case *wire.Hello:
		in.fleet.Hello(it.site, m)
		in.publish(it.site, wire.Encode(&wire.Welcome{Nonce: m.Nonce, Time: time.Now()}, nil))
	case *wire.Present:
		in.fleet.Present(it.site, m, receipt.Acked, now)
	case nil:
		if it.batch != nil {
			in.publish(it.site, wire.Encode(&wire.Ack{Stream: it.batch.Stream, Seq: receipt.Acked, NeedLayouts: true}, nil))
		} else if it.err != nil && !errors.Is(it.err, wire.ErrUnknownType) {
			in.refuse(ctx, it, now)
		}
	}
}

// heard notes a sign of life, and reports whether it is the first readable
// message since the site connected.
func (in *Ingest) heard(it item, now time.Time) (first bool) {
	s := in.senders[it.site]
	if was := in.fleet.Heard(it.site, now); !was || it.status {
		s.arriving = true
	}
	if it.message == nil {
		return false
	}
	if s.json != it.json {
		if s.json = it.json; s.json {
			in.inJSON.Store(it.site, true)
		} else {
			in.inJSON.Delete(it.site)
		}
	}
	first, s.arriving = s.arriving, false
	return first
}

// refuse reports a message that cannot be read at all, to a JSON sender and,
// now and then, in the event log.
func (in *Ingest) refuse(ctx context.Context, it item, now time.Time) {
	if it.json {
		in.publish(it.site, wire.ErrorJSON(it.err))
	}
	s := in.senders[it.site]
	if now.Sub(s.complained) < complainEvery {
		return
	}
	s.complained = now
	in.log.Warn("refused a message", "site", it.site, "error", it.err)
	event, err := in.store.Log(ctx, store.Event{T: now.UnixMilli(), Site: it.site, Type: store.EventRejected,
		Text: fmt.Sprintf("A message was refused: %v", it.err)})
	if err != nil {
		in.log.Error("cannot log the refusal", "site", it.site, "error", err)
		return
	}
	in.fleet.Announce(event)
}
