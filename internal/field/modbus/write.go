package modbus

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// maxQueuedWrites bounds the writes that may wait for one bus.
	maxQueuedWrites = 64
	// settleTime is how long a device may take to show a value that it has accepted.
	settleTime = 5 * time.Second
)

type writeJob struct {
	dev     *site.Device
	point   *site.Register
	raw     uint64       // the wanted pattern of the point's own bits
	expired func() error // the caller's ctx.Err
	verify  bool         // it has been sent, and is only to be read back again
	claimed atomic.Bool  // by the bus to do it, or by the caller to withdraw it

	done     chan struct{} // closed once the results are set
	readBack reading.Value
	err      error
	lagging  bool // it was accepted, but does not read back yet
}

// Write sets a coil or a holding register point to value, in the point's own
// unit, and returns what the point reads afterwards. The error is nil only if
// the device acknowledged the write and holds the value, as rounded to its type.
//
// The write goes ahead of the next poll of a running bus and is sent at most
// once. If ctx ends while it waits, it is withdrawn; once it has been sent,
// Write waits for the outcome.
func (b *Bus) Write(ctx context.Context, dev *site.Device, p *site.Point, value float64) (readBack reading.Value, err error) {
	job := &writeJob{dev: dev, point: p.Register(), expired: ctx.Err, done: make(chan struct{})}
	job.readBack.Quality = reading.Absent
	if err = b.enqueue(job, value); err == nil {
		err = b.wait(ctx, job)
	}
	if err != nil {
		job.err = fmt.Errorf("%w: %w", field.ErrNotSent, err)
	}
	job = b.followUp(context.WithoutCancel(ctx), job)
	if job.err != nil {
		return job.readBack, fmt.Errorf("write %s.%s: %w", dev.Name, p.Name, job.err)
	}
	return job.readBack, nil
}

// followUp reads a lagging point back again, between polls, and returns the last attempt.
func (b *Bus) followUp(ctx context.Context, job *writeJob) *writeJob {
	giveUp := time.Now().Add(b.settle)
	for pause := 100 * time.Millisecond; job.lagging && time.Now().Before(giveUp); pause = min(2*pause, time.Second) {
		next := &writeJob{dev: job.dev, point: job.point, raw: job.raw, verify: true, done: make(chan struct{})}
		select {
		case <-time.After(pause):
		case <-b.stopped:
			return job
		}
		if b.submit(next) != nil || b.wait(ctx, next) != nil {
			return job
		}
		job = next
	}
	return job
}

func (b *Bus) enqueue(job *writeJob, value float64) (err error) {
	if t := job.point.Table; t != site.Coil && t != site.Holding {
		return fmt.Errorf("the %s table is read-only", t)
	}
	job.raw, err = encode(job.point, value)
	if err != nil {
		return err
	}
	return b.submit(job)
}

func (b *Bus) submit(job *writeJob) error {
	select {
	case b.writes <- job:
		return nil
	default:
		return fmt.Errorf("%d writes are already waiting for this bus", maxQueuedWrites)
	}
}

// wait returns nil when the job is done, or else why it was withdrawn.
func (b *Bus) wait(ctx context.Context, job *writeJob) (why error) {
	select {
	case <-job.done:
		return nil
	case <-ctx.Done():
		why = ctx.Err()
	case <-b.stopped:
		why = errors.New("the bus has stopped")
	}
	if job.claimed.CompareAndSwap(false, true) {
		return why
	}
	<-job.done
	return nil
}

func (b *Bus) serve(ctx context.Context, job *writeJob) {
	if job.claimed.CompareAndSwap(false, true) {
		job.err = job.run(ctx, b.client)
		close(job.done)
	}
}

func (j *writeJob) run(ctx context.Context, c *client) error {
	if j.verify {
		return j.confirm(ctx, c)
	}
	raw, err := j.prepare(ctx, c)
	if err != nil {
		return fmt.Errorf("%w: %w", field.ErrNotSent, err)
	}
	before := c.link.writes
	writeErr := c.write(ctx, j.dev, j.point, registersOf(j.point, raw), j.expired)
	if c.link.writes == before {
		return fmt.Errorf("%w: %w", field.ErrNotSent, writeErr)
	}
	err = j.confirm(ctx, c)
	if writeErr == nil || errors.Is(writeErr, inProgress) {
		return err
	}
	j.lagging = false
	for _, refusal := range []error{illegalFunction, illegalAddress, illegalValue, busy} {
		if errors.Is(writeErr, refusal) {
			return fmt.Errorf("%w: %w", field.ErrRefused, writeErr)
		}
	}
	return fmt.Errorf("%w: %w", field.ErrUnconfirmed, writeErr)
}

// confirm reads the point back, and returns nil if it holds what was written.
func (j *writeJob) confirm(ctx context.Context, c *client) error {
	j.lagging = true
	registers, err := j.read(ctx, c)
	if err != nil {
		j.readBack = failed(err)
		return fmt.Errorf("%w: reading it back: %w", field.ErrUnconfirmed, err)
	}
	j.readBack = Decode(j.point, registers, nil)
	switch {
	case !j.readBack.OK():
		return fmt.Errorf("%w: it reads back as %s", field.ErrUnconfirmed, j.readBack.Quality)
	case isSwitch(j.point) && j.readBack.V != float64(j.raw), !isSwitch(j.point) && j.point.Bits.Of(rawBits(j.point, registers)) != j.raw:
		return fmt.Errorf("%w: it reads back as %v", field.ErrUnconfirmed, j.readBack.V)
	}
	j.lagging = false
	return nil
}

// prepare gives the bit pattern to send. It always reads the point first:
// that keeps a write to a dead device from being left in doubt, and exposes an
// undeclared echo, which would look just like the write's acknowledgement.
func (j *writeJob) prepare(ctx context.Context, c *client) (uint64, error) {
	registers, err := j.read(ctx, c)
	partial := j.point.Bits.Count > 0
	if !Answered(err) || err != nil && partial {
		return 0, err
	}
	if err := c.pause(ctx, j.dev); err != nil {
		return 0, err
	}
	if !partial {
		return j.raw, j.expired()
	}
	if j.point.IsNoValue(rawBits(j.point, registers)) {
		return 0, errNoValue // its other bits are unknown
	}
	return j.point.Bits.Set(rawBits(j.point, registers), j.raw), j.expired()
}

func (j *writeJob) read(ctx context.Context, c *client) ([]byte, error) {
	r := Read{Table: j.point.Table, Address: j.point.Address, Count: uint16(width(j.point))}
	data, err := c.read(ctx, j.dev, r)
	if worthRetrying(err) {
		data, err = c.read(ctx, j.dev, r)
	}
	if err != nil {
		return nil, err
	}
	return r.bytesOf(j.point, data), nil
}
