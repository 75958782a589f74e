package broker

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxAnswers bounds what waits for a slow broker; a lost ack is asked for again.
	maxAnswers = 100_000
	// maxIncoming is the most that a packet may make us allocate. One above it
	// costs the connection that all sites share, so it is set far above
	// wire.MaxMessage and shorter ones are refused one by one.
	maxIncoming = 256 << 20
	retryEvery  = 2 * time.Second
)

// OutsideOptions say how to reach somebody else's broker.
type OutsideOptions struct {
	URLs           []string // of its nodes, without credentials
	User, Password string
	TLS            *tls.Config
	Log            *slog.Logger
}

type answer struct {
	site    string
	payload []byte
}

// Outside is an MQTT client of an outside broker, which is in charge of the
// sites' passwords and topic rights. It keeps reconnecting.
type Outside struct {
	client  mqtt.Client
	log     *slog.Logger
	answers chan answer
	problem atomic.Pointer[string] // nil while subscribed
	tried   chan struct{}
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// ConnectOutside subscribes to every site's topics and passes their messages
// to handle. It returns after the first attempt, successful or not.
func ConnectOutside(opts OutsideOptions, handle Handler) *Outside {
	ctx, cancel := context.WithCancel(context.Background())
	o := &Outside{log: opts.Log.With("broker", strings.Join(opts.URLs, ",")), answers: make(chan answer, maxAnswers), tried: make(chan struct{}), cancel: cancel}
	o.problem.Store(new("not connected yet"))
	lost := make(chan error, 1)
	// No site id holds a colon, so no site shares this client id. NATS refuses one with a dot.
	options := mqtt.NewClientOptions().SetClientID("forewarn:" + rand.Text()[:12]).
		SetUsername(opts.User).SetPassword(opts.Password).SetTLSConfig(opts.TLS).SetProtocolVersion(4).
		SetConnectTimeout(10 * time.Second).SetWriteTimeout(10 * time.Second).SetKeepAlive(15 * time.Second).
		SetAutoReconnect(false).SetConnectionLostHandler(func(_ mqtt.Client, err error) { lost <- err })
	for _, url := range opts.URLs {
		options.AddBroker(url)
	}
	options.MaxIncomingPacketSize = maxIncoming
	o.client = mqtt.NewClient(options)
	o.workers.Go(func() { o.stayConnected(ctx, handle, lost) })
	o.workers.Go(func() { o.send(ctx) })
	<-o.tried
	return o
}

func (o *Outside) stayConnected(ctx context.Context, handle Handler, lost <-chan error) {
	tried := sync.OnceFunc(func() { close(o.tried) })
	defer o.client.Disconnect(100)
	for {
		err := o.subscribe(handle)
		if err == nil {
			o.problem.Store(nil)
			o.log.Info("connected to the outside broker")
			tried()
			select {
			case <-ctx.Done():
				return
			case err = <-lost:
			}
		}
		if old := o.problem.Swap(new(err.Error())); old == nil || *old != err.Error() {
			o.log.Warn("no connection to the outside broker; will keep trying", "error", err)
		}
		tried()
		if !wait.For(ctx, retryEvery) {
			return
		}
		select {
		case err := <-lost:
			o.log.Debug("lost while subscribing", "error", err)
		default:
		}
	}
}

func (o *Outside) subscribe(handle Handler) error {
	if connect := o.client.Connect(); connect.Wait() && connect.Error() != nil {
		return connect.Error()
	}
	token := o.client.SubscribeMultiple(map[string]byte{wire.UpTopic("+"): 0, wire.StatusTopic("+"): 0}, func(_ mqtt.Client, m mqtt.Message) {
		// A retained message is no sign of life, and would come again at each connect.
		if !m.Retained() {
			handle.route(m.Topic(), "/", m.Payload())
		}
	})
	err := errors.New("no answer to the subscription")
	if token.WaitTimeout(10 * time.Second) {
		err = token.Error()
		for topic, code := range token.(*mqtt.SubscribeToken).Result() {
			if code == 0x80 {
				err = fmt.Errorf("not allowed to subscribe to %s", topic)
			}
		}
	}
	if err != nil {
		o.client.Disconnect(100)
	}
	return err
}

func (o *Outside) send(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case a := <-o.answers:
			if o.client.IsConnectionOpen() {
				o.client.Publish(wire.DownTopic(a.site), 0, false, a.payload)
			}
		}
	}
}

// Publish implements Broker.
func (o *Outside) Publish(site string, payload []byte) {
	select {
	case o.answers <- answer{site, payload}:
	default:
	}
}

// Evict does nothing: the outside broker decides who stays connected.
func (*Outside) Evict(string) {}

// Check implements Broker.
func (o *Outside) Check() error {
	if o.problem.Load() != nil {
		return errors.New("no connection to the outside broker")
	}
	return nil
}

// Close implements Broker.
func (o *Outside) Close() {
	o.cancel()
	o.workers.Wait()
}
