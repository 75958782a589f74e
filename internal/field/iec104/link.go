package iec104

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	library "github.com/otfabric/go-iec104"
	"github.com/otfabric/go-iec104/apci"
	"github.com/otfabric/go-iec104/asdu"
	"github.com/otfabric/go-iec104/client"

	"github.com/forewarn-ews/forewarn/internal/site"
)

func params(link *site.IEC104Link) apci.Params {
	return apci.Params{K: link.K, W: link.W, T0: link.T0, T1: link.T1, T2: link.T2, T3: link.T3}
}

// tlsConfig suits either end. A server that has a CA admits only its clients.
func tlsConfig(files *site.TLS) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: files.ServerName}
	if files.CA != "" {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM([]byte(files.CA)) {
			return nil, errors.New("tls: ca: the file holds no certificate")
		}
		config.ClientCAs, config.ClientAuth = config.RootCAs, tls.RequireAndVerifyClientCert
	}
	if files.Cert != "" {
		pair, err := tls.X509KeyPair([]byte(files.Cert), []byte(files.Key))
		if err != nil {
			return nil, fmt.Errorf("tls: cert and key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// connection is one started connection to a controlled station.
type connection struct {
	*client.Client
	lost context.Context // ends with the connection; its cause says why
}

// connect starts data transfer. Each ASDU goes to handle, in order, and is not
// acknowledged before that and a later call of store have returned.
func connect(ctx context.Context, link *site.IEC104Link, handle func(*asdu.ASDU), store func(), log *slog.Logger) (*connection, error) {
	lost, end := context.WithCancelCause(context.WithoutCancel(ctx))
	g := &ackGate{store: store, log: log, patience: link.T1 / 2, progress: make(chan struct{}, 1)}
	options := []client.Option{
		client.WithParams(params(link)), client.WithDialer(g), client.WithMetrics(g),
		client.WithHandler(client.HandlerFunc(func(a *asdu.ASDU) {
			defer g.handled()
			handle(a)
		})),
		client.WithStateHandler(func(state library.State, err error) {
			if state == library.StateDisconnected {
				end(fmt.Errorf("the connection to %s has ended: %w", link.Address, cause(cmp.Or(err, library.ErrClosed))))
			}
		}),
	}
	if link.TLS != nil {
		config, err := tlsConfig(link.TLS)
		if err != nil {
			return nil, err
		}
		options = append(options, client.WithTLS(config))
	}
	c, err := client.Dial(ctx, link.Address, options...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s (%w); check the address and the port, and that the station admits this gateway", link.Address, cause(err))
	}
	return &connection{c, lost}, nil
}

// close first acknowledges what has come, so that the station does not send it again.
func (c *connection) close() {
	ctx, cancel := context.WithTimeout(c.lost, time.Second)
	defer cancel()
	_ = c.StopDT(ctx) // closing is all that is left either way
	_ = c.Close()     // never fails
}

// send waits only for room in the window. Answers go to the handler.
func (c *connection) send(ctx context.Context, address asdu.CommonAddr, request asdu.InformationObject) {
	_ = c.Send(ctx, asdu.New(asdu.CauseActivation, address, request)) // a failure ends the connection, which is watched
}

// cause strips the local port from a network error, so that the same trouble
// reads the same each time.
func cause(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}

// ackGate keeps the library from acknowledging what is not yet stored, which it
// would do on receipt. Any frame that we send can acknowledge, so each waits.
// The library counts a frame and writes on one goroutine, and handles on another.
type ackGate struct {
	library.NopMetrics
	net.Conn
	unhandled atomic.Int64
	progress  chan struct{}
	patience  time.Duration
	store     func()
	log       *slog.Logger
	malformed sync.Once
}

func (g *ackGate) DialContext(ctx context.Context, network, address string) (_ net.Conn, err error) {
	g.Conn, err = new(net.Dialer).DialContext(ctx, network, address)
	return g, err
}

func (g *ackGate) OnFrameReceived(_ net.Addr, f apci.Frame, _ int) {
	if f.Format == apci.FormatI {
		g.unhandled.Add(1)
	}
}

func (g *ackGate) OnDecodeError(_ net.Addr, err error) {
	defer g.handled()
	g.malformed.Do(func() { g.log.Warn("skipped a malformed ASDU; more on this connection are not logged", "error", err) })
}

func (g *ackGate) Write(b []byte) (int, error) {
	// A frame out of sequence is counted but never handled. It ends the
	// connection, and only TLS writes after that, which must not wait for ever.
	for giveUp := time.After(g.patience); g.unhandled.Load() > 0; {
		select {
		case <-g.progress:
		case <-giveUp:
			return 0, errors.New("its events could not be taken in time")
		}
	}
	g.store()
	return g.Conn.Write(b)
}

func (g *ackGate) handled() {
	g.unhandled.Add(-1)
	signal(g.progress)
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
