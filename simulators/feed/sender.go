package feed

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"slices"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// batchRecords keeps a batch of simulated scans well inside wire.MaxMessage.
	batchRecords    = 2000
	resendAfter     = 10 * time.Second
	connectPatience = time.Minute
	partingPatience = time.Second
)

// Sender is one site's MQTT connection and one stream of its records. It has no
// outbox: it sends a batch until it is acked, reconnecting as need be. It is
// not safe for concurrent use.
type Sender struct {
	client  mqtt.Client
	site    string
	stream  string
	seq     uint64 // the last record numbered
	acks    chan *wire.Ack
	spelled map[uint64]bool // layouts that the cloud is known to hold
}

// Connect returns once the site can hear acks. trust may be nil; it is for a
// broker at ssl://.
func Connect(ctx context.Context, login Login, trust *tls.Config) (*Sender, error) {
	s := &Sender{site: login.ID, stream: "sim-" + rand.Text()[:8], acks: make(chan *wire.Ack, 8), spelled: map[uint64]bool{}}
	subscribed := make(chan mqtt.Token, 1)
	const mqtt311 = 4
	s.client = mqtt.NewClient(mqtt.NewClientOptions().AddBroker(login.Broker).SetTLSConfig(trust).
		SetProtocolVersion(mqtt311).SetClientID(login.ID).SetUsername(login.ID).SetPassword(login.Password).
		SetWill(wire.StatusTopic(login.ID), wire.Offline, 0, false).SetMaxIncomingPacketSize(wire.MaxMessage).
		SetKeepAlive(2 * time.Minute).SetPingTimeout(time.Minute).SetMaxReconnectInterval(resendAfter).
		SetOnConnectHandler(func(c mqtt.Client) {
			c.Publish(wire.StatusTopic(login.ID), 0, false, wire.Online)
			select {
			case subscribed <- c.Subscribe(wire.DownTopic(login.ID), 0, s.receive):
			default: // a reconnection, which nobody waits for
			}
		}))
	ctx, cancel := context.WithTimeout(ctx, connectPatience)
	defer cancel()
	err := await(ctx, s.client.Connect())
	if err == nil {
		err = await(ctx, <-subscribed)
	}
	if err != nil {
		s.client.Disconnect(0)
		return nil, fmt.Errorf("connect site %s to the broker at %s: %w", login.ID, login.Broker, err)
	}
	return s, nil
}

func await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Sender) receive(_ mqtt.Client, m mqtt.Message) {
	message, _ := wire.Decode(m.Payload(), nil) // only acks matter here
	if ack, ok := message.(*wire.Ack); ok && ack.Stream == s.stream {
		select {
		case s.acks <- ack:
		default: // as good as lost on the way
		}
	}
}

// Send numbers the records and returns once the cloud has stored them all, or
// with an error once ctx ends. After an error the Sender can only be closed.
func (s *Sender) Send(ctx context.Context, records []wire.Record) error {
	for batch := range slices.Chunk(records, batchRecords) {
		for i := range batch {
			s.seq++
			batch[i].Seq = s.seq
		}
		for !s.try(ctx, batch) {
			if ctx.Err() != nil {
				return fmt.Errorf("site %s: no ack for record %d: %w", s.site, s.seq, context.Cause(ctx))
			}
		}
		for _, r := range batch {
			if r.Scan != nil {
				s.spelled[r.Scan.Layout.ID] = true
			}
		}
	}
	return nil
}

// try publishes a batch once, and reports whether it was acked.
func (s *Sender) try(ctx context.Context, records []wire.Record) bool {
	payload := wire.Encode(&wire.Batch{Stream: s.stream, Records: records}, func(id uint64) bool { return s.spelled[id] })
	s.client.Publish(wire.UpTopic(s.site), 0, false, payload) // its token proves nothing
	for resend := time.After(resendAfter); ; {
		select {
		case ack := <-s.acks:
			if ack.Seq >= s.seq {
				return true
			}
			if ack.NeedLayouts && len(s.spelled) > 0 {
				clear(s.spelled)
				return false
			}
		case <-resend:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

// Close tells the cloud that the site is offline, and disconnects.
func (s *Sender) Close() {
	s.client.Publish(wire.StatusTopic(s.site), 0, false, wire.Offline).WaitTimeout(partingPatience)
	s.HandOver()
}

// HandOver disconnects without a word, for a gateway to take the site's place.
func (s *Sender) HandOver() { s.client.Disconnect(uint(partingPatience.Milliseconds())) }
