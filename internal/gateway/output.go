package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// maxSwitches bounds the switches that wait for the one under way.
	maxSwitches = 1024
	// writePatience is how long a write may wait for its bus. Once sent, it is seen through.
	writePatience = 30 * time.Second

	tooLate = "it came too late and was not tried"
	stopped = "the gateway was stopping"
)

// job is one switch of one output.
type job struct {
	key      string // of its order; empty until queue notes one
	output   string
	on       bool
	by       string
	deadline time.Time    // monotonic; zero: none
	done     chan outcome // with room for one; nil if nobody waits
}

// outcome is how a job ended.
type outcome struct {
	status, detail string
	readBack       reading.Value
	line           string // the point that was written, if its device is volatile
}

func failure(status, detail string) outcome {
	return outcome{status: status, detail: detail, readBack: reading.Value{Quality: reading.Absent}}
}

func (j *job) what() string {
	return fmt.Sprintf("Switch %s %s, asked by %.500s", j.output, onOff(j.on), j.by)
}

func onOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}

// queue hands j to runSwitches, which acts only once the lock is free again and
// save, with j's order in it, is on disk. If j is refused, it gives the result.
func (c *core) queue(j *job, save map[string][]byte) []wire.Record {
	if j.key == "" {
		j.key = "site/" + rand.Text()
		c.note(j.key, order{Stage: switching, What: j.what(), Output: j.output}, save)
	}
	select {
	case c.switches <- j:
		return nil
	default:
		return []wire.Record{c.conclude(j, failure(wire.Failed, fmt.Sprintf("%d switches are already waiting", maxSwitches)), save)}
	}
}

// conclude gives j's result, to be committed with save.
func (c *core) conclude(j *job, o outcome, save map[string][]byte) wire.Record {
	r := c.finish(j.key, o.status, o.detail, save)
	if o.readBack.OK() {
		r.Result.ReadBack = &o.readBack.V
	}
	if o.line != "" && o.readBack.OK() {
		save[levelPrefix+o.line] = nil
		if o.readBack.V != 0 {
			save[levelPrefix+o.line] = []byte{1}
		}
	}
	if j.done != nil {
		j.done <- o
	}
	return r
}

// runSwitches does one job at a time, so that they happen in the order asked.
func (c *core) runSwitches(ctx context.Context) {
	end := func(j *job, o outcome) {
		save := map[string][]byte{}
		c.commit(rules.Output{Records: []wire.Record{c.conclude(j, o, save)}, Save: save})
	}
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case j := <-c.switches:
			o := c.perform(ctx, j)
			c.locked(func() { end(j, o) })
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.switches) > 0 {
		end(<-c.switches, failure(wire.Failed, stopped))
	}
}

// finishSwitches ends what could ask for a switch, and gives those already
// asked for some time: a rule does not ask again after a restart.
func (c *core) finishSwitches() {
	const patience = 5 * time.Second
	busy := true
	for end := time.Now().Add(patience); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		c.locked(func() {
			c.stopping = true
			busy = slices.ContainsFunc(slices.Collect(maps.Values(c.orders)), func(o order) bool { return o.Stage == switching })
		})
		if !busy {
			return
		}
	}
}

func (c *core) perform(ctx context.Context, j *job) outcome {
	var noted, commanded bool
	c.locked(func() { noted, commanded = c.saved(orderPrefix+j.key) != nil, c.orders[j.key].ID != "" })
	// Only the cloud repeats itself. A rule must still protect a site whose disk has failed.
	err := c.flush(ctx)
	if ctx.Err() != nil {
		return failure(wire.Failed, stopped)
	} else if commanded && (err != nil || !noted) {
		return failure(wire.Failed, "the gateway cannot write to its disk, so it could not be sure to act only once")
	}
	c.switching.Lock()
	defer c.switching.Unlock()
	deadline := time.Now().Add(writePatience)
	if !j.deadline.IsZero() && j.deadline.Before(deadline) {
		deadline = j.deadline
	}
	if !time.Now().Before(deadline) {
		return failure(wire.Expired, tooLate)
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	return c.write(ctx, j)
}

func (c *core) write(ctx context.Context, j *job) outcome {
	var (
		output *site.Output
		dev    *site.Device
		point  *site.Point
		d      *polled
	)
	c.locked(func() {
		output = c.cfg.Output(j.output)
		if output != nil {
			dev, point = c.cfg.Point(output.Point)
			d = c.devices[dev.Name]
		}
	})
	if d == nil {
		return failure(wire.Failed, "the site has no such output")
	}
	readBack, err := d.poller.Write(ctx, dev, point, output.Value(j.on))
	o := outcome{status: wire.Done, detail: "it reads back " + onOff(j.on), readBack: readBack}
	if dev.Volatile {
		o.line = output.Point
	}
	switch {
	case errors.Is(err, field.ErrUnconfirmed):
		o.status, o.detail = wire.Unconfirmed, err.Error()
	case err != nil:
		o.status, o.detail = wire.Failed, err.Error()
	}
	return o
}
