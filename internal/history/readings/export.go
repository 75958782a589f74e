// Package readings takes a site's readings out as CSV, and brings older ones in
// from a recording. Times are Unix milliseconds.
package readings

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// MaxExported is the most points in one file.
	MaxExported = 500
	// heldReadings is how many an export holds at a time, however long its range.
	heldReadings = 1 << 20
)

// Source gives stored readings.
type Source interface {
	Series(ctx context.Context, site, point string, span indices.Span, visit func(store.Reading) bool) error
}

// Export is the readings of some points of a site, about to be written.
type Export struct {
	source  Source
	site    string
	points  []wire.PointInfo
	cursors []cursor
}

// cursor is one point's next readings, and the time that is still to be read.
type cursor struct {
	held []store.Reading
	next int
	rest indices.Span
}

// NewExport reads the first readings, so that most faults show before anything is written.
func NewExport(ctx context.Context, source Source, site string, points []wire.PointInfo, span indices.Span) (*Export, error) {
	e := &Export{source: source, site: site, points: points, cursors: make([]cursor, len(points))}
	for i := range e.cursors {
		e.cursors[i].rest = span
	}
	_, err := e.nextTime(ctx)
	return e, err
}

// nextTime is that of the next row, or math.MaxInt64 after the last.
func (e *Export) nextTime(ctx context.Context) (int64, error) {
	t := int64(math.MaxInt64)
	for i := range e.cursors {
		c := &e.cursors[i]
		if c.next == len(c.held) && c.rest.From < c.rest.To {
			if err := e.refill(ctx, c, e.points[i].Name); err != nil {
				return 0, err
			}
		}
		if c.next < len(c.held) {
			t = min(t, c.held[c.next].T)
		}
	}
	return t, nil
}

func (e *Export) refill(ctx context.Context, c *cursor, point string) error {
	span := c.rest
	c.held, c.next, c.rest.From = c.held[:0], 0, span.To
	err := e.source.Series(ctx, e.site, point, span, func(r store.Reading) bool {
		if len(c.held) >= heldReadings/len(e.cursors) && r.T > c.held[len(c.held)-1].T {
			c.rest.From = r.T
			return false
		}
		c.held = append(c.held, r)
		return true
	})
	if errors.Is(err, store.ErrNotFound) { // described, but never read
		return nil
	}
	return err
}

// WriteCSV writes a column for each point and a row for each time, in UTC. A
// cell is empty where the point has no good reading.
func (e *Export) WriteCSV(ctx context.Context, out io.Writer) error {
	header := []string{"time"}
	for _, p := range e.points {
		if p.Unit != "" {
			p.Name += " [" + p.Unit + "]"
		}
		header = append(header, p.Name)
	}
	w := bufio.NewWriterSize(out, 64<<10)
	if err := export.CSV(w, export.Table{Header: header}); err != nil {
		return err
	}
	for {
		t, err := e.nextTime(ctx)
		if err != nil {
			return err
		} else if t == math.MaxInt64 {
			return w.Flush()
		}
		if _, err := w.Write(e.appendRow(w.AvailableBuffer(), t)); err != nil {
			return err
		}
	}
}

func (e *Export) appendRow(row []byte, t int64) []byte {
	row = time.UnixMilli(t).UTC().AppendFormat(row, time.RFC3339Nano)
	for i := range e.cursors {
		row = append(row, ',')
		c := &e.cursors[i]
		if c.next == len(c.held) || c.held[c.next].T != t {
			continue
		}
		if r := c.held[c.next]; r.OK() {
			format := byte('f')
			if size := math.Abs(r.V); size != 0 && (size < 1e-6 || size >= 1e21) {
				format = 'e'
			}
			row = strconv.AppendFloat(row, r.V, format, -1, 64)
		}
		c.next++
	}
	return append(row, "\r\n"...)
}
