// Package gpiotest is a GPIO chip in memory, for tests on machines that have none.
package gpiotest

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/gpio"
	"github.com/forewarn-ews/forewarn/internal/site"
)

var errUnplugged = errors.New("no such device")

// Chip has a line at every offset, low at first. It may be used from any goroutine.
type Chip struct {
	mu        sync.Mutex
	high      map[int]bool
	held      *gpio.Request // nil while nobody has the lines
	unplugged bool
}

// New returns a chip that is plugged in.
func New() *Chip { return &Chip{high: map[int]bool{}} }

// Open is a gpio.Opener.
func (c *Chip) Open(r gpio.Request) (gpio.Lines, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.unplugged:
		return nil, errUnplugged
	case c.held != nil:
		return nil, errors.New("the lines are in use")
	}
	for i, high := range r.High {
		if line := r.Chip.Lines[i]; line.Output {
			c.high[line.Offset] = high
		}
	}
	c.held = &r
	return lines{c}, nil
}

// Set changes an input, with an edge stamped at.
func (c *Chip) Set(offset int, high bool, at time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	was := c.high[offset]
	c.high[offset] = high
	if was == high || c.held == nil || c.held.OnEdge == nil || c.unplugged {
		return
	}
	if i := slices.IndexFunc(c.held.Chip.Lines, func(l site.Line) bool { return l.Offset == offset }); i >= 0 {
		c.held.OnEdge(gpio.Edge{Line: i, High: high, At: at})
	}
}

// Slip changes a line without an edge.
func (c *Chip) Slip(offset int, high bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.high[offset] = high
}

// High is the level of a line.
func (c *Chip) High(offset int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.high[offset]
}

// Plug connects or disconnects the chip.
func (c *Chip) Plug(in bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unplugged = !in
}

type lines struct{ chip *Chip }

// with runs f on a chip that is plugged in.
func (l lines) with(f func(c *Chip)) error {
	l.chip.mu.Lock()
	defer l.chip.mu.Unlock()
	if l.chip.unplugged {
		return errUnplugged
	}
	f(l.chip)
	return nil
}

func (l lines) Read() (levels []bool, err error) {
	err = l.with(func(c *Chip) {
		for _, line := range c.held.Chip.Lines {
			levels = append(levels, c.high[line.Offset])
		}
	})
	return levels, err
}

func (l lines) Set(line int, high bool) error {
	return l.with(func(c *Chip) { c.high[c.held.Chip.Lines[line].Offset] = high })
}

func (l lines) Close() error {
	l.chip.mu.Lock()
	defer l.chip.mu.Unlock()
	l.chip.held = nil
	return nil
}
