package bench

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// What a gateway asks of MQTT.
const (
	keepAliveSeconds = 90
	connectPatience  = 30 * time.Second
)

// link is an MQTT connection at QoS 0 with no goroutine of its own, so that the
// load takes little of the machine that it measures.
type link struct {
	net.Conn
	in      *bufio.Reader
	release func() bool
}

// dial connects as a gateway does, and subscribes to topic unless it is empty.
// trust is nil for plain MQTT. The link is closed when ctx ends.
func dial(ctx context.Context, addr string, trust *tls.Config, login feed.Login, topic string) (*link, error) {
	plain := &net.Dialer{Timeout: connectPatience, KeepAlive: -1}
	connect := plain.DialContext
	if trust != nil {
		connect = (&tls.Dialer{NetDialer: plain, Config: trust}).DialContext
	}
	conn, err := connect(ctx, "tcp", addr)
	if err != nil {
		return nil, err
	}
	l := &link{Conn: conn, in: bufio.NewReaderSize(conn, 512), release: context.AfterFunc(ctx, func() { conn.Close() })}
	if err := errors.Join(l.SetDeadline(time.Now().Add(connectPatience)), l.open(login, topic), l.SetDeadline(time.Time{})); err != nil {
		l.close()
		return nil, fmt.Errorf("connect %s to the broker: %w", login.ID, err)
	}
	return l, nil
}

func (l *link) open(login feed.Login, topic string) error {
	const mqtt311 = 4
	reply, err := l.ask(&packets.ConnectPacket{
		FixedHeader: packets.FixedHeader{MessageType: packets.Connect}, ProtocolName: "MQTT", ProtocolVersion: mqtt311,
		CleanSession: true, Keepalive: keepAliveSeconds, ClientIdentifier: login.ID,
		UsernameFlag: true, Username: login.ID, PasswordFlag: true, Password: []byte(login.Password),
		WillFlag: true, WillTopic: wire.StatusTopic(login.ID), WillMessage: []byte(wire.Offline),
	})
	if err != nil {
		return err
	}
	if ack, ok := reply.(*packets.ConnackPacket); !ok || ack.ReturnCode != packets.Accepted {
		return fmt.Errorf("refused: %s", reply)
	}
	if topic != "" {
		_, err = l.ask(&packets.SubscribePacket{
			FixedHeader: packets.FixedHeader{MessageType: packets.Subscribe, Qos: 1}, MessageID: 1, Topics: []string{topic}, Qoss: []byte{0},
		})
	}
	return err
}

func (l *link) ask(p packets.ControlPacket) (packets.ControlPacket, error) {
	if err := p.Write(l.Conn); err != nil {
		return nil, err
	}
	return packets.ReadPacket(l.in)
}

func (l *link) close() {
	l.release()
	l.Close()
}

// publication is a whole packet, ready to be written.
func publication(topic string, payload []byte) []byte {
	var b bytes.Buffer
	_ = (&packets.PublishPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Publish}, TopicName: topic, Payload: payload}).Write(&b) // a Buffer cannot fail
	return b.Bytes()
}

func (l *link) publish(topic string, payload []byte) error {
	_, err := l.Write(publication(topic, payload))
	return err
}

// receive waits for a message.
func (l *link) receive() ([]byte, error) {
	for {
		p, err := packets.ReadPacket(l.in)
		if err != nil {
			return nil, err
		}
		if m, ok := p.(*packets.PublishPacket); ok {
			return m.Payload, nil
		}
	}
}

// awaitMessage passes the cloud's messages to wanted until it says yes, which must be by end.
func (l *link) awaitMessage(end time.Time, wanted func(wire.Message) bool) error {
	for {
		// Only the first byte is awaited by end, so that a timeout cuts no packet in two.
		_ = l.SetReadDeadline(end) // fails only once closed, as reading then does
		if _, err := l.in.Peek(1); err != nil {
			return err
		}
		_ = l.SetReadDeadline(time.Now().Add(patience))
		payload, err := l.receive()
		if err != nil {
			return err
		}
		if m, _ := wire.Decode(payload, nil); wanted(m) { // nil if unreadable
			return nil
		}
	}
}

// deliver sends a batch and waits for its ack.
func (l *link) deliver(site string, batch *wire.Batch, spelled bool, within time.Duration) error {
	if err := l.publish(wire.UpTopic(site), wire.Encode(batch, func(uint64) bool { return spelled })); err != nil {
		return err
	}
	return l.awaitMessage(time.Now().Add(within), func(m wire.Message) bool {
		ack, ok := m.(*wire.Ack)
		return ok && ack.Stream == batch.Stream && ack.Seq >= batch.Records[len(batch.Records)-1].Seq
	})
}
