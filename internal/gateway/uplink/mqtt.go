package uplink

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxIncoming bounds one MQTT packet from the broker, topic included.
	maxIncoming = wire.MaxMessage + 1024
	// queueLength bounds the messages waiting in each direction.
	queueLength = 64
	// subscriptionRefused is the SUBACK code for a failure.
	subscriptionRefused = 0x80

	noConnection = "no connection to the broker; records wait in the outbox"
)

var (
	errSubscription = errors.New("subscription refused")
	errCA           = errors.New("cloud.ca")
	errSilent       = errors.New("the broker has stopped answering")
	errClogged      = errors.New("the connection takes no more data")
)

// connection is one MQTT connection with its own paho client. Paho's retry and
// reconnection stay off, so no token, subscription or queued publish outlives
// the socket, and its calls, which can block, are made off the session's goroutine.
type connection struct {
	client mqtt.Client
	socket net.Conn
	id     string
	ctx    context.Context // ends, with the cause, when the connection does
	fail   context.CancelCauseFunc
	in     chan received
	out    chan outgoing
	probed chan struct{} // the broker has answered a probe
}

type received struct {
	payload []byte
	at      time.Time
}

type outgoing struct {
	topic   string
	payload []byte
	written chan struct{} // closed once it is handed to the socket; may be nil
}

// connect returns once the broker has accepted the site and its subscription.
func (u *Uplink) connect(ctx context.Context) (*connection, error) {
	ctx, cancel := context.WithTimeout(ctx, u.timing.connect)
	defer cancel()
	socket, err := u.dial(ctx)
	if err != nil {
		return nil, err
	}
	c := &connection{
		socket: socket, id: u.id, probed: make(chan struct{}, 1),
		in: make(chan received, queueLength), out: make(chan outgoing, queueLength),
	}
	c.ctx, c.fail = context.WithCancelCause(context.Background())
	c.client = mqtt.NewClient(u.options(c))
	if err = c.await(ctx, c.client.Connect()); err == nil {
		err = c.subscribe(ctx)
	}
	if err != nil {
		c.close()
		return nil, err
	}
	go c.write()
	c.send(outgoing{topic: wire.StatusTopic(c.id), payload: []byte(wire.Online)})
	return c, nil
}

func (u *Uplink) dial(ctx context.Context) (net.Conn, error) {
	// Go's TCP keep-alive, every 15 s, would cost more bytes than the readings.
	dialer := &net.Dialer{KeepAlive: -1}
	if !u.secure {
		return dialer.DialContext(ctx, "tcp", u.addr)
	}
	// The CA is read each time: a bad file must not keep the site from
	// watching its alarms, and a mended one needs no restart.
	host, _, _ := net.SplitHostPort(u.addr) // New has checked it
	config, err := tlsConfig(host, u.cloud.CA, u.site.Now)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errCA, err)
	}
	return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", u.addr)
}

func (u *Uplink) options(c *connection) *mqtt.ClientOptions {
	const mqtt311 = 4 // said outright, or paho tries a refused password again as 3.1
	// Hellos come sooner than this, so pings are never needed. It tells the
	// broker when to publish the will; the session finds a dead link itself.
	keepAlive := min(u.timing.quiet+30*time.Second, 18*time.Hour)
	return mqtt.NewClientOptions().
		AddBroker("tcp://"+u.addr).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return c.socket, nil }).
		SetProtocolVersion(mqtt311).
		SetClientID(u.id).SetUsername(u.id).SetPassword(string(u.cloud.Password)).
		SetCleanSession(true).SetAutoReconnect(false).SetConnectRetry(false).
		SetWill(wire.StatusTopic(u.id), wire.Offline, 0, false).
		SetConnectTimeout(u.timing.connect).SetKeepAlive(keepAlive).SetPingTimeout(keepAlive).
		SetMaxIncomingPacketSize(maxIncoming).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { c.fail(err) }).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
			if m.Retained() {
				return // an answer to something long past
			}
			select {
			case c.in <- received{m.Payload(), time.Now()}:
			default: // as good as lost on the way, which the session survives
			}
		})
}

func (c *connection) await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return errSilent
	case <-c.ctx.Done():
		return context.Cause(c.ctx)
	}
}

func (c *connection) subscribe(ctx context.Context) error {
	topic := wire.DownTopic(c.id)
	token := c.client.Subscribe(topic, 0, nil)
	if err := c.await(ctx, token); err != nil {
		return err
	}
	if sub, ok := token.(*mqtt.SubscribeToken); ok && sub.Result()[topic] == subscriptionRefused {
		return errSubscription
	}
	return nil
}

// probe tells a dead link from a silent cloud by subscribing again, which the
// broker itself must answer, at a hundredth of the cost of a TLS handshake.
func (c *connection) probe(patience time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	// Subscribe itself blocks while the socket is clogged.
	defer context.AfterFunc(ctx, func() { c.fail(errSilent) })()
	if err := c.subscribe(ctx); err != nil {
		c.fail(err)
		return
	}
	c.probed <- struct{}{}
}

// send never blocks.
func (c *connection) send(m outgoing) {
	select {
	case c.out <- m:
	default:
		c.fail(errClogged)
	}
}

// write waits for each token only to keep to one publish at a time. A token
// says nothing about delivery.
func (c *connection) write() {
	for {
		select {
		case <-c.ctx.Done():
			return
		case m := <-c.out:
			if err := c.await(context.Background(), c.client.Publish(m.topic, 0, false, m.payload)); err != nil {
				c.fail(err)
			}
			if m.written != nil {
				close(m.written)
			}
		}
	}
}

// signOff says Offline, since a clean disconnection cancels the will.
func (c *connection) signOff() {
	const patience = 250 * time.Millisecond
	written := make(chan struct{})
	c.send(outgoing{topic: wire.StatusTopic(c.id), payload: []byte(wire.Offline), written: written})
	select {
	case <-written:
		c.client.Disconnect(uint(patience.Milliseconds()))
	case <-c.ctx.Done():
	case <-time.After(patience):
	}
}

// close makes the broker publish the will, unless signOff came first.
func (c *connection) close() {
	c.fail(net.ErrClosed)
	socket := c.socket
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn() // a TLS goodbye can block on a dead link
	}
	socket.Close()
	c.client.Disconnect(0) // paho takes a socket closed under it for its own doing, and would not stop
}

// explain puts a failure in a technician's words.
func (u *Uplink) explain(err error) string {
	if problem := explainTLS(err); problem != "" {
		return problem
	}
	switch {
	case refused(err):
		return "the broker refused this site's id or password; check site and cloud.password in the site file"
	case errors.Is(err, errSubscription):
		return fmt.Sprintf("the broker does not let this site subscribe to %s; check its access rules", wire.DownTopic(u.id))
	}
	return noConnection
}

func refused(err error) bool {
	return errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) || errors.Is(err, packets.ErrorRefusedNotAuthorised) ||
		errors.Is(err, packets.ErrorRefusedIDRejected)
}
