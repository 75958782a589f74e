package gpio

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// maxEdges bounds the edges that wait for Run.
	maxEdges = 4096
	// retryEvery is the longest wait before a missing chip is tried again.
	retryEvery = 5 * time.Second
	// warnEvery spaces the warnings about lost edges.
	warnEvery = time.Minute
)

// Chip is the field.Driver of one GPIO chip.
type Chip struct {
	cfg     *site.Chip
	dev     *site.Device
	open    Opener
	log     *slog.Logger
	edges   chan Edge
	dropped atomic.Bool // edges was full
	writes  chan *write
	stopped chan struct{}

	// The rest belongs to Run.
	emit     func(field.Result)
	lines    Lines     // nil while the chip cannot be used
	err      error     // why not
	driven   []bool    // the level that each output should have
	levels   []bool    // as last reported
	suspect  []bool    // the last poll disagreed with the edges, and none has come since
	meters   []meter   // by line
	syncedAt time.Time // levels were read then, so older edges are stale
	lost     bool      // edges were lost since then
	warnedAt time.Time
}

// NewChip opens nothing. on says, by point name, which outputs start switched on.
func NewChip(bus *site.Bus, on map[string]bool, log *slog.Logger) *Chip {
	return NewChipOn(openKernel, bus, on, log)
}

// NewChipOn is NewChip over something other than the kernel.
func NewChipOn(open Opener, bus *site.Bus, on map[string]bool, log *slog.Logger) *Chip {
	cfg, dev := bus.Chip, &bus.Devices[0]
	c := &Chip{
		cfg: cfg, dev: dev, open: open, log: log.With("gpio", dev.Name), suspect: make([]bool, len(cfg.Lines)), meters: make([]meter, len(cfg.Lines)),
		edges: make(chan Edge, maxEdges), writes: make(chan *write), stopped: make(chan struct{}),
	}
	for i, line := range cfg.Lines {
		c.driven = append(c.driven, on[dev.Points[i].Name] != line.ActiveLow)
	}
	return c
}

// Once reads every line once, without driving the outputs.
func (c *Chip) Once(context.Context) []field.Result {
	lines, err := c.open(Request{Chip: c.cfg})
	if err == nil {
		defer lines.Close()
		c.levels, err = lines.Read()
	}
	c.err = c.named(err)
	now := time.Now()
	res := c.result(now, now)
	res.Details = slices.Repeat([]field.Detail{{Err: c.err}}, len(res.Values))
	return []field.Result{res}
}

// Run reports the lines at each edge and at each multiple of Every, until ctx
// ends. It then releases them and returns nil. While the chip cannot be used
// the values are reading.NoReply. emit holds up the chip's goroutine.
func (c *Chip) Run(ctx context.Context, emit func(field.Result)) error {
	defer close(c.stopped)
	defer c.release()
	every := c.dev.Every
	if every <= 0 {
		return fmt.Errorf("poll %s: every must be more than 0", c.dev.Name)
	}
	c.emit = emit
	start := time.Now()
	c.poll(start)
	polls, retries := time.NewTicker(every), time.NewTicker(retryEvery)
	defer polls.Stop()
	defer retries.Stop()
	for {
		select {
		case <-ctx.Done():
			c.drain()
			if slices.ContainsFunc(c.meters, func(m meter) bool { return m.pulses > 0 }) {
				now := time.Now()
				c.emit(c.result(now, now)) // the pulses since the last poll
			}
			return nil
		case e := <-c.edges:
			c.edge(e)
			c.drain()
		case <-polls.C:
			c.poll(start.Add(time.Since(start).Truncate(every)))
		case <-retries.C:
			if c.lines == nil && every > retryEvery {
				c.poll(time.Now())
			}
		case w := <-c.writes:
			c.serve(w)
		}
	}
}

func (c *Chip) enqueue(e Edge) {
	select {
	case c.edges <- e:
	default:
		c.dropped.Store(true)
	}
}

func (c *Chip) edge(e Edge) {
	c.lost = c.lost || e.Gap
	if c.cfg.Lines[e.Line].Pulse > 0 { // reported with the polls, not at each edge
		c.pulse(e)
		return
	}
	if c.lines == nil || e.At.Before(c.syncedAt) {
		return
	}
	c.suspect[e.Line] = false
	if c.levels[e.Line] != e.High {
		c.levels[e.Line] = e.High
		c.emit(c.result(e.At, e.At))
	}
}

// drain reports the edges that wait and, if any were lost, reads the lines afresh.
func (c *Chip) drain() {
	for range len(c.edges) {
		c.edge(<-c.edges)
	}
	c.lost = c.dropped.Swap(false) || c.lost
	if !c.lost || c.lines == nil {
		return
	}
	if time.Since(c.warnedAt) >= warnEvery {
		c.warnedAt = time.Now()
		c.log.Warn("an input changes too fast; some edges were lost")
	}
	c.sync()
	now := time.Now()
	c.emit(c.result(now, now))
}

func (c *Chip) poll(due time.Time) {
	c.drain()
	switch {
	case c.lines == nil:
		c.connect()
	case c.cfg.Edges:
		c.verify()
	default:
		c.sync()
	}
	c.emit(c.result(due, time.Now()))
}

func (c *Chip) connect() {
	r := Request{Chip: c.cfg, High: slices.Clone(c.driven)}
	if c.cfg.Edges {
		r.OnEdge = c.enqueue
	}
	lines, err := c.open(r)
	if err != nil {
		c.fail(err)
		return
	}
	c.lines = lines
	c.sync()
	if c.lines != nil && c.err != nil {
		c.err = nil
		c.log.Info("the chip reads again")
	}
}

// sync takes the levels from the lines themselves.
func (c *Chip) sync() {
	c.syncedAt, c.lost = time.Now(), false
	clear(c.suspect)
	if levels, ok := c.read(); ok {
		c.levels = levels
	}
}

// verify checks the levels that the edges gave. An input's edge may still be
// on its way, with a better time, so a difference must be seen twice.
func (c *Chip) verify() {
	levels, _ := c.read()
	for i, level := range levels {
		if c.suspect[i] || c.cfg.Lines[i].Output {
			c.levels[i] = level
		}
		c.suspect[i] = level != c.levels[i]
	}
}

func (c *Chip) read() ([]bool, bool) {
	levels, err := c.lines.Read()
	if err != nil {
		c.fail(err)
		return nil, false
	}
	return levels, true
}

func (c *Chip) fail(err error) {
	c.release()
	if err = c.named(err); c.err == nil || c.err.Error() != err.Error() {
		c.log.Warn("the chip cannot be used", "cause", err)
	}
	c.err = err
}

func (c *Chip) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("GPIO chip %s: %w", c.cfg.Path, err)
}

func (c *Chip) release() {
	if c.lines != nil {
		_ = c.lines.Close() // nothing more can be done with them
		c.lines = nil
	}
}

func (c *Chip) result(due, seen time.Time) field.Result {
	r := field.Result{Device: c.dev, Due: due, Seen: seen, Values: make([]reading.Value, len(c.cfg.Lines)), Err: c.err}
	for i := range r.Values {
		r.Values[i] = c.value(i)
	}
	return r
}

func (c *Chip) value(line int) reading.Value {
	if c.err != nil {
		return reading.Value{Quality: reading.NoReply}
	}
	if size := c.cfg.Lines[line].Pulse; size > 0 {
		return reading.Value{V: c.meters[line].start + size*float64(c.meters[line].pulses)}
	}
	return reading.Value{V: float64(bit(c.levels[line] != c.cfg.Lines[line].ActiveLow))}
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
