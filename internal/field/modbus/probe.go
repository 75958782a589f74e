package modbus

import (
	"context"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// Prober asks which units are on a bus. It only reads.
type Prober struct {
	client *client
	heard  []byte // the latest RTU input, at most maxReceived bytes
}

// NewProber opens nothing until the first Probe. The bus's devices are ignored,
// and its Echo may be changed between probes.
func NewProber(cfg *site.Bus) *Prober {
	p := &Prober{client: newClient(cfg)}
	p.client.sweeping = true
	if p.client.rtu != nil {
		p.client.link.tap = func(b []byte) {
			p.heard = append(p.heard, b...)
			p.heard = p.heard[max(0, len(p.heard)-maxReceived):]
		}
	}
	return p
}

// Probe sends r to a unit. Answered tells from the error whether it is there.
func (p *Prober) Probe(ctx context.Context, unit byte, r Read, timeout time.Duration) error {
	_, err := p.client.read(ctx, &site.Device{ID: uint16(unit), Timeout: timeout}, r)
	return err
}

// Overheard lists the RTU units that seem to have replied since the last call,
// in their turn or after it. Only a Probe can confirm one.
func (p *Prober) Overheard() (units []byte) {
	for _, frame := range intactFrames(p.heard) {
		if !slices.Contains(units, frame[0]) {
			units = append(units, frame[0])
		}
	}
	if units != nil { // otherwise keep what may be the start of a frame
		p.heard = nil
	}
	return units
}

// Settle makes the next Probe wait for d, so that a reply on its way can pass.
func (p *Prober) Settle(d time.Duration) {
	if p.client.rtu != nil {
		p.client.rtu.quietAt = time.Now().Add(d)
	}
}

// Warming reports whether the last Probe may have gone unanswered only because
// the connection is new.
func (p *Prober) Warming() bool { return p.client.link.warming() }

// AwaitWarm returns once the server has answered, or has had time to start to.
func (p *Prober) AwaitWarm(ctx context.Context) {
	if l := p.client.link; l.warming() {
		wait.For(ctx, time.Until(l.openedAt.Add(l.warmUp)))
	}
}

// AnyUnit reports whether the last reply came from a TCP server that pays no
// heed to the unit id.
func (p *Prober) AnyUnit() bool { return p.client.tcp != nil && p.client.tcp.replies.anyUnit }

// Close releases the port or connection.
func (p *Prober) Close() { p.client.link.close() }
