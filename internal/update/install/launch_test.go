//go:build linux

package install

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// TestMain lets the test binary stand in for an installed gateway.
func TestMain(m *testing.M) {
	if version := os.Getenv("INSTALLED_VERSION"); version != "" {
		must(Launcher{Data: os.Args[1], Version: version, Log: quiet, Alive: func() {}}.Launch(context.Background()))
		fmt.Println("installed runs")
		return
	}
	os.Exit(m.Run())
}

const shell = "#!/bin/sh\n"

// place puts a binary in a data folder.
func place(t *testing.T, data, version, content string) binary {
	b, f := binary{Version: version, SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte(content)))}, folderIn(data)
	check(t, os.MkdirAll(string(f), 0o700))
	check(t, os.WriteFile(f.pathOf(b), []byte(content), 0o700))
	return b
}

func pending(t *testing.T, content string, limit time.Duration) Launcher {
	data := t.TempDir()
	check(t, folderIn(data).save(state{Installed: "1.0.0", Trial: &trial{binary: place(t, data, "1.1.0", content), Offer: "A", Limit: limit}}))
	return Launcher{Data: data, Version: "1.0.0", Log: quiet, Alive: func() {}}
}

func wantRolledBack(t *testing.T, l Launcher, reason string) {
	t.Helper()
	p, stored := must(l.Launch(t.Context())), must(folderIn(l.Data).load())
	if o := stored.Outcome; stored.Trial != nil || *o != *p.state.Outcome || o.Status != wire.UpdateRolledBack || !strings.Contains(o.Reason, reason) {
		t.Errorf("want %q, got %+v", reason, o)
	}
	if left := must(os.ReadDir(string(folderIn(l.Data)))); len(left) != 1 {
		t.Errorf("it left %v", left)
	}
}

func TestOldVersionReturns(t *testing.T) {
	for reason, content := range map[string]string{
		"could not be started":            "\x7fELF and then nonsense",
		"ended by itself (exit status 0)": shell,
		"(signal: killed)":                shell + "kill -9 $$",
		"said: site.yaml:3: no":           shell + "echo 'time=1 level=WARN msg=x\nsite.yaml:3: no' >&2; exit 1",
		"said: panic: first":              shell + "echo 'panic: first\ngoroutine 1' >&2; exit 2",
	} {
		wantRolledBack(t, pending(t, content, time.Hour), reason)
	}
	hung := pending(t, shell+"trap '' TERM; exec sleep 1000", time.Hour)
	hung.silence = 200 * time.Millisecond
	wantRolledBack(t, hung, "hung")

	// It turns its loop until its stdin closes, and never passes.
	unreached := pending(t, shell+"(while echo >&3; do sleep 0.05; done) 2>/dev/null & cat; kill $!", 300*time.Millisecond)
	fed := false
	unreached.Alive = func() { fed = true }
	wantRolledBack(t, unreached, "did not reconnect")
	if !fed {
		t.Error("the watchdog went hungry")
	}
}

func TestTrialSurvivesOnlySoManyRestarts(t *testing.T) {
	starts := filepath.Join(t.TempDir(), "starts")
	l := pending(t, shell+"printf x >>"+starts+"; exec cat", time.Hour)
	for n := 1; n <= maxStarts; n++ {
		ctx, stop := context.WithCancel(t.Context())
		done := make(chan error)
		go func() {
			_, err := l.Launch(ctx)
			done <- err
		}()
		testpeer.Eventually(t, "the start", func() bool { text, _ := os.ReadFile(starts); return len(text) == n })
		if _, err := l.Launch(ctx); !errors.Is(err, outbox.ErrInUse) {
			t.Errorf("a second gateway: %v", err)
		}
		stop()
		if err := <-done; !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
	wantRolledBack(t, l, "was started 3 times")
}

// Between them, these are what a power cut can leave at each step.
func TestWhichBinaryAStartRuns(t *testing.T) {
	const one, two = shell + "echo 1.1.0 runs", shell + "echo 1.2.0 runs >&2"
	for _, c := range []struct {
		name, installed, want string
		arrange               func(s *state, f folder, data string)
	}{
		{"an update that has passed", "1.0.0", "1.1.0", func(*state, folder, string) {}},
		{"a newer package", "1.2.0", "installed", func(*state, folder, string) {}},
		{"the same version as a package", "1.1.0", "installed", func(*state, folder, string) {}},
		{"a package that is still older", "1.0.5", "1.1.0", func(*state, folder, string) {}},
		{"a downgrade", "1.5.0", "1.1.0", func(s *state, _ folder, _ string) { s.Installed = "1.5.0" }},
		{"a package after a downgrade", "1.6.0", "installed", func(s *state, _ folder, _ string) { s.Installed = "1.5.0" }},
		{"a damaged update", "1.0.0", "installed", func(s *state, f folder, _ string) {
			check(t, os.WriteFile(f.pathOf(*s.Current), []byte(one+" wrongly"), 0o700))
		}},
		{"half a binary and half a state", "1.0.0", "1.1.0", func(_ *state, f folder, _ string) {
			check(t, os.WriteFile(f.path(binaryPrefix+"12"+disk.TempSuffix), []byte("#!"), 0o700))
			check(t, os.WriteFile(f.path(stateName+disk.TempSuffix), []byte("{"), 0o600))
		}},
		{"a binary that no state names", "1.0.0", "installed", func(s *state, _ folder, _ string) { s.Current = nil }},
		{"a later trial, which is the update's to run", "1.0.0", "1.1.0", func(s *state, _ folder, data string) {
			s.Trial = &trial{binary: place(t, data, "1.2.0", two), Limit: time.Hour}
		}},
		{"a trial whose binary is gone", "1.0.0", "installed", func(s *state, _ folder, _ string) {
			s.Current, s.Trial = nil, &trial{binary: binary{"1.2.0", "12"}, Limit: time.Hour}
		}},
		{"a package during a trial", "1.3.0", "installed", func(s *state, _ folder, data string) {
			s.Trial = &trial{binary: place(t, data, "1.2.0", two), Limit: time.Hour}
		}},
	} {
		data := t.TempDir()
		s, f := state{Installed: "1.0.0", Current: new(place(t, data, "1.1.0", one))}, folderIn(data)
		check(t, f.save(s))
		before := s
		c.arrange(&s, f, data)
		if s != before {
			check(t, f.save(s))
		}
		for range 2 {
			cmd := exec.Command(os.Args[0], data)
			cmd.Env = append(os.Environ(), "INSTALLED_VERSION="+c.installed, "GORACE=atexit_sleep_ms=0")
			if out, err := cmd.CombinedOutput(); err != nil || string(out) != c.want+" runs\n" {
				t.Errorf("%s: %v, %q", c.name, err, out)
			}
		}
	}
}

func TestStateOfFormatOneIsKept(t *testing.T) {
	golden, f := must(os.ReadFile("testdata/state-v1.json")), folder(t.TempDir())
	check(t, os.WriteFile(f.path(stateName), golden, 0o600))
	check(t, f.save(must(f.load())))
	if !bytes.Equal(must(os.ReadFile(f.path(stateName))), golden) {
		t.Error("it is written back differently")
	}
}

func TestUnreadableStateLeavesTheInstalledVersion(t *testing.T) {
	l := pending(t, shell, time.Hour)
	check(t, os.WriteFile(folderIn(l.Data).path(stateName), make([]byte, 100), 0o600))
	if p := must(l.Launch(t.Context())); p.state != (state{}) {
		t.Errorf("%+v", p.state)
	}
}
