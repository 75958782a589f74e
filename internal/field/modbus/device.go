package modbus

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// A silent device rests for 2, 4, 8 and then 16 times as long as its last
	// poll held the bus, so in the end it takes a seventeenth of the bus's time.
	maxRestShift = 4
	maxRest      = time.Minute
)

// Why a point that did arrive is bad.
var (
	errNoValue   = errors.New("the device sent its \"no value\" code; it may be asleep, or lack this sensor")
	errNotFinite = errors.New("not a number; the device may have no value now, or the type, order or coding is wrong")
	errExponent  = errors.New("its exponent has no value, or one that is not a small whole number")
)

// device is what a bus remembers about one unit.
type device struct {
	cfg   *site.Device
	reads []Read    // the plan, with the splits that refusals have forced
	next  time.Time // the next slot of its schedule

	silences    int           // polls in a row without any answer
	silentSince time.Time     // when the first of them ended
	gaveUp      time.Time     // when the last of them ended
	wasted      time.Duration // and how long it held the bus
	lastErr     error         // why it is silent
	first       int           // the read that opens a poll

	refusedAll bool   // the last poll that was answered gave no data
	logged     string // the failure last logged; empty when healthy
}

// poll is one pass over a device's reads.
type poll struct {
	*device
	client   *client
	result   field.Result
	answered bool
	gotData  bool
	misses   int   // requests in a row without an answer
	missErr  error // the last of them
}

// scan polls the device. It gives up after patience requests in a row go
// unanswered, or one more once the device has shown that it is there. Lost
// reads are tried again after the others, for as long as that recovers any.
func (d *device) scan(ctx context.Context, c *client, patience int) field.Result {
	began := time.Now()
	p := poll{device: d, client: c, result: d.blank()}
	first := d.first % max(len(d.reads), 1)
	lost := p.pass(ctx, slices.Concat(d.reads[first:], d.reads[:first]), patience)
	for before := len(d.reads) + 1; len(lost) > 0 && len(lost) < before; {
		before, lost = len(lost), p.pass(ctx, lost, patience)
	}
	p.applyExponents()
	if p.result.Seen.IsZero() {
		p.result.Seen = time.Now()
	}
	for _, detail := range p.result.Details {
		if detail.Raw == nil {
			p.result.Err = detail.Err
			break
		}
	}
	p.learn(time.Since(began))
	return p.result
}

func (d *device) blank() field.Result {
	n := len(d.cfg.Points)
	return field.Result{Device: d.cfg, Values: make([]reading.Value, n), Details: make([]field.Detail, n)}
}

// probeAt is when a silent device is next asked. Long rests are only for the
// sake of other devices, so they need one that answers.
func (d *device) probeAt(othersAnswer bool) time.Time {
	shift := 1
	if othersAnswer {
		shift = min(d.silences, maxRestShift)
	}
	rest := min(d.wasted<<shift, maxRest)
	// Resting must not make a short drop look long enough for the alarm.
	if d.gaveUp.Sub(d.silentSince) < d.cfg.SilentFor {
		rest = min(rest, d.cfg.SilentFor/16)
	}
	return d.gaveUp.Add(rest)
}

// resting is the result of a slot in which a silent device is not asked.
func (d *device) resting() field.Result {
	res := d.blank()
	res.Seen, res.Err = time.Now(), d.lastErr
	for i := range res.Values {
		res.Values[i], res.Details[i].Err = failed(d.lastErr), d.lastErr
	}
	return res
}

// pass makes the reads and returns those that deserve another try.
func (p *poll) pass(ctx context.Context, reads []Read, patience int) (lost []Read) {
	for len(reads) > 0 {
		r := reads[0]
		reads = reads[1:]
		if p.misses > patience || p.misses == patience && !p.answered {
			p.fail(r, p.missErr)
			continue
		}
		data, err := p.client.read(ctx, p.cfg, r)
		if Answered(err) {
			p.answered, p.misses = true, 0
		} else {
			p.misses, p.missErr = p.misses+1, err
		}
		if err == nil {
			p.store(r, data)
			continue
		}
		p.fail(r, err)
		if worthRetrying(err) || errors.Is(err, deviceFailure) {
			lost = append(lost, r)
		} else if errors.Is(err, illegalAddress) || errors.Is(err, illegalValue) {
			reads = append(p.divide(r), reads...)
		}
	}
	return lost
}

// divide replaces r by its parts, for later polls too, and returns them.
func (d *device) divide(r Read) []Read {
	parts := r.split(d.cfg)
	if parts != nil {
		i := slices.IndexFunc(d.reads, func(other Read) bool { return other.Points[0] == r.Points[0] })
		d.reads = slices.Replace(d.reads, i, i+1, parts...)
	}
	return parts
}

func (p *poll) store(r Read, data []byte) {
	p.gotData, p.result.Seen = true, time.Now()
	for _, i := range r.Points {
		point := p.cfg.Points[i].Register()
		detail := field.Detail{Raw: r.bytesOf(point, data)}
		alone := *point
		alone.Exponent = nil // it may be in a later read
		value := Decode(&alone, detail.Raw, nil)
		switch value.Quality {
		case reading.NoValue:
			detail.Err = errNoValue
		case reading.Bad:
			detail.Err = errNotFinite
		}
		p.result.Values[i], p.result.Details[i] = value, detail
	}
}

// applyExponents finishes the points that another point scales.
func (p *poll) applyExponents() {
	values, details := p.result.Values, p.result.Details
	for i := range values {
		if point := p.cfg.Points[i].Register(); point.Exponent != nil && values[i].OK() {
			values[i] = Decode(point, details[i].Raw, values)
			if !values[i].OK() {
				details[i].Err = errExponent
			}
		}
	}
}

func (p *poll) fail(r Read, err error) {
	for _, i := range r.Points {
		p.result.Values[i], p.result.Details[i] = failed(err), field.Detail{Err: err}
	}
}

// learn updates the device's backoff and plan after a poll that took cost.
func (p *poll) learn(cost time.Duration) {
	if p.misses > 0 && !p.answered {
		if p.silences == 0 {
			p.silentSince = time.Now()
		}
		p.silences++
		p.first++ // some devices ignore a read that they dislike: probe with another
		p.lastErr = p.missErr
		p.gaveUp, p.wasted = time.Now(), cost
		return
	}
	p.silences = 0
	// A device that refused everything was starting up, say. The splits made
	// meanwhile tell nothing about its addresses.
	if p.refusedAll && p.gotData {
		p.reads, p.first = Plan(p.cfg), 0
	}
	p.refusedAll = !p.gotData
}
