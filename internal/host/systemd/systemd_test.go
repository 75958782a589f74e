package systemd

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

const ready, feed, stopping = "READY=1", "WATCHDOG=1", "STOPPING=1"

// lines is a log that drops what nobody is waiting for.
type lines chan string

func (l lines) Write(p []byte) (int, error) {
	select {
	case l <- string(p):
	default:
	}
	return len(p), nil
}

func (l lines) await(text string) {
	for line := range l {
		if strings.Contains(line, text) {
			return
		}
	}
}

func start(t *testing.T, env []string, probes ...Probe) (log lines, stop func()) {
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	log = make(lines, 1000)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		Run(ctx, slog.New(slog.NewTextHandler(log, nil)), probes...)
	}()
	return log, func() { cancel(); <-done }
}

func TestOneFeedForEachSignOfLife(t *testing.T) {
	n, pulse := testpeer.ListenNotify(t, 20*time.Millisecond), NewPulse()
	log, stop := start(t, n.Env, Probe{"idle", func(context.Context) {}}, Probe{"rules", pulse.Wait})
	log.await("part=rules")
	want := []string{ready}
	for range 3 {
		pulse.Beat()
		want = append(want, feed)
		testpeer.Eventually(t, "a feed", func() bool { return len(n.Heard()) >= len(want) })
	}
	stop()
	n.Await(t, stopping, 0)
	if got := n.Heard(); !slices.Equal(got, append(want, stopping)) {
		t.Errorf("systemd heard %q", got)
	}
}

func TestADeadlockStarvesTheWatchdogButNotTheStop(t *testing.T) {
	n, lock := testpeer.ListenNotify(t, 20*time.Millisecond), make(chan struct{})
	defer close(lock)
	log, stop := start(t, n.Env, Probe{"fleet", func(context.Context) { <-lock }})
	log.await("part=fleet")
	stop()
	n.Await(t, stopping, 0)
	if got := n.Heard(); !slices.Equal(got, []string{ready, stopping}) {
		t.Errorf("systemd heard %q", got)
	}
}

func TestWithoutAWatchdogOfOurOwn(t *testing.T) {
	for _, variable := range []string{"WATCHDOG_USEC=", "WATCHDOG_USEC=soon", "WATCHDOG_PID=2147483647"} {
		n := testpeer.ListenNotify(t, time.Millisecond)
		_, stop := start(t, append(n.Env, variable))
		n.Await(t, ready, 0)
		stop()
		n.Await(t, stopping, 0)
		if got := n.Heard(); !slices.Equal(got, []string{ready, stopping}) {
			t.Errorf("%s: systemd heard %q", variable, got)
		}
	}
}

func TestWithoutSystemd(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", "")
	Run(t.Context(), slog.Default(), Probe{"any", func(context.Context) { t.Error("probed") }})
}

func TestAMissingSocketIsLoggedOnce(t *testing.T) {
	turns := make(chan struct{})
	log, stop := start(t, []string{"NOTIFY_SOCKET=" + t.TempDir() + "/gone", "WATCHDOG_USEC=4000", "WATCHDOG_PID="}, Probe{"loop", Pulse(turns).Wait})
	for range 3 {
		turns <- struct{}{}
	}
	stop()
	complaints := 0
	for len(log) > 0 {
		complaints += strings.Count(<-log, "cannot reach systemd")
	}
	if complaints != 1 {
		t.Errorf("%d complaints", complaints)
	}
}
