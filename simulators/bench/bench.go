// Package bench measures the real programs against their targets, and ingest
// against Mosquitto into InfluxDB. docs/measurements.md gives each method.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
)

// patience only ends a wait that would hang.
const patience = 5 * time.Minute

type row struct {
	name    string
	measure func(*bench, context.Context) error
}

func rows() []row {
	return []row{
		{"ingest", (*bench).ingest}, {"fleet", (*bench).fleet}, {"scaling", (*bench).scaling}, {"disk", (*bench).disk}, {"recording", (*bench).recording},
		{"uplink", (*bench).uplink}, {"trend", (*bench).trend}, {"gateway", (*bench).gateway}, {"rs485", (*bench).rs485}, {"burst", (*bench).burst},
	}
}

func rowNames() (names []string) {
	for _, r := range rows() {
		names = append(names, r.name)
	}
	return names
}

// bench is one run. Its rows take turns.
type bench struct {
	Options
	dir      string // removed at the end
	notes    io.Writer
	log      *slog.Logger
	programs map[string]string // paths found so far
	row      string
	figures  []Figure
}

// Run measures the rows and prints their figures. A missed target or a missing
// peer program is a result; the error is of rows that could not be measured.
// Progress goes to notes.
func Run(ctx context.Context, opts Options, out, notes io.Writer, log *slog.Logger) error {
	if err := opts.check(); err != nil {
		return err
	}
	if runtime.GOOS != "linux" {
		return errors.New("sim bench runs only on Linux, since it reads memory and CPU time from /proc")
	}
	dir, err := os.MkdirTemp("", "forewarn-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if !log.Enabled(ctx, slog.LevelDebug) {
		log = slog.New(slog.DiscardHandler) // only the uplink row's gateway parts log
	}
	b := &bench{Options: opts, dir: dir, notes: notes, log: log, programs: map[string]string{}}
	var failures error
	for _, r := range rows() {
		if ctx.Err() == nil && (len(opts.Rows) == 0 || slices.Contains(opts.Rows, r.name)) {
			failures = errors.Join(failures, b.run(ctx, r))
		}
	}
	if ctx.Err() != nil {
		failures = errors.New("interrupted")
	}
	return errors.Join(failures, b.print(out))
}

func (b *bench) run(ctx context.Context, r row) error {
	b.row = r.name
	debug.FreeOSMemory() // so that no row pays for collecting the last one's garbage
	err := r.measure(b, ctx)
	if err == nil || ctx.Err() != nil {
		return nil //nolint:nilerr // Run reports the interruption that caused it
	}
	b.add(Figure{What: "Not measured", Note: err.Error()})
	if errors.Is(err, errMissing) {
		return nil
	}
	return fmt.Errorf("%s: %w", r.name, err)
}

func (b *bench) say(format string, args ...any) {
	fmt.Fprintf(b.notes, "%s: %s\n", b.row, fmt.Sprintf(format, args...))
}

// folder makes a new one within the run's.
func (b *bench) folder() (string, error) { return os.MkdirTemp(b.dir, b.row) }

// sleep returns the reason why the run ended, if it has.
func sleep(ctx context.Context, d time.Duration) error {
	wait.For(ctx, d)
	return context.Cause(ctx)
}

// await asks every 10 ms until done says yes or fails.
func await(ctx context.Context, what string, done func() (bool, error)) error {
	for end := time.Now().Add(patience); time.Now().Before(end); {
		if ok, err := done(); ok || err != nil {
			return err
		}
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return err
		}
	}
	return fmt.Errorf("gave up waiting for %s after %s", what, patience)
}
