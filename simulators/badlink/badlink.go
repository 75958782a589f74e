// Package badlink is a TCP proxy on loopback that behaves like a poor mobile
// link: it can be cut, fall silent or be slow, and it counts what it carries.
package badlink

import (
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Link forwards each connection that it accepts to one target.
type Link struct {
	listener net.Listener
	target   string
	workers  sync.WaitGroup

	up, down    atomic.Int64 // bytes delivered
	connections atomic.Int64
	rate        atomic.Int64 // bits a second each way; 0 is unlimited

	mu      sync.Mutex
	cut     bool
	stalled bool
	pipes   map[*pipe]struct{}
}

// pipe is one connection through the link.
type pipe struct {
	ctx   context.Context
	close context.CancelFunc // closes both ends
	dead  atomic.Bool        // swallows everything, the news of a close included
}

// Start listens on a free loopback port and forwards to target, a host:port.
func Start(target string) (*Link, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("start link to %s: %w", target, err)
	}
	l := &Link{listener: listener, target: target, pipes: map[*pipe]struct{}{}}
	l.workers.Go(l.accept)
	return l, nil
}

// Addr is the host:port to connect to in place of the target.
func (l *Link) Addr() string { return l.listener.Addr().String() }

// Bytes counts the TCP payload delivered to the target (up) and from it (down).
func (l *Link) Bytes() (up, down int64) { return l.up.Load(), l.down.Load() }

// Connections counts the attempts to connect, whatever became of them.
func (l *Link) Connections() int64 { return l.connections.Load() }

// Throttle limits each direction of each connection to a number of bits a
// second, at eight to the byte. Zero lifts the limit.
func (l *Link) Throttle(bitsPerSecond int) { l.rate.Store(int64(bitsPerSecond)) }

// Cut closes every connection, and each new one at once, until Restore.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cut = true
	for p := range l.pipes {
		p.close()
	}
}

// Stall leaves every connection half-open for good, as when a carrier forgets
// it: what either end sends vanishes, and neither learns if the other closes.
// New connections fare the same until Restore.
func (l *Link) Stall() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stalled = true
	for p := range l.pipes {
		p.dead.Store(true)
	}
}

// Restore lets new connections through again.
func (l *Link) Restore() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cut, l.stalled = false, false
}

// Close ends every connection and waits for the link's goroutines.
func (l *Link) Close() error {
	err := l.listener.Close()
	l.Cut()
	l.workers.Wait()
	return err
}

func (l *Link) accept() {
	for {
		client, err := l.listener.Accept()
		if err != nil {
			return
		}
		l.connections.Add(1)
		l.workers.Go(func() { l.serve(client) })
	}
}

func (l *Link) serve(client net.Conn) {
	p := &pipe{}
	p.ctx, p.close = context.WithCancel(context.Background())
	defer p.close()
	context.AfterFunc(p.ctx, func() { client.Close() })

	l.mu.Lock()
	cut := l.cut
	p.dead.Store(l.stalled)
	l.pipes[p] = struct{}{}
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.pipes, p)
	}()
	if cut {
		return
	}
	server, err := (&net.Dialer{}).DialContext(p.ctx, "tcp", l.target)
	if err != nil {
		return
	}
	context.AfterFunc(p.ctx, func() { server.Close() })
	var both sync.WaitGroup
	both.Go(func() { l.carry(p, server, client, &l.up) })
	both.Go(func() { l.carry(p, client, server, &l.down) })
	both.Wait()
}

// carry copies one direction until its source ends.
func (l *Link) carry(p *pipe, to, from net.Conn, count *atomic.Int64) {
	defer func() {
		if !p.dead.Load() {
			p.close()
		}
	}()
	buf := make([]byte, 32<<10)
	for {
		n, err := from.Read(buf)
		for b := buf[:n]; len(b) > 0 && !p.dead.Load(); {
			piece := l.pace(p, len(b))
			if _, err := to.Write(b[:piece]); err != nil {
				return
			}
			count.Add(int64(piece))
			b = b[piece:]
		}
		if err != nil {
			return
		}
	}
}

// pace waits for as long as the next piece, of up to n bytes, takes on the
// wire, and returns its size. Pieces of 20 ms make a message trickle in.
func (l *Link) pace(p *pipe, n int) int {
	rate := l.rate.Load()
	if rate <= 0 {
		return n
	}
	n = int(min(int64(n), max(1, rate/8/50)))
	select {
	case <-time.After(time.Duration(n) * 8 * time.Second / time.Duration(rate)):
	case <-p.ctx.Done():
	}
	return n
}
