// Package modem drives a GSM modem with AT commands, in PDU mode. Nothing that a
// user wrote reaches a command, except as hex and as the digits of a PIN.
package modem

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field/serialport"
)

const (
	ctrlZ  = "\x1a" // ends a PDU
	cancel = "\x1b" // leaves the prompt without sending

	// noticesOnEveryPort is for Quectel's modems, which else give them on one USB interface only.
	noticesOnEveryPort = `AT+QURCCFG="urcport","all"`
)

// Timeouts say how long the modem may take.
type Timeouts struct {
	Command time.Duration // for what it can answer by itself, and for the prompt
	Slow    time.Duration // for what needs much of the SIM
	Send    time.Duration // for the network to take a message
}

// Modem is an open modem, for use by one goroutine.
type Modem struct {
	port     *serialport.Port
	timeouts Timeouts
	stores   []string

	replies   chan string
	wake      chan struct{}
	restarted chan struct{}
	gone      chan struct{}
	readErr   error // set before gone is closed

	mu    sync.Mutex
	split splitter
}

// Open opens the port. Call Greet next.
func Open(path string, baud int, timeouts Timeouts) (*Modem, error) {
	port, err := serialport.Open(path, serialport.Settings{Baud: baud})
	if err != nil {
		return nil, err
	}
	m := &Modem{
		port: port, timeouts: timeouts,
		replies: make(chan string, maxReplies), wake: make(chan struct{}, 1), gone: make(chan struct{}),
		restarted: make(chan struct{}, 1),
	}
	go m.read()
	return m, nil
}

// Close releases the port.
func (m *Modem) Close() {
	m.port.Close()
	<-m.gone
}

// Greet gets the modem's attention, wherever an earlier user left it. It asks
// more than once, since a modem may spend the first command on finding the speed.
func (m *Modem) Greet(ctx context.Context) (err error) {
	const tries = 3
	for range tries {
		if err = m.write(cancel + "\r"); err != nil {
			return err
		}
		if err = m.settle(ctx); err != nil {
			return err
		}
		// A refusal in words also shows that the modem is there, and verbose.
		if _, err = m.exchange(ctx, "ATE0V1\r", m.timeouts.Command/2, "OK"); !Broken(err) {
			return errors.Join(m.settle(ctx), m.optional(ctx, "ATE0", "AT+CMEE=1", noticesOnEveryPort))
		}
		if !errors.Is(err, ErrTimeout) {
			break
		}
	}
	return err
}

// settle waits out late answers, which would be taken for the next command's.
func (m *Modem) settle(ctx context.Context) error {
	const quiet = 50 * time.Millisecond
	for range maxReplies {
		select {
		case <-m.replies:
		case <-time.After(quiet):
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return errors.New("the port talks without pause; it may be the modem's GPS or diagnostic port")
}

// Restart asks the modem to reboot, and does not wait. Close it next.
func (m *Modem) Restart() {
	_ = m.write(cancel + "\rAT+CFUN=1,1\r") // a last resort, for a modem that may be deaf
}

// HangUp rejects a call.
func (m *Modem) HangUp(ctx context.Context) error {
	_, err := m.command(ctx, "AT+CHUP")
	if err == nil || Broken(err) {
		return err
	}
	return m.optional(ctx, "ATH")
}

func (m *Modem) write(s string) error {
	return m.port.Write([]byte(s), time.Now().Add(m.timeouts.Command))
}

func (m *Modem) command(ctx context.Context, command string) ([]string, error) {
	return m.commandWithin(ctx, command, m.timeouts.Command)
}

// commandWithin names the command in errors without its arguments, one being the PIN.
func (m *Modem) commandWithin(ctx context.Context, command string, limit time.Duration) ([]string, error) {
	lines, err := m.exchange(ctx, command+"\r", limit, "OK")
	if err != nil {
		name, _, _ := strings.Cut(command, "=")
		return lines, fmt.Errorf("%s: %w", name, err)
	}
	return lines, nil
}

// optional runs commands that not every modem has.
func (m *Modem) optional(ctx context.Context, commands ...string) error {
	for _, c := range commands {
		if _, err := m.command(ctx, c); Broken(err) {
			return err
		}
	}
	return nil
}

// exchange writes s and returns the lines before the line end. They include
// any echo and unknown notices, so callers pick theirs by its prefix.
func (m *Modem) exchange(ctx context.Context, s string, limit time.Duration, end string) (lines []string, err error) {
	for len(m.replies) > 0 {
		<-m.replies
	}
	for len(m.restarted) > 0 {
		<-m.restarted
	}
	if err := m.write(s); err != nil {
		return nil, err
	}
	timeout := time.NewTimer(limit)
	defer timeout.Stop()
	for {
		select {
		case line := <-m.replies:
			if line == end {
				return lines, nil
			}
			if refusal := finalError(line); refusal != nil {
				return lines, refusal
			}
			if len(lines) < maxReplies {
				lines = append(lines, line)
			}
		case <-timeout.C:
			return nil, ErrTimeout
		case <-m.restarted:
			return nil, errRestarted
		case <-m.gone:
			return nil, m.readErr
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// ask runs a command and returns what follows prefix in its reply.
func (m *Modem) ask(ctx context.Context, command, prefix string) (string, error) {
	lines, err := m.command(ctx, command)
	value, _ := find(lines, prefix)
	return value, err
}

func find(lines []string, prefix string) (value string, found bool) {
	for _, line := range lines {
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			value, found = strings.TrimSpace(rest), true
		}
	}
	return value, found
}
