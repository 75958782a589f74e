// Package ingest takes the sites' messages, stores their records in shared
// commits, and acks each batch once it is on disk.
package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// complainEvery limits how often one site's unreadable messages are logged.
const complainEvery = time.Minute

// Ingest is the path from the broker to the database.
type Ingest struct {
	store    *store.Store
	audience Audience
	log      *slog.Logger
	queue    *queue
	tally    tally

	// Only Run touches these.
	senders   map[string]*sender
	shares    shares
	layouts   wire.Layouts // what the senders have in common
	json      wire.JSONDecoder
	presents  map[string]*presentOwed
	lastRound time.Time // when its commit began
	failing   bool
	life      uint64 // see welcome
	divided   int    // batches that are partly stored
}

type sender struct {
	layouts    wire.Layouts
	complained time.Time
}

// New makes an Ingest that queues messages until Run is called.
func New(s *store.Store, audience Audience, log *slog.Logger) *Ingest {
	return &Ingest{store: s, audience: audience, log: log, queue: newQueue(), senders: map[string]*sender{}, presents: map[string]*presentOwed{},
		shares: shares{events: map[string]int{}}}
}

// Receive takes a message from a site's up or status topic, and keeps payload.
// It never blocks.
func (in *Ingest) Receive(site string, status bool, payload []byte) {
	if !in.audience.Admits(site) {
		return
	}
	// One byte too many is enough to have it refused.
	if len(payload) > wire.MaxMessage {
		payload = append([]byte(nil), payload[:wire.MaxMessage+1]...)
	}
	if !in.queue.push(site, inbound{status: status, payload: payload}) {
		in.tally.change(func(s *Stats) { s.Dropped++ })
	}
}

// Run stores what arrives until ctx ends.
func (in *Ingest) Run(ctx context.Context) {
	loop := worker.Start(ctx, "the storing of records", 2*complainEvery+time.Minute)
	defer loop.End()
	report, second := time.NewTicker(complainEvery), time.NewTicker(time.Second)
	defer report.Stop()
	defer second.Stop()
	var reported int64
	for {
		select {
		case <-ctx.Done():
			return
		case <-report.C:
			loop.Round(nil)
			if n := in.Stats().Dropped - reported; n > 0 {
				reported += n
				in.log.Warn("messages came faster than they could be stored; their senders will repeat them", "dropped", n)
			}
		case <-second.C:
			in.commit(ctx, in.presentsDue(time.Now()))
		case <-in.queue.ready:
			if round := in.take(); len(round) > 0 {
				in.lastRound = time.Now()
				in.commit(ctx, round)
				loop.Round(nil)
				in.queue.signal() // there may be more, but the other cases get their turn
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
			deliveries = append(deliveries, store.Delivery{Site: it.site, Batch: it.batch, InOrder: !it.json, Standing: it.standing})
		}
	}
	var receipts []store.Receipt
	now := time.Now()
	if len(deliveries) > 0 {
		var err error
		in.tally.change(func(s *Stats) { s.Committing = now })
		receipts, err = in.store.Append(ctx, now, deliveries)
		in.tally.change(func(s *Stats) { s.committed(receipts, err) })
		if err != nil {
			in.retryApart(ctx, round, err)
			return
		}
		if in.failing {
			in.log.Info("storing records again")
			in.failing = false
		}
	}
	if len(round) > 0 && round[0].standing == nil {
		in.tally.change(func(s *Stats) { s.Messages += int64(len(round)) })
	}
	for _, it := range round {
		var receipt store.Receipt
		if it.batch != nil {
			receipt, receipts = receipts[0], receipts[1:]
		}
		in.notePresent(it, receipt, now)
		in.queue.rest(it.site, restAfter(receipt))
		if it.standing == nil || len(receipt.Events) > 0 {
			in.answer(ctx, it, receipt, now)
		}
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
	} else if !in.failing && !errors.Is(cause, store.ErrMoved) {
		in.log.Error("cannot store records; they stay with their senders", "site", round[0].site, "error", cause)
		in.failing = true
	}
}

func (in *Ingest) answer(ctx context.Context, it item, receipt store.Receipt, now time.Time) {
	o := &Outcome{Site: it.site, At: now, Status: it.status, Offline: it.offline, JSON: it.json, Message: it.message, Receipt: receipt}
	switch m := it.message.(type) {
	case *wire.Batch:
		switch {
		case it.partial: // a message gets one answer
		case it.json:
			o.Answer = wire.AckJSON(m.Stream, receipt.Acked)
		default:
			o.Answer = wire.Encode(&wire.Ack{Stream: m.Stream, Seq: receipt.Acked}, nil)
		}
	case *wire.Hello:
		o.Answer = in.welcome(ctx, it.site, m)
	case nil:
		if it.batch != nil {
			o.Answer = wire.Encode(&wire.Ack{Stream: it.batch.Stream, Seq: receipt.Acked, NeedLayouts: true}, nil)
		} else if it.err != nil && !errors.Is(it.err, wire.ErrUnknownType) {
			in.refuse(ctx, o, it.err)
		}
	}
	in.audience.Tell(o)
}

// refuse reports a message that cannot be read at all, to a JSON sender and,
// now and then, in the event log.
func (in *Ingest) refuse(ctx context.Context, o *Outcome, cause error) {
	if o.JSON {
		o.Answer = wire.ErrorJSON(cause)
	}
	s := in.senders[o.Site]
	if o.At.Sub(s.complained) < complainEvery {
		return
	}
	s.complained = o.At
	in.log.Warn("refused a message", "site", o.Site, "error", cause)
	event, err := in.store.Log(ctx, store.Event{T: o.At.UnixMilli(), Site: o.Site, Type: store.EventRejected,
		Text: fmt.Sprintf("A message was refused: %v", cause)})
	if err != nil {
		in.log.Error("cannot log the refusal", "site", o.Site, "error", err)
		return
	}
	o.Receipt.Events = []store.Event{event}
}
