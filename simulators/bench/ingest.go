package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/uplink"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// narrowWindow is the messages that the first gateways leave unacked in a lane, however small.
const narrowWindow = 2

// jsonWindow is the scans that a site may leave unacked in JSON, whose bulk would
// otherwise overrun the cloud's queue.
const jsonWindow = 200

// The streams of a simulated site, whose names are as long as a gateway's.
const eventStream, scanStream = "simulatede", "simulateds"

// load is the messages of one run: for each site, the scans in each message.
type load struct {
	tapes    []scanSeries
	messages [][][]wire.Record
	values   int
}

func newLoad(sites, scans, perMessage int) (load, error) {
	tapes, err := record(sites, scans)
	if err != nil {
		return load{}, err
	}
	l := load{tapes: tapes, values: sites * scans * width}
	since := time.Now().Add(-time.Duration(scans) * scanStep).Truncate(scanStep)
	for i := range sites {
		if i < len(tapes) {
			l.messages = append(l.messages, slices.Collect(slices.Chunk(tapes[i].play(1, scans, since, scanStep), perMessage)))
		} else {
			l.messages = append(l.messages, l.messages[i%len(tapes)])
		}
	}
	return l, nil
}

// outcome is one run of one side.
type outcome struct {
	took   time.Duration // from the first message until the last value was on disk
	stored int           // values read back
	cpu    time.Duration // the cloud's
}

// side is one way to store a load.
type side struct {
	name       string
	store      func(context.Context, load) (outcome, error)
	target     float64   // times the baseline
	rates, cpu []float64 // values a second, and microseconds a message
}

func (b *bench) ingest(ctx context.Context) error {
	baseline, err := b.baseline()
	if errors.Is(err, errMissing) {
		b.add(Figure{What: "No baseline", Note: err.Error()})
	} else if err != nil {
		return err
	}
	for _, c := range []struct {
		name               string
		scans, perMessage  int
		target, jsonTarget float64
	}{{"1 scan a message", b.Scans, 1, 1.5, 0.8}, {"100 scans a message", (5*b.Scans + 99) / 100 * 100, 100, 1, 1}} {
		l, err := newLoad(b.Senders, c.scans, c.perMessage)
		if err != nil {
			return err
		}
		// The first sends without waiting, as the baseline's sites do.
		sides := []*side{b.ours("Forewarn", binaryForm, c.scans, c.target)}
		window := uplink.Window(len(binaryForm(l.messages[0][0], false)))
		if window > narrowWindow { // or else the rows below are the same
			sides = append(sides, b.ours("Forewarn, acked as gateways send", binaryForm, window, 1), b.ours("Forewarn, JSON form, acked alike", jsonForm, window, c.jsonTarget))
		}
		sides = append(sides, b.ours("Forewarn, two unacked at a time", binaryForm, narrowWindow, 1),
			b.ours("Forewarn, JSON form", jsonForm, min(c.scans, jsonWindow/c.perMessage), c.jsonTarget))
		if baseline != nil {
			sides = append(sides, &side{name: baseline.name(), store: baseline.store})
		}
		if err := b.alternate(ctx, c.name, l, b.Runs, sides); err != nil {
			return err
		}
		if baseline != nil {
			b.compare(c.name, sides[:len(sides)-1], sides[len(sides)-1], l)
		}
	}
	return nil
}

// compare gives each side's rate over the baseline's in the same run.
func (b *bench) compare(name string, sides []*side, baseline *side, l load) {
	for _, s := range sides {
		var ratios []float64
		for run, rate := range s.rates {
			ratios = append(ratios, rate/baseline.rates[run])
		}
		what := s.name
		if strings.Contains(what, ",") {
			what += ","
		}
		b.add(spread(name+": "+what+" over the baseline", "times", ratios).atLeast(s.target).onlyIf(l.values >= 1_000_000))
	}
}

