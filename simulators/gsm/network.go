// Package gsm simulates GSM modems on pseudo-terminals, and a small network of
// phones behind them. It shares no code with the gateway's PDU codec.
package gsm

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	serviceCentre = "+447700900000"
	maxKept       = 1000 // texts on a phone, and messages that wait for a modem
)

// Network joins phones and modems by number, which must be spelled the same
// at both ends. Its one lock guards them all.
type Network struct {
	mu     sync.Mutex
	phones map[string]*Phone
	modems map[string]*Modem
}

// NewNetwork has no phones or modems yet.
func NewNetwork() *Network {
	return &Network{phones: map[string]*Phone{}, modems: map[string]*Modem{}}
}

// Text is a whole message as a phone shows it.
type Text struct {
	From, To, Body string
	Time           time.Time
}

// Phone sends and receives texts.
type Phone struct {
	net    *Network
	number string
	texts  []Text                    // both ways, oldest first
	pieces map[string]map[int]string // of long texts, by sender and reference
	ref    byte
	stamp  time.Time // of the last text sent
}

// Phone returns the phone with that number, making it if need be. Texts to a
// number that has no phone are accepted and go nowhere.
func (n *Network) Phone(number string) *Phone {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.phones[number] == nil {
		n.phones[number] = &Phone{net: n, number: number, pieces: map[string]map[int]string{}}
	}
	return n.phones[number]
}

// Send texts a modem. The network keeps the text until the modem can take it.
func (p *Phone) Send(to, body string) error {
	pdus, err := p.Compose(body, time.Now())
	if err != nil {
		return err
	}
	p.net.mu.Lock()
	defer p.net.mu.Unlock()
	m := p.net.modems[to]
	if m == nil || len(m.waiting)+len(pdus) > maxKept {
		return fmt.Errorf("%s cannot be reached", to)
	}
	p.keep(Text{From: p.number, To: to, Body: body, Time: time.Now()})
	m.waiting = append(m.waiting, pdus...)
	m.collect()
	return nil
}

// Compose gives the PDUs in which a text sent at that time would arrive, for
// Modem.Deliver. Like a service centre, it gives no two texts the same stamp.
func (p *Phone) Compose(body string, at time.Time) ([][]byte, error) {
	p.net.mu.Lock()
	defer p.net.mu.Unlock()
	at = at.Truncate(time.Second)
	if !at.After(p.stamp) && p.stamp.Sub(at) < time.Minute {
		at = p.stamp.Add(time.Second)
	}
	p.ref, p.stamp = p.ref+1, at
	return deliverPDUs(p.number, body, at, p.ref)
}

// Inbox lists the texts received, oldest first.
func (p *Phone) Inbox() []Text {
	return slices.DeleteFunc(p.conversation(), func(t Text) bool { return t.To != p.number })
}

func (p *Phone) conversation() []Text {
	p.net.mu.Lock()
	defer p.net.mu.Unlock()
	return slices.Clone(p.texts)
}

func (p *Phone) keep(t Text) { p.texts = appendBounded(p.texts, t) }

func appendBounded[T any](list []T, v T) []T {
	return append(list[max(len(list)-maxKept+1, 0):], v)
}

func (p *Phone) receive(from string, s submitted) {
	key := fmt.Sprint(from, " ", s.ref, " ", s.parts)
	if p.pieces[key] == nil {
		if len(p.pieces) >= maxKept {
			clear(p.pieces)
		}
		p.pieces[key] = map[int]string{}
	}
	pieces := p.pieces[key]
	pieces[s.part] = s.body
	if len(pieces) < s.parts {
		return
	}
	delete(p.pieces, key)
	t := Text{From: from, To: p.number, Time: time.Now()}
	for i := range s.parts {
		t.Body += pieces[i+1]
	}
	p.keep(t)
}
