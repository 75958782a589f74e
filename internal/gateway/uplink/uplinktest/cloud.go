// Package uplinktest is the cloud's side of the uplink for tests: an MQTT
// client that keeps one site's records in memory and can misbehave.
package uplinktest

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// State is what the cloud knows and how it behaves.
type State struct {
	Messages []wire.Message // all that arrived and could be decoded, dropped ones too
	Sizes    []int          // of Messages, in bytes
	Records  []wire.Record  // stored, each once
	Statuses []string
	Marks    map[string]uint64 // newest stored record, by stream
	Layouts  wire.Layouts
	Life     uint64 // 0 is a cloud of the first release, which gives no marks

	Drop func(wire.Message) bool // true: act as if it had not arrived
	Skew time.Duration           // added to the time in a Welcome
}

// Cloud answers one site.
type Cloud struct {
	site   string
	client mqtt.Client
	mu     sync.Mutex
	state  State
}

// Start connects to the broker as the user "cloud", with that password too.
func Start(t testing.TB, url, site string) *Cloud {
	t.Helper()
	c := &Cloud{site: site, state: State{Marks: map[string]uint64{}, Life: 1}}
	subscribed := make(chan struct{})
	once := sync.OnceFunc(func() { close(subscribed) })
	c.client = mqtt.NewClient(mqtt.NewClientOptions().AddBroker(url).SetUsername("cloud").SetPassword("cloud").
		SetMaxReconnectInterval(100 * time.Millisecond).
		SetOnConnectHandler(func(client mqtt.Client) {
			client.SubscribeMultiple(map[string]byte{wire.UpTopic(site): 0, wire.StatusTopic(site): 0}, c.receive).Wait()
			once()
		}))
	if token := c.client.Connect(); token.Wait() && token.Error() != nil {
		t.Fatal(token.Error())
	}
	<-subscribed
	t.Cleanup(func() { c.client.Disconnect(0) })
	return c
}

// With runs f while no message is being handled.
func (c *Cloud) With(f func(*State)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f(&c.state)
}

// Await waits until ok holds, and returns the state as it was then.
func (c *Cloud) Await(t testing.TB, what string, ok func(*State) bool) (then State) {
	t.Helper()
	testpeer.Eventually(t, what, func() (done bool) {
		c.With(func(s *State) { done, then = ok(s), *s })
		return done
	})
	return then
}

// AwaitRecords waits until at least n records are stored.
func (c *Cloud) AwaitRecords(t testing.TB, n int) State {
	t.Helper()
	return c.Await(t, "records to be stored", func(s *State) bool { return len(s.Records) >= n })
}

// AwaitRecord waits until a record for which ok holds is stored.
func (c *Cloud) AwaitRecord(t testing.TB, what string, ok func(wire.Record) bool) State {
	t.Helper()
	return c.Await(t, what, func(s *State) bool { return slices.ContainsFunc(s.Records, ok) })
}

// Send publishes any bytes to the site.
func (c *Cloud) Send(payload []byte) { c.client.Publish(wire.DownTopic(c.site), 0, false, payload) }

func (c *Cloud) receive(_ mqtt.Client, m mqtt.Message) {
	var answer wire.Message
	c.With(func(s *State) {
		if m.Topic() == wire.StatusTopic(c.site) {
			s.Statuses = append(s.Statuses, string(m.Payload()))
		} else {
			answer = s.answer(m.Payload())
		}
	})
	if answer != nil {
		c.Send(wire.Encode(answer, nil))
	}
}

func (s *State) answer(payload []byte) wire.Message {
	m, err := wire.Decode(payload, &s.Layouts)
	if unknown, ok := errors.AsType[*wire.UnknownLayoutError](err); ok {
		return &wire.Ack{Stream: unknown.Stream, Seq: s.Marks[unknown.Stream], NeedLayouts: true}
	} else if err != nil {
		return nil
	}
	s.Messages, s.Sizes = append(s.Messages, m), append(s.Sizes, len(payload))
	if s.Drop != nil && s.Drop(m) {
		return nil
	}
	switch m := m.(type) {
	case *wire.Hello:
		w := &wire.Welcome{Nonce: m.Nonce, Time: time.Now().Add(s.Skew), Life: s.Life}
		for _, name := range m.Streams {
			if s.Life != 0 {
				w.Marks = append(w.Marks, s.Marks[name])
			}
		}
		return w
	case *wire.Batch:
		if m.First > 0 {
			s.Marks[m.Stream] = max(s.Marks[m.Stream], m.First-1)
		}
		for _, r := range m.Records {
			if r.Seq == s.Marks[m.Stream]+1 {
				s.Marks[m.Stream], s.Records = r.Seq, append(s.Records, r)
			}
		}
		return &wire.Ack{Stream: m.Stream, Seq: s.Marks[m.Stream]}
	}
	return nil
}

// Of picks the messages of one type.
func Of[M wire.Message](messages []wire.Message) (picked []M) {
	for _, m := range messages {
		if m, ok := m.(M); ok {
			picked = append(picked, m)
		}
	}
	return picked
}
