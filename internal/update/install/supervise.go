package install

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

const (
	// defaultSilence is how long a hung version may leave the site unwatched.
	defaultSilence = time.Minute
	// stopPatience is above the gateway's own waits for its disk and its link.
	stopPatience = 30 * time.Second
	lookEvery    = 100 * time.Millisecond
	maxQuoted    = 500 // bytes of the child's output in a reason
)

// child is a version on trial.
type child struct {
	cmd   *exec.Cmd
	stdin io.Closer
	beat  atomic.Bool
	done  chan struct{} // once it has ended; the rest is set by then
	exit  error
	words stderrTail
}

// supervise runs a binary until it ends or must be ended, and says what became
// of it, in words that follow its name. The caller knows whether it passed.
func (l Launcher) supervise(ctx context.Context, path string, limit time.Duration) error {
	c, err := startChild(path)
	if err != nil {
		return fmt.Errorf("could not be started: %w", err)
	}
	silence := cmp.Or(l.silence, defaultSilence)
	ticks := time.NewTicker(lookEvery)
	defer ticks.Stop()
	for began, heard := time.Now(), time.Now(); ; {
		select {
		case <-ctx.Done():
			c.stop(stopPatience, l.Alive)
			return ctx.Err()
		case <-c.done:
			// A signal to the whole process group may have reached the child first.
			select {
			case <-ctx.Done():
			case <-time.After(2 * lookEvery):
			}
			return c.explain(fmt.Sprintf("ended by itself (%v)", cmp.Or(c.exit, errors.New("exit status 0"))))
		case <-ticks.C:
		}
		l.Alive()
		if c.beat.Swap(false) {
			heard = time.Now()
		}
		switch {
		case time.Since(heard) > silence:
			c.stop(0, l.Alive)
			return c.explain(fmt.Sprintf("hung: it gave no sign of life for %v", silence))
		case time.Since(began) > limit+limit/settleShare:
			c.stop(stopPatience, l.Alive)
			return c.explain(fmt.Sprintf("did not reconnect and have a record stored within %v", limit))
		}
	}
}

func startChild(path string) (*child, error) {
	beats, beater, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer beater.Close()
	c := &child{cmd: exec.Command(path, os.Args[1:]...), done: make(chan struct{})}
	// Only this process talks to systemd.
	c.cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "NOTIFY_SOCKET=") || strings.HasPrefix(v, "WATCHDOG_")
	}), trialVariable+"=1")
	output, writer := io.Pipe()
	c.cmd.Stdout, c.cmd.Stderr, c.cmd.ExtraFiles, c.cmd.WaitDelay = os.Stdout, writer, []*os.File{beater}, time.Second
	started := make(chan error)
	go func() {
		defer close(c.done)
		defer beats.Close()
		var err error
		c.stdin, err = c.cmd.StdinPipe()
		if err == nil {
			err = startTied(c.cmd)
		}
		started <- err
		if err != nil {
			return
		}
		go c.listen(beats)
		go func() {
			c.exit = c.cmd.Wait()
			writer.Close()
		}()
		c.words.follow(io.TeeReader(output, errorDiscarder{os.Stderr}))
	}()
	return c, <-started
}

func (c *child) listen(beats io.Reader) {
	for buffer := make([]byte, 64); ; c.beat.Store(true) {
		if _, err := beats.Read(buffer); err != nil {
			return
		}
	}
}

// stop returns once the child has ended. It sends no SIGTERM: the child may
// have had one with its process group, and takes a second as "at once".
func (c *child) stop(patience time.Duration, alive func()) {
	c.stdin.Close()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); alive() {
		select {
		case <-c.done:
			return
		case <-time.After(lookEvery):
		}
	}
	_ = c.cmd.Process.Kill() // fails only if it has just ended
	<-c.done
}

func (c *child) explain(what string) error {
	if quote := cmp.Or(c.words.crash, c.words.plain, c.words.warning); quote != "" {
		return fmt.Errorf("%s; it said: %s", what, quote)
	}
	return errors.New(what)
}

// stderrTail keeps the lines of a gateway's stderr that may say why it failed.
type stderrTail struct {
	crash   string // the first of a Go crash report
	plain   string // the last that is not from the log: the error it exited with
	warning string // the last warning or error in the log, less its time
}

func (w *stderrTail) follow(output io.Reader) {
	for lines, continued := bufio.NewReader(output), false; ; {
		raw, more, err := lines.ReadLine()
		if err != nil {
			return
		}
		if !continued {
			w.note(strings.TrimSpace(string(raw[:min(len(raw), maxQuoted)])))
		}
		continued = more
	}
}

func (w *stderrTail) note(line string) {
	_, entry, logged := strings.Cut(line, " level=")
	switch {
	case strings.HasPrefix(line, "panic:") || strings.HasPrefix(line, "fatal error:") || strings.HasPrefix(line, "SIG"):
		w.crash = cmp.Or(w.crash, line)
	case !logged:
		w.plain = cmp.Or(line, w.plain)
	case strings.HasPrefix(entry, "WARN") || strings.HasPrefix(entry, "ERROR"):
		w.warning = entry
	}
}

// errorDiscarder keeps a log that cannot be written from blocking the child.
type errorDiscarder struct{ io.Writer }

func (h errorDiscarder) Write(p []byte) (int, error) {
	_, _ = h.Writer.Write(p)
	return len(p), nil
}
