package wire

import (
	"encoding/json"
	"strings"
	"time"
)

// Bounds on one message. A sender stays within them; a receiver refuses more.
const (
	MaxMessage = 1 << 20 // bytes, as sent and once inflated
	MaxRecords = 20_000  // in one batch
	MaxValues  = 500_000 // in one batch
	MaxPoints  = 5_000   // in one scan, and in one site file
	MaxName    = 160     // bytes in the name of a stream, point, asset or alarm
	MaxText    = 2_000   // bytes in the text of an alarm or notice
	MaxAsked   = 256     // streams in one Hello
)

// Payloads of the status topic. Offline is also the will.
const (
	Online  = "online"
	Offline = "offline"
)

// SaysOffline reads a payload of the status topic.
func SaysOffline(payload []byte) bool {
	return len(payload) < 100 && strings.EqualFold(strings.TrimSpace(string(payload)), Offline)
}

// UpTopic is where a site publishes its records.
func UpTopic(site string) string { return "forewarn/" + site + "/up" }

// DownTopic is where the cloud answers a site.
func DownTopic(site string) string { return "forewarn/" + site + "/down" }

// StatusTopic is where a site publishes Online and Offline.
func StatusTopic(site string) string { return "forewarn/" + site + "/status" }

// Message is a *Batch, *Ack, *Hello, *Welcome, *Present or *Control.
type Message interface{ message() }

// Batch carries records of one stream with consecutive numbers. An empty
// batch asks for the current ack.
type Batch struct {
	Stream string
	// First is the oldest record that the sender still has, or 0 if not said.
	// The cloud stops waiting for anything older.
	First   uint64
	Records []Record
}

// Ack says that every record of Stream up to Seq is on disk.
type Ack struct {
	Stream string
	Seq    uint64
	// NeedLayouts means that a batch named a layout the cloud does not hold.
	// The sender goes back to Seq+1 and spells its layouts out again.
	NeedLayouts bool
}

// Hello asks whether the cloud is there and what time it is.
type Hello struct {
	Nonce uint64
	Quiet time.Duration // the gateway never stays silent longer; whole seconds
	// Streams asks for the high-water marks of these.
	Streams []string
}

// Welcome answers a Hello, after every earlier message of the site has been
// answered or dropped.
type Welcome struct {
	Nonce uint64
	Time  time.Time
	// Life changes whenever the marks may have gone back, as they can across
	// a restart. It is 0 from a cloud that gives no marks.
	Life  uint64
	Marks []uint64 // for the Hello's Streams, in order
}

// Present is how a site stands right now, sent ahead of a backlog: the newest
// scan of each device, every active alarm and every asset's state, each with
// the time it began. It is shown but neither stored nor acked, since the same
// facts follow as numbered records.
type Present struct {
	Stream  string // the newest event stream
	Seq     uint64 // its newest record that Records takes into account
	Backlog uint64 // records waiting in the outbox
	Records []Record
	States  bool // the sender also puts a Standing among its records, which the cloud mends by
}

// Control is a named request or answer with a JSON body, in either direction.
// A receiver ignores kinds that it does not know.
type Control struct {
	Kind string
	Body json.RawMessage
}

func (*Batch) message()   {}
func (*Ack) message()     {}
func (*Hello) message()   {}
func (*Welcome) message() {}
func (*Present) message() {}
func (*Control) message() {}
