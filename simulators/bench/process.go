package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// process is a program that runs until stop.
type process struct {
	cmd  *exec.Cmd
	log  string // the file that takes its output
	done chan struct{}
}

// command keeps the user's own settings from the program, since they could
// point it at a real database.
func command(path string, env []string, args ...string) *exec.Cmd {
	cmd := exec.Command(path, args...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "FOREWARN_") || strings.HasPrefix(v, "INFLUX") || strings.HasPrefix(v, "TELEGRAF_")
	}), env...)
	return cmd
}

func start(dir string, cmd *exec.Cmd) (*process, error) {
	log, err := os.CreateTemp(dir, "*.log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, log, log
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &process{cmd: cmd, log: log.Name(), done: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // the outcome stays in cmd.ProcessState
		close(p.done)
	}()
	return p, nil
}

// stop asks the program to end, and kills it if it will not.
func (p *process) stop() {
	_ = p.cmd.Process.Signal(syscall.SIGTERM) // fails only if it has ended already
	defer time.AfterFunc(time.Minute, p.kill).Stop()
	<-p.done
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.done
}

// ended is an error, with the program's last words, once it has ended.
func (p *process) ended() error {
	select {
	case <-p.done:
		said, _ := os.ReadFile(p.log)
		return fmt.Errorf("%s ended (%s): %s", filepath.Base(p.cmd.Path), p.cmd.ProcessState, bytes.TrimSpace(said[max(0, len(said)-500):]))
	default:
		return nil
	}
}

func (p *process) awaitListening(ctx context.Context, addr string) error {
	return await(ctx, p.cmd.Path+" to listen", func() (bool, error) {
		conn, err := net.Dial("tcp", addr)
		if err == nil {
			conn.Close()
		}
		return err == nil, p.ended()
	})
}

// usage is what a process has used since it started.
type usage struct {
	cpu            time.Duration
	resident, peak float64 // MiB
}

func (p *process) usage() (usage, error) {
	if err := p.ended(); err != nil {
		return usage{}, err
	}
	return usageOf(p.cmd.Process.Pid)
}

// usageOf follows proc(5).
func usageOf(pid int) (u usage, err error) {
	stat, statErr := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	status, statusErr := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err := errors.Join(statErr, statusErr); err != nil {
		return u, err
	}
	field := func(text []byte, after string, n int) float64 {
		fields := strings.Fields(string(text[bytes.LastIndex(text, []byte(after))+1:]))
		v, parseErr := strconv.ParseFloat(fields[min(n, len(fields)-1)], 64)
		err = errors.Join(err, parseErr)
		return v
	}
	const tick, user, system = 10 * time.Millisecond, 11, 12
	u.cpu = time.Duration(field(stat, ")", user)+field(stat, ")", system)) * tick
	u.resident, u.peak = field(status, "VmRSS:", 1)/1024, field(status, "VmHWM:", 1)/1024
	return u, err
}

// freeAddrs finds loopback addresses below the ports that Linux hands out, so
// that no connection can take one while its server restarts.
func freeAddrs(n int) (addrs []string, err error) {
	for range 1000 {
		var l net.Listener
		l, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", 20_000+rand.N(12_000)))
		if err != nil {
			continue
		}
		defer l.Close()
		addrs = append(addrs, l.Addr().String())
		if len(addrs) == n {
			return addrs, nil
		}
	}
	return nil, fmt.Errorf("find a free port: %w", err)
}
