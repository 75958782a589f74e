package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Kinds of Control that the cloud sends. It repeats each until the record
// that answers it is stored, so a gateway must expect duplicates.
const (
	ControlCommand  = "command"  // a Command, answered by a CommandResult
	ControlRevision = "revision" // a Revision, answered by a ConfigReport
)

// What a Command can ask for.
const (
	DoSet = "set" // switch Output
	DoAck = "ack" // Alarm has been acknowledged in the cloud
	DoSMS = "sms" // text Text to To
)

// Command is an order to be carried out at most once.
type Command struct {
	ID      string    `json:"id"`
	Expires time.Time `json:"expires"` // by the cloud's clock
	By      string    `json:"by"`
	Do      string    `json:"do"`
	Output  string    `json:"output,omitempty"`
	On      bool      `json:"on,omitempty"`
	Alarm   string    `json:"alarm,omitempty"`
	To      string    `json:"to,omitempty"`
	Text    string    `json:"text,omitempty"`
}

// How a command can end.
const (
	Done        = "done"
	Failed      = "failed"      // it did not happen
	Unconfirmed = "unconfirmed" // it may have happened
	Expired     = "expired"     // it came too late and was not tried
)

// CommandResult is how a Command ended, or an output switched by a rule or by
// SMS, which has no ID.
type CommandResult struct {
	ID       string   `json:"id,omitempty"`
	Status   string   `json:"status"`
	Text     string   `json:"text"` // for people: what, by whom, and why not
	Output   string   `json:"output,omitempty"`
	ReadBack *float64 `json:"read_back,omitempty"`
}

// AlarmAck is an alarm acknowledged at the site, by SMS.
type AlarmAck struct {
	Alarm string `json:"alarm"`
	By    string `json:"by"`
}

// MaxConfig bounds a Config's text and files together, in bytes.
const MaxConfig = 512 << 10

// Config is a site file without its secrets, and the profile files it names.
type Config struct {
	Text  string            `json:"text"`
	Files map[string]string `json:"files,omitempty"` // by the name that Text uses
}

// Size is what MaxConfig bounds.
func (c Config) Size() int {
	n := len(c.Text)
	for name, text := range c.Files {
		n += len(name) + len(text)
	}
	return n
}

// Hash identifies the content.
func (c Config) Hash() string {
	h := sha256.New()
	fmt.Fprintf(h, "%q", c.Text)
	for _, name := range slices.Sorted(maps.Keys(c.Files)) {
		fmt.Fprintf(h, "%q%q", name, c.Files[name])
	}
	return hex.EncodeToString(h.Sum(nil)[:12])
}

// Revision is a configuration for a gateway to take.
type Revision struct {
	ID string `json:"id"`
	// Base is the hash of the configuration that its author started from. A
	// gateway that now runs another refuses it, so that no change made at the
	// site is overwritten unseen.
	Base string `json:"base"`
	// Takeover marks the set-up of the box that this one replaces, or of a
	// template. It is taken even if the box lacks one of its secrets.
	Takeover bool `json:"takeover,omitempty"`
	Config
}

// What can become of a Revision, and where else a configuration comes from.
const (
	Applied    = "applied"     // and the cloud is still within reach
	Rejected   = "rejected"    // it did not pass the gateway's checks
	Conflict   = "conflict"    // its Base is not what the gateway runs
	RolledBack = "rolled_back" // it cut the gateway off, or would not run
	FromFile   = "file"        // the site file was edited, or is reported for the first time
	FromSMS    = "sms"
)

// ConfigReport answers a Revision, or tells of a change made at the site.
type ConfigReport struct {
	Revision string `json:"revision,omitempty"` // the ID answered
	Outcome  string `json:"outcome"`
	By       string `json:"by,omitempty"` // the sender of an SMS
	Reason   string `json:"reason,omitempty"`
	// Running is what the gateway runs now. It is left out if that is exactly
	// the Revision just applied, or the last configuration reported.
	Running *Config `json:"running,omitempty"`
}

// Health is how the gateway itself is doing. Each one replaces the last.
type Health struct {
	Modem       *ModemHealth `json:"modem,omitempty"`
	OutboxBytes int64        `json:"outbox_bytes"`
	OutboxCap   int64        `json:"outbox_cap"`
	DiskFree    int64        `json:"disk_free"` // bytes, where the outbox is
	DiskSize    int64        `json:"disk_size"` // 0 if not known
}

// ModemHealth is the state of the GSM modem.
type ModemHealth struct {
	SIM          string `json:"sim"`          // such as ready, or what it lacks
	Registration string `json:"registration"` // such as home, roaming, searching, denied
	Signal       *int   `json:"signal" doc:"dBm"`
	Waiting      int    `json:"waiting"` // texts not yet sent
	Problem      string `json:"problem,omitempty"`
}
