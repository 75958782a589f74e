package broker

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"sync"
	"time"
)

// relay accepts TLS and passes each connection on to a plain listener.
type relay struct {
	listener net.Listener
	cancel   context.CancelFunc
	workers  sync.WaitGroup
}

func startRelay(addr string, config *tls.Config, target string) (*relay, error) {
	// TCP keep-alives would be paid for by the byte, and MQTT has its own.
	ctx, cancel := context.WithCancel(context.Background())
	listener, err := (&net.ListenConfig{KeepAlive: -1}).Listen(ctx, "tcp", addr)
	if err != nil {
		cancel()
		return nil, err
	}
	r := &relay{listener: listener, cancel: cancel}
	slots := make(chan struct{}, maxConnections)
	r.workers.Go(func() {
		for ctx.Err() == nil {
			conn, err := listener.Accept()
			if err != nil {
				time.Sleep(50 * time.Millisecond) // out of descriptors, or closing
				continue
			}
			select {
			case slots <- struct{}{}:
				r.workers.Go(func() {
					pass(ctx, tls.Server(conn, config), target)
					<-slots
				})
			default:
				conn.Close()
			}
		}
	})
	return r, nil
}

func pass(ctx context.Context, outer *tls.Conn, target string) {
	defer outer.Close()
	limited, cancel := context.WithTimeout(ctx, handshake*time.Second)
	defer cancel()
	if outer.HandshakeContext(limited) != nil {
		return
	}
	inner, err := (&net.Dialer{}).DialContext(limited, "tcp", target)
	if err != nil {
		return
	}
	end := func() {
		inner.Close()
		outer.Close()
	}
	defer context.AfterFunc(ctx, end)()
	var both sync.WaitGroup
	for _, pair := range [][2]net.Conn{{inner, outer}, {outer, inner}} {
		both.Go(func() {
			defer end()
			// The wrappers hide ReadFrom and WriteTo, which would take 32 KiB a connection.
			_, _ = io.CopyBuffer(struct{ io.Writer }{pair[0]}, struct{ io.Reader }{pair[1]}, make([]byte, 2048))
		})
	}
	both.Wait()
}

func (r *relay) close() {
	r.cancel()
	r.listener.Close()
	r.workers.Wait()
}
