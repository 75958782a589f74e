package modbus

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// maxQueuedWrites bounds the writes that may wait for one bus.
const maxQueuedWrites = 64

type writeJob struct {
	dev     *site.Device
	point   *site.Register
	raw     uint64       // the wanted bit pattern, or 0 or 1 for a switch
	expired func() error // the caller's ctx.Err
	claimed atomic.Bool  // by the bus to do it, or by the caller to withdraw it

	done     chan struct{} // closed once the results are set
	readBack reading.Value
	err      error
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
	if job.err != nil {
		return job.readBack, fmt.Errorf("write %s.%s: %w", dev.Name, p.Name, job.err)
	}
	return job.readBack, nil
}

func (b *Bus) enqueue(job *writeJob, value float64) (err error) {
	if t := job.point.Table; t != site.Coil && t != site.Holding {
		return fmt.Errorf("the %s table is read-only", t)
	}
	job.raw, err = encode(job.point, value)
	if err != nil {
		return err
	}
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
	raw, err := j.prepare(ctx, c)
	if err != nil {
		return fmt.Errorf("%w: %w", field.ErrNotSent, err)
	}
	before := c.link.writes
	writeErr := c.write(ctx, j.dev, j.point, registersOf(j.point, raw))
	if c.link.writes == before {
		return fmt.Errorf("%w: %w", field.ErrNotSent, writeErr)
	}
	registers, err := j.read(ctx, c)
	if err != nil {
		j.readBack = failed(err)
	} else {
		j.readBack = Decode(j.point, registers)
	}
	switch {
	case errors.Is(writeErr, illegalFunction), errors.Is(writeErr, illegalAddress), errors.Is(writeErr, illegalValue):
		return fmt.Errorf("%w: %w", field.ErrRefused, writeErr)
	case writeErr != nil:
		return fmt.Errorf("%w: %w", field.ErrUnconfirmed, writeErr)
	case err != nil:
		return fmt.Errorf("%w: reading it back: %w", field.ErrUnconfirmed, err)
	case !j.readBack.OK():
		return fmt.Errorf("%w: it reads back as %s", field.ErrUnconfirmed, j.readBack.Quality)
	case isSwitch(j.point) && j.readBack.V != float64(j.raw), !isSwitch(j.point) && rawBits(j.point, registers) != raw:
		return fmt.Errorf("%w: it reads back as %v", field.ErrUnconfirmed, j.readBack.V)
	}
	return nil
}

// prepare gives the bit pattern to send. It always reads the point first:
// that keeps a write to a dead device from being left in doubt, and exposes an
// undeclared echo, which would look just like the write's acknowledgement.
func (j *writeJob) prepare(ctx context.Context, c *client) (uint64, error) {
	registers, err := j.read(ctx, c)
	bit := j.point.Bit
	if !Answered(err) || err != nil && bit != nil {
		return 0, err
	}
	if err := c.pause(ctx, j.dev); err != nil {
		return 0, err
	}
	if bit == nil {
		return j.raw, j.expired()
	}
	if !Decode(j.point, registers).OK() {
		return 0, errNoValue // its other bits are unknown
	}
	return rawBits(j.point, registers)&^(1<<*bit) | j.raw<<*bit, j.expired()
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
