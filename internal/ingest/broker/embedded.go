package broker

import (
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxPacket leaves room above wire.MaxMessage, so that a message a little
	// too long gets an answer. A longer one loses its connection.
	maxPacket = wire.MaxMessage + 64<<10
	// maxConnections is far above what one process can serve.
	maxConnections = 100_000
	// handshake is the time in seconds that a slow link gets for TLS, and then for CONNECT.
	handshake = 30
	// judgedAtOnce keeps the lobby small, and leaves the database to others too,
	// while a whole fleet connects.
	judgedAtOnce = 4
)

// EmbeddedOptions configure the built-in broker. At least one address is set.
type EmbeddedOptions struct {
	Dir      string // scratch folder, emptied at each start
	Addr     string // plain MQTT
	TLSAddr  string
	TLS      *tls.Config
	Password PasswordCheck
	Log      *slog.Logger
}

// Embedded is a NATS server that listens for MQTT alone.
type Embedded struct {
	Addr, TLSAddr string // as bound

	opts   EmbeddedOptions
	secret string // the cloud's own password, never outside this process
	server *server.Server
	conn   *nats.Conn
	relay  *relay
	fatal  chan error
	ready  chan struct{} // closed when start returns

	refusals refusals
	judging  chan struct{} // holds a token for each connection being checked
	evicting sync.RWMutex
	mu       sync.Mutex
	admitted map[string][]uint64 // each site's latest connections, open or not
}

// StartEmbedded starts the broker and passes the sites' messages to handle.
func StartEmbedded(opts EmbeddedOptions, handle Handler) (*Embedded, error) {
	e := &Embedded{opts: opts, secret: rand.Text(), fatal: make(chan error, 1), judging: make(chan struct{}, judgedAtOnce),
		ready: make(chan struct{}), refusals: refusals{log: opts.Log}, admitted: map[string][]uint64{}}
	if err := e.start(handle); err != nil {
		e.Close()
		return nil, fmt.Errorf("start the MQTT broker: %w", err)
	}
	return e, nil
}

func (e *Embedded) start(handle Handler) error {
	defer close(e.ready)
	// Delivery does not depend on anything the broker keeps, and starting
	// empty means that a crash can never leave it unable to start.
	if err := os.RemoveAll(e.opts.Dir); err != nil {
		return err
	}
	// NATS has one MQTT listener. With two addresses, TLS is relayed to it.
	mqtt := server.MQTTOpts{AuthTimeout: handshake, TLSTimeout: handshake, ConsumerMemoryStorage: true}
	addr, bound := e.opts.Addr, &e.Addr
	if addr == "" {
		addr, bound, mqtt.TLSConfig = e.opts.TLSAddr, &e.TLSAddr, e.opts.TLS
	}
	tcp, err := net.ResolveTCPAddr("tcp", addr)
	if err != nil {
		return err
	}
	mqtt.Host, _, _ = net.SplitHostPort(addr)
	if tcp.Port == 0 {
		tcp.Port = server.RANDOM_PORT
	}
	mqtt.Port = tcp.Port
	options := &server.Options{
		ServerName: "forewarn", DontListen: true, NoSigs: true, MQTT: mqtt,
		JetStream: true, StoreDir: e.opts.Dir, JetStreamMaxMemory: 256 << 20, JetStreamMaxStore: 1 << 30,
		JetStreamLimits: server.JSLimitOpts{DefaultMaxConsumers: -1}, // else QoS 1 stops at 1,000 sites
		MaxPayload:      maxPacket, MaxConn: maxConnections,
		CustomClientAuthentication: authenticator{e},
	}
	e.server, err = server.NewServer(options)
	if err != nil {
		return err
	}
	e.server.SetLogger(natsLog{e.opts.Log, e.fatal}, false, false)
	e.server.Start()
	select {
	case err := <-e.fatal:
		return err
	default:
	}
	if !e.server.ReadyForConnections(time.Minute) {
		return errors.New("it did not become ready")
	}
	*bound = net.JoinHostPort(mqtt.Host, strconv.Itoa(options.MQTT.Port))

	e.conn, err = nats.Connect("", nats.InProcessServer(e.server), nats.UserInfo("", e.secret), nats.NoEcho(),
		nats.Timeout(time.Minute), nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { e.opts.Log.Warn("broker", "error", err) }))
	if err != nil {
		return err
	}
	if err := e.keepSessionsInMemory(); err != nil {
		return err
	}
	if _, err := e.conn.Subscribe(everySite, func(m *nats.Msg) { handle.route(m.Subject, ".", m.Data) }); err != nil {
		return err
	}
	if err := e.conn.FlushTimeout(time.Minute); err != nil {
		return err
	}
	if e.opts.Addr != "" && e.opts.TLSAddr != "" {
		e.relay, err = startRelay(e.opts.TLSAddr, e.opts.TLS, e.Addr)
		if err != nil {
			return err
		}
		e.TLSAddr = e.relay.listener.Addr().String()
	}
	return nil
}

