package gsm

import (
	"fmt"
	"slices"
	"time"
)

// Slots in each of the two stores, SM (the SIM) and ME (the modem).
const storeSize = 20

// Faults make a modem misbehave. The counts go down as they are used.
type Faults struct {
	SendErrors   []int          // the next sends fail with these +CMS codes
	SendTimeouts int            // so many sends are swallowed without an answer
	NoPrompt     int            // so many sends hang before the prompt
	Reject       map[string]int // every send to these numbers fails with this +CMS code
	SendTime     time.Duration  // a send is confirmed so long after its text has gone
	PINErrors    []string       // the next PINs get these answers, and are not compared
	Terse        bool           // a wrong PIN gets a bare ERROR

	Store       string // SM or ME: where messages land, whatever was selected
	Direct      bool   // messages come as +CMT and are not stored
	Unannounced bool   // messages are stored without +CMTI
	NoDelete    bool   // deleting fails

	MidCommand string // these lines are slipped into every reply
	Echo       bool   // ATE0 is ignored
	Deaf       bool   // nothing is answered until a reboot
	Radio      string // the one command, such as +CEREG, that shows the registration; empty: +CREG
	OtherPort  bool   // notices go elsewhere until AT+QURCCFG says otherwise
	NoSIM      bool
}

// Counts are what a modem has done and holds.
type Counts struct {
	Sent      int // messages that the network accepted
	Stored    int // in both stores
	WrongPINs int // since the last right one; three block the SIM
	HangUps   int
	Reboots   int
}

type slot struct {
	status int // 0 unread, 1 read, 2 unsent
	pdu    []byte
}

// Modem is a modem with a SIM, on a pseudo-terminal.
type Modem struct {
	net    *Network
	number string
	link   string
	line   *line // nil while unplugged

	faults  Faults
	counts  Counts
	covered bool
	pin     string
	stores  map[string]*[storeSize]*slot
	waiting [][]byte // kept by the network
	volatile
}

// volatile is what a modem forgets when it restarts. The zero value is its state then.
type volatile struct {
	unlocked, quiet, pduMode, announce, ringing bool

	selected [3]string // stores for reading, writing and receiving; empty is SM
	charset  string
	input    []byte
	expected int  // length of the PDU being typed at the prompt; 0 if none
	hung     bool // at a prompt that it never showed
}

// OpenModem plugs in a modem with coverage and no PIN, and makes link a symbolic
// link to its terminal. It fails where there are no pseudo-terminals.
func (n *Network) OpenModem(link, number string) (*Modem, error) {
	m := &Modem{net: n, number: number, link: link, covered: true, stores: map[string]*[storeSize]*slot{"SM": {}, "ME": {}}}
	if err := m.Plug(); err != nil {
		return nil, err
	}
	m.do(func() { n.modems[number] = m })
	return m, nil
}

// Close unplugs the modem and takes it off the network.
func (m *Modem) Close() {
	m.Unplug()
	m.do(func() { delete(m.net.modems, m.number) })
}

// do changes the modem, which may then be able to take what the network kept.
func (m *Modem) do(f func()) {
	m.net.mu.Lock()
	defer m.net.mu.Unlock()
	f()
	m.collect()
}

// Plug puts the modem, freshly started, on a new terminal behind the same link.
func (m *Modem) Plug() (err error) {
	m.do(func() {
		if m.line == nil {
			m.volatile = volatile{}
			m.line, err = openLine(m.link, func(from *line, b []byte) {
				m.do(func() {
					if m.line == from {
						m.typed(b)
					}
				})
			})
		}
	})
	return err
}

// Unplug removes the terminal and its link. The stores are kept.
func (m *Modem) Unplug() {
	var l *line
	m.do(func() { l, m.line = m.line, nil })
	if l != nil {
		l.close()
	}
}

// Reset restarts the modem: it is back in text mode with echo on, announces no
// messages, and wants its PIN again.
func (m *Modem) Reset() { m.do(m.reboot) }

func (m *Modem) reboot() {
	m.volatile, m.faults.Deaf = volatile{}, false
	m.counts.Reboots++
	m.say("RDY")
}

// SetCoverage takes the network away or brings it back.
func (m *Modem) SetCoverage(covered bool) { m.do(func() { m.covered = covered }) }

// SetPIN locks the SIM with a PIN, or removes the lock if pin is empty.
func (m *Modem) SetPIN(pin string) { m.do(func() { m.pin, m.unlocked = pin, false }) }

// Inject changes the faults.
func (m *Modem) Inject(change func(*Faults)) { m.do(func() { change(&m.faults) }) }

// Ring starts a call.
func (m *Modem) Ring() {
	m.do(func() {
		m.ringing = true
		m.say("RING")
	})
}

// Deliver has the network deliver PDUs as they are, valid or not.
func (m *Modem) Deliver(pdus ...[]byte) {
	m.do(func() { m.waiting = append(m.waiting, pdus...) })
}

// FillSIM puts an unsent draft in every free slot of the SIM.
func (m *Modem) FillSIM() {
	draft := []byte{0, 0x01, 0, 0x0C, 0x91, 0x44, 0x77, 0x00, 0x09, 0x90, 0x99, 0, 0, 2, 0xE8, 0x34}
	m.do(func() {
		for i, s := range m.stores["SM"] {
			if s == nil {
				m.stores["SM"][i] = &slot{status: 2, pdu: draft}
			}
		}
	})
}

// Counts returns the counts so far.
func (m *Modem) Counts() (c Counts) {
	m.do(func() {
		c = m.counts
		c.Stored = m.used("SM") + m.used("ME")
	})
	return c
}

func (m *Modem) used(store string) (n int) {
	for _, s := range m.stores[store] {
		if s != nil {
			n++
		}
	}
	return n
}

func (m *Modem) simReady() bool { return !m.faults.NoSIM && (m.pin == "" || m.unlocked) }

func (m *Modem) registered() bool { return m.line != nil && m.covered && m.simReady() }

// collect takes waiting messages from the network while there is room for them.
func (m *Modem) collect() {
	for ; len(m.waiting) > 0 && m.registered(); m.waiting = m.waiting[1:] {
		pdu, store := m.waiting[0], m.store(2)
		if m.faults.Direct {
			m.say(fmt.Sprintf("+CMT: ,%d\r\n%X", payload(pdu), pdu))
			continue
		}
		if m.stores[m.faults.Store] != nil {
			store = m.faults.Store
		}
		free := slices.Index(m.stores[store][:], nil)
		if free < 0 {
			return
		}
		m.stores[store][free] = &slot{pdu: pdu}
		if m.announce && !m.faults.Unannounced && !m.faults.OtherPort {
			m.say(fmt.Sprintf("+CMTI: %q,%d", store, free+1))
		}
	}
}

// payload is the length of a PDU without the service centre's address.
func payload(pdu []byte) int {
	if len(pdu) == 0 {
		return 0
	}
	return max(len(pdu)-1-int(pdu[0]), 0)
}

func (m *Modem) say(text string) { m.write("\r\n" + text + "\r\n") }

func (m *Modem) write(s string) {
	if m.line != nil && !m.faults.Deaf {
		m.line.write(s)
	}
}