// alternate runs the sides by turns, so that a busy spell falls on them alike.
func (b *bench) alternate(ctx context.Context, name string, l load, runs int, sides []*side) error {
	for run := range runs {
		for _, s := range sides {
			b.say("%s, run %d of %d: %s", name, run+1, runs, s.name)
			o, err := s.store(ctx, l)
			if err == nil && o.stored != l.values {
				err = fmt.Errorf("%d values were sent, but %d were read back", l.values, o.stored)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
			s.rates = append(s.rates, float64(o.stored)/o.took.Seconds())
			s.cpu = append(s.cpu, float64(o.cpu.Microseconds())/float64(len(l.messages)*len(l.messages[0])))
		}
	}
	for _, s := range sides {
		f := spread(name+": "+s.name, "values/s", s.rates)
		f.Count = l.values
		if slices.Max(s.cpu) > 0 {
			f.Note += fmt.Sprintf("; %s µs of CPU a message", number(quantile(s.cpu, 0.5)))
		}
		b.add(f)
	}
	return nil
}

// form encodes a site's message, which may be its first.
type form func(scans []wire.Record, first bool) []byte

func binaryForm(scans []wire.Record, first bool) []byte {
	return wire.Encode(&wire.Batch{Stream: scanStream, Records: scans}, func(uint64) bool { return !first })
}

func jsonForm(scans []wire.Record, _ bool) []byte {
	records := make([][]byte, len(scans))
	for i := range scans {
		records[i] = scans[i].JSON()
	}
	return fmt.Appendf(nil, `{"stream":%q,"records":[%s]}`, scanStream, bytes.Join(records, []byte(",")))
}

// ours is the side on which each site may leave so many messages unacked.
func (b *bench) ours(name string, encode form, window int, target float64) *side {
	return &side{name: name, target: target, store: func(ctx context.Context, l load) (outcome, error) { return b.storeOurs(ctx, l, encode, window) }}
}

// storeOurs sends a load to a new cloud. The clock stops at the last ack.
func (b *bench) storeOurs(ctx context.Context, l load, encode form, window int) (o outcome, err error) {
	c, err := b.startCloud(ctx, cloudOptions{database: b.Database})
	if err != nil {
		return o, err
	}
	defer c.close()
	logins, err := c.addSites(ctx, len(l.messages))
	if err != nil {
		return o, err
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	payloads := make([][][]byte, len(l.tapes))
	for i := range payloads {
		for n, scans := range l.messages[i] {
			payloads[i] = append(payloads[i], encode(scans, n == 0))
		}
	}
	links, packets := make([]*link, len(logins)), make([][][]byte, len(logins))
	for i, login := range logins {
		links[i], err = dial(ctx, c.mqtt, nil, login, wire.DownTopic(login.ID))
		if err != nil {
			return o, err
		}
		opening := &wire.Batch{Stream: eventStream, Records: l.tapes[i%len(l.tapes)].opening(l.messages[i][0][0].Time)}
		if err := links[i].deliver(login.ID, opening, false, patience); err != nil {
			return o, err
		}
		for _, payload := range payloads[i%len(payloads)] {
			packets[i] = append(packets[i], publication(wire.UpTopic(login.ID), payload))
		}
	}
	before, err := c.usage()
	if err != nil {
		return o, err
	}
	began := time.Now()
	if err := feed.Each(ctx, len(links), len(links), func(_ context.Context, i int) error {
		return links[i].stream(packets[i], len(l.messages[i][0]), window)
	}); err != nil {
		return o, errors.Join(err, c.ended())
	}
	o.took = time.Since(began)
	after, err := c.usage()
	if err != nil {
		return o, err
	}
	o.cpu = after.cpu - before.cpu
	// What was acked must be there even after a crash.
	c.kill()
	if err := c.serve(ctx); err != nil {
		return o, err
	}
	o.stored, err = c.countValues(ctx, logins, l.tapes[0].layout.Points)
	return o, err
}

// stream sends packets of so many records each, a window at a time, and returns
// once all are acked.
func (l *link) stream(packets [][]byte, records, window int) error {
	if err := l.SetDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	for sent, acked := 0, 0; acked < len(packets); {
		for ; sent < min(acked+window, len(packets)); sent++ {
			if _, err := l.Write(packets[sent]); err != nil {
				return err
			}
		}
		payload, err := l.receive()
		if err != nil {
			return err
		}
		acked = max(acked, int(ackIn(payload))/records)
	}
	return nil
}

// ackIn is the number that a message acks, in either form, or 0.
func ackIn(payload []byte) uint64 {
	var answer struct{ Ack wire.Ack }
	if !wire.IsBinary(payload) {
		_ = json.Unmarshal(payload, &answer)
	} else if m, _ := wire.Decode(payload, nil); m != nil {
		if ack, ok := m.(*wire.Ack); ok {
			return ack.Seq
		}
	}
	return answer.Ack.Seq
}