type authenticator struct{ *Embedded }

// Check admits the cloud itself, and a site to its own three topics.
func (e authenticator) Check(c server.ClientAuthentication) bool {
	site, password := c.GetOpts().Username, c.GetOpts().Password
	if subtle.ConstantTimeCompare([]byte(password), []byte(e.secret)) == 1 {
		return true
	}
	<-e.ready // or NATS would make its streams before keepSessionsInMemory can
	e.judging <- struct{}{}
	defer func() { <-e.judging }()
	// Connz alone tells the client id, and it copies the list of an account's
	// clients: in the sites' own, a fleet would reconnect in quadratic time.
	// The lobby is made this late since with a second account at the start,
	// NATS would not give the first the JetStream that MQTT needs.
	lobby, _ := e.server.LookupOrRegisterAccount("lobby")
	c.RegisterUser(&server.User{Username: site, Account: lobby})
	z, err := e.server.Connz(&server.ConnzOptions{Account: "lobby", CID: c.GetID()})
	if reason := e.admit(site, password, c.GetID(), err == nil && len(z.Conns) == 1 && z.Conns[0].MQTTClient == site); reason != "" {
		e.refusals.note(site, reason)
		return false
	}
	publish, subscribe := rights(site)
	c.RegisterUser(&server.User{Username: site, Account: e.server.GlobalAccount(), Permissions: &server.Permissions{
		Publish: &server.SubjectPermission{Allow: publish}, Subscribe: &server.SubjectPermission{Allow: subscribe},
	}})
	return true
}

// admit notes a connection for Evict, or says why it is refused. A password
// that is replaced meanwhile either fails here or finds the connection noted.
func (e *Embedded) admit(site, password string, connection uint64, ownID bool) (reason string) {
	e.evicting.RLock()
	defer e.evicting.RUnlock()
	// A look-up in the database needs a deep stack, which would stay with the
	// connection's own goroutine.
	verdict := make(chan string)
	go func() { verdict <- judge(e.opts.Password, site, password, ownID) }()
	if reason := <-verdict; reason != "" {
		return reason
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.admitted[site] = append(slices.DeleteFunc(e.admitted[site], func(id uint64) bool { return e.server.GetClient(id) == nil }), connection)
	return ""
}

// Publish implements Broker.
func (e *Embedded) Publish(site string, payload []byte) {
	if err := e.conn.Publish(subject(wire.DownTopic(site)), payload); err != nil {
		e.opts.Log.Debug("cannot answer", "site", site, "error", err)
	}
}

// Evict implements Broker.
func (e *Embedded) Evict(site string) {
	e.evicting.Lock()
	e.mu.Lock()
	connections := e.admitted[site]
	delete(e.admitted, site)
	e.mu.Unlock()
	e.evicting.Unlock()
	for _, id := range connections {
		_ = e.server.DisconnectClientByID(id) // fails only if it has left
	}
}

// Check implements Broker.
func (e *Embedded) Check() error {
	if !e.conn.IsConnected() {
		return errors.New("the built-in broker is not running")
	}
	return nil
}

// Close implements Broker.
func (e *Embedded) Close() {
	if e.relay != nil {
		e.relay.close()
	}
	if e.conn != nil {
		e.conn.Close()
	}
	if e.server != nil {
		e.server.Shutdown()
		e.server.WaitForShutdown()
	}
}

// natsLog keeps the server's chatter, mostly about single connections, for --verbose.
type natsLog struct {
	log   *slog.Logger
	fatal chan<- error
}

func (natsLog) Noticef(string, ...any) {}
func (natsLog) Debugf(string, ...any)  {}
func (natsLog) Tracef(string, ...any)  {}

func (l natsLog) Warnf(format string, v ...any) {
	l.log.Debug("broker: " + fmt.Sprintf(format, v...))
}

func (l natsLog) Errorf(format string, v ...any) { l.Warnf(format, v...) }

func (l natsLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, v...):
	default:
		l.log.Error("broker: " + fmt.Sprintf(format, v...))
	}
}
