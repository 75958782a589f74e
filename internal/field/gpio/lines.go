// Package gpio reads and drives Linux GPIO lines, and gives each change of an
// input the time at which the kernel saw it.
package gpio

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Lines is the lines of one site.Chip, held open. Here a line is its position
// in site.Chip.Lines, and a level is electrical: true is high.
type Lines interface {
	Read() ([]bool, error)
	Set(line int, high bool) error
	Close() error
}

// Edge is a change of an input.
type Edge struct {
	Line int
	High bool
	At   time.Time // carries Go's monotonic reading
	Gap  bool      // the kernel dropped edges before this one
}

// Request says how to open a chip's lines.
type Request struct {
	Chip *site.Chip
	// High is the level to drive each output to. If it is nil, outputs are left
	// as they are and only read.
	High []bool
	// OnEdge is called for each edge, from one goroutine, until Close returns.
	// It does not block. If it is nil, no edges are wanted.
	OnEdge func(Edge)
}

// Opener takes hold of lines.
type Opener func(Request) (Lines, error)
