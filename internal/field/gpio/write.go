package gpio

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

type write struct {
	line     int
	high     bool
	done     chan struct{} // closed once the results are set
	readBack reading.Value
	err      error
}

// Write switches an output line on a running chip,
// and returns what it reads afterwards. If ctx ends first, nothing is done.
func (c *Chip) Write(ctx context.Context, _ *site.Device, p *site.Point, value float64) (readBack reading.Value, err error) {
	w := &write{done: make(chan struct{}), readBack: reading.Value{Quality: reading.Absent}}
	if err := c.submit(ctx, w, p.Name, value != 0); err != nil {
		w.err = fmt.Errorf("%w: %w", field.ErrNotSent, err)
	}
	if w.err != nil {
		return w.readBack, fmt.Errorf("write %s.%s: %w", c.dev.Name, p.Name, w.err)
	}
	return w.readBack, nil
}

// submit returns nil when w has been served, or else why it never will be.
func (c *Chip) submit(ctx context.Context, w *write, name string, on bool) error {
	w.line = slices.IndexFunc(c.dev.Points, func(p site.Point) bool { return p.Name == name })
	if w.line < 0 || !c.cfg.Lines[w.line].Output {
		return errors.New("it is not an output line")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	w.high = on != c.cfg.Lines[w.line].ActiveLow
	select {
	case c.writes <- w:
		<-w.done
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-c.stopped:
		return errors.New("the chip has stopped")
	}
}

func (c *Chip) serve(w *write) {
	c.drain()
	if c.lines == nil {
		w.err = fmt.Errorf("%w: %w", field.ErrNotSent, c.err)
		close(w.done)
		return
	}
	if err := c.lines.Set(w.line, w.high); err != nil {
		c.fail(err)
	} else if levels, ok := c.read(); ok {
		c.driven[w.line], c.levels[w.line] = w.high, levels[w.line]
	}
	w.readBack = c.value(w.line)
	if c.err != nil {
		w.err = fmt.Errorf("%w: %w", field.ErrUnconfirmed, c.err)
	} else if c.levels[w.line] != w.high {
		w.err = fmt.Errorf("%w: it reads back as %v", field.ErrUnconfirmed, w.readBack.V)
	}
	close(w.done)
	now := time.Now()
	c.emit(c.result(now, now))
}
