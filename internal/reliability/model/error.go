package model

import (
	"errors"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
)

// Limits on a model file. docs/reference/models.md lists them.
const (
	MaxFile   = 4 << 20 // bytes
	MaxBlocks = 50_000  // with copies written out
	maxDepth  = 100     // of blocks within blocks
	maxTimes  = 1000
	maxUnits  = 1000 // in one standby or load_sharing leaf
	maxStates = 2000 // of one chain
	maxPhases = 100  // of a phase-type distribution
	maxStages = 200  // of a mission, and its subsystems
	maxSpares = 50
	maxOutput = 1e9 // also of a sum, so that a Level cannot overflow
	maxCopies = 100 // in an allocation
	maxListed = 1000
)

// Error is a mistake in a model, or a limit that it passes.
type Error struct {
	File  string // of a model in several files; empty for the first
	Line  int    // from 1
	Cause string
	Err   error // what Cause was worded from, if anything
}

func (e *Error) Unwrap() error { return e.Err }

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// Errorf returns an *Error.
func Errorf(line int, format string, args ...any) error {
	return &Error{Line: max(line, 1), Cause: fmt.Sprintf(format, args...)}
}

// Decode turns a file in any common encoding into UTF-8. It adds a warning if
// it had to guess the encoding.
func Decode(raw []byte) (text []byte, warnings []string, err error) {
	decoded, err := textfile.Decode(raw, MaxFile)
	if e, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, nil, Errorf(e.Line, "%s", e.Cause)
	}
	if decoded.GuessedLine > 0 {
		warnings = append(warnings, fmt.Sprintf("line %d: %s", decoded.GuessedLine, textfile.Warning))
	}
	return decoded.UTF8, warnings, err
}
