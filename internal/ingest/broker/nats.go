package broker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// everySite is one subscription, which keeps a site's status in order with its records.
	everySite = "forewarn.*.*"
	// evictWait is how long the servers get to say where a site is connected.
	evictWait = 2 * time.Second
	// maxEvictions bounds those waiting; each takes evictWait of one of the evictors.
	maxEvictions = 100_000
	evictors     = 32
)

// NATS is a client of a NATS cluster that the sites reach by MQTT. The cluster
// asks it whom to admit, so passwords and topic rights stay the cloud's.
type NATS struct {
	conn      *nats.Conn
	log       *slog.Logger
	issuer    nkeys.KeyPair
	password  PasswordCheck
	refusals  refusals
	evictions chan string
	cancel    context.CancelFunc
	workers   sync.WaitGroup
}

// ConnectNATS subscribes to every site's topics and passes their messages to
// handle. It keeps reconnecting. secret is as for Issuer.
func ConnectNATS(opts OutsideOptions, secret []byte, password PasswordCheck, handle Handler) (*NATS, error) {
	ctx, cancel := context.WithCancel(context.Background())
	n := &NATS{log: opts.Log, password: password, refusals: refusals{log: opts.Log}, evictions: make(chan string, maxEvictions), cancel: cancel}
	if err := n.connect(ctx, opts, secret, handle); err != nil {
		n.Close()
		return nil, fmt.Errorf("connect to the NATS cluster: %w", err)
	}
	return n, nil
}

func (n *NATS) connect(ctx context.Context, opts OutsideOptions, secret []byte, handle Handler) (err error) {
	n.issuer, err = issuerKey(secret)
	if err != nil {
		return err
	}
	var problem string // the handlers are called one at a time
	complain := func(_ *nats.Conn, err error) {
		if err != nil && err.Error() != problem {
			problem = err.Error()
			n.log.Warn("no connection to the NATS cluster; will keep trying", "error", err)
		}
	}
	connected := func(c *nats.Conn) {
		problem = ""
		n.log.Info("connected to the NATS cluster", "server", c.ConnectedUrlRedacted())
	}
	options := []nats.Option{nats.Name("forewarn"), nats.UserInfo(opts.User, opts.Password), nats.NoEcho(),
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(retryEvery), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectBufSize(-1), // an answer is worthless by then
		nats.Timeout(10 * time.Second), nats.FlusherTimeout(10 * time.Second), nats.PingInterval(5 * time.Second), nats.MaxPingsOutstanding(3),
		nats.ConnectHandler(connected), nats.ReconnectHandler(connected), nats.DisconnectErrHandler(complain), nats.ReconnectErrHandler(complain),
		nats.ErrorHandler(func(c *nats.Conn, _ *nats.Subscription, err error) { complain(c, err) })}
	urls := strings.Join(opts.URLs, ",")
	if strings.HasPrefix(urls, "nats+tls:") {
		urls, options = strings.ReplaceAll(urls, "nats+tls:", "tls:"), append(options, nats.Secure(opts.TLS))
	}
	n.conn, err = nats.Connect(urls, options...)
	if err != nil {
		return err
	}
	if _, err := n.conn.Subscribe(everySite, func(m *nats.Msg) { handle.route(m.Subject, ".", m.Data) }); err != nil {
		return err
	}
	for range doorkeepers {
		if _, err := n.conn.QueueSubscribe(server.AuthCalloutSubject, "forewarn", n.answerCallout); err != nil {
			return err
		}
	}
	for range evictors {
		n.workers.Go(func() { n.keepEvicting(ctx) })
	}
	return nil
}

// Publish implements Broker.
func (n *NATS) Publish(site string, payload []byte) {
	if err := n.conn.Publish(subject(wire.DownTopic(site)), payload); err != nil {
		n.log.Debug("cannot answer", "site", site, "error", err)
	}
}

// Evict implements Broker. It returns before the site has gone.
func (n *NATS) Evict(site string) {
	select {
	case n.evictions <- site:
	default:
		n.log.Error("cannot evict: too many are waiting", "site", site)
	}
}

func (n *NATS) keepEvicting(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case site := <-n.evictions:
			if err := n.evict(ctx, site); err != nil && ctx.Err() == nil {
				n.log.Error("cannot evict", "site", site, "error", err)
			}
		}
	}
}

// evict asks every server for the site's connections, and has them closed.
func (n *NATS) evict(ctx context.Context, site string) error {
	answers, err := n.conn.SubscribeSync(n.conn.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = answers.Unsubscribe() }() // fails only once the connection is closed
	if err := n.conn.PublishRequest("$SYS.REQ.ACCOUNT.PING.CONNZ", answers.Subject, fmt.Appendf(nil, `{"mqtt_client":%q}`, site)); err != nil {
		return err
	}
	listening, cancel := context.WithTimeout(ctx, evictWait)
	defer cancel()
	for {
		m, err := answers.NextMsgWithContext(listening)
		if errors.Is(err, context.DeadlineExceeded) {
			return nil
		} else if err != nil {
			return err
		}
		var answer struct{ Data server.Connz }
		if err := json.Unmarshal(m.Data, &answer); err != nil {
			return err
		}
		for _, c := range answer.Data.Conns {
			if _, err := n.conn.Request("$SYS.REQ.SERVER."+answer.Data.ID+".KICK", fmt.Appendf(nil, `{"cid":%d}`, c.Cid), evictWait); err != nil {
				return err
			}
		}
	}
}

// Check implements Broker.
func (n *NATS) Check() error {
	if !n.conn.IsConnected() {
		return errors.New("no connection to the NATS cluster")
	}
	return nil
}

// Close implements Broker.
func (n *NATS) Close() {
	n.cancel()
	n.workers.Wait()
	if n.conn != nil {
		n.conn.Close()
	}
}
