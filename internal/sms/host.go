// Package sms texts a site's alarms to its phonebook and takes commands by
// text, through a GSM modem. docs/reference/sms.md describes what users see.
package sms

import (
	"context"
	"time"

	"github.com/forewarn-ews/forewarn/internal/sms/command"
	"github.com/forewarn-ews/forewarn/internal/sms/modem"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// KeyPrefix starts every key of the state that the service has its host store.
const KeyPrefix = "sms/"

// Codes of the notices that the service gives its host.
const (
	NoticeCommand = "sms_command" // a command and its result
	NoticeRefused = "sms_refused" // a stranger, a wrong password or a locked sender
	NoticeFailed  = "sms_failed"  // a text was given up
	NoticeSent    = "sms_sent"    // the network took the text of a Request
	NoticeLimit   = "sms_limit"   // the daily limit is holding texts back
)

// Settings are the service's share of the site file.
type Settings struct {
	Name        string         // opens every text
	Zone        *time.Location // nil: UTC
	Serial      string         // path of the modem; empty: texts wait
	Baud        int            // 0: 115200
	Country     string         // two letters; gives national numbers their meaning
	PIN         string         // empty: the SIM has none
	SMSC        string         // service centre; empty: the SIM's own
	Password    string         // empty: no command is accepted
	Phonebook   []string       // national or international
	MinPriority wire.Priority  // the lowest that is texted; empty: low
	DailyLimit  int            // paid messages in a calendar day; 0: 200
}

// Host is the gateway around the service. Its methods are called from Run,
// one at a time and with no lock held, so they may call back into the service.
// by is the sender's number. An error's text is sent to that person.
type Host interface {
	// Now is the gateway's time, and whether it distrusts its clock.
	Now() (t time.Time, doubtful bool)
	// Store records the notices together with the result of changes, and returns
	// once both are on disk. It must call changes exactly once, under the lock
	// that it holds around Observe, so that changes are stored in order.
	Store(ctx context.Context, notices []wire.Notice, changes func() map[string][]byte) error
	// ModemChanged reports new health. Signal and Waiting alone cause a call
	// only if the signal moves by 6 dB or the queue empties or stops being empty.
	ModemChanged(Health)

	// The four settings must last across restarts.
	SetTime(ctx context.Context, by string, t time.Time) error
	SetPhonebook(ctx context.Context, by string, numbers []string) error
	SetPort(ctx context.Context, by string, port Port) error
	SetPassword(ctx context.Context, by, password string) error

	// Names arrive as typed, so these three should ignore letter case.

	// Ack acknowledges an alarm, or all of them if alarm is empty.
	Ack(ctx context.Context, by, alarm string) error
	// Get describes a point's value, as in "drive.frequency = 42.99 Hz".
	Get(ctx context.Context, point string) (string, error)
	// SetOutput switches an output and returns the state that was read back.
	SetOutput(ctx context.Context, by, output string, on bool) (bool, error)

	Status(ctx context.Context) Status
}

// Port is what setport asks for.
type Port = command.Port

// Status is the host's share of the answer to status.
type Status struct {
	Alarms []wire.Alarm // the active ones
	Assets []wire.State
	Link   string // to the cloud: "up", "down" or "none"
}

// Health is how the modem stands.
type Health struct {
	Modem     string `json:"modem"`             // absent, silent or ok
	SIM       string `json:"sim,omitempty"`     // ready, missing, pin_needed, pin_wrong, puk_needed, failed or unknown
	Network   string `json:"network,omitempty"` // home, roaming, searching, denied, none or unknown
	Signal    int    `json:"signal,omitempty"`  // dBm, -113 to -51; 0: unknown
	Waiting   int    `json:"waiting"`           // texts, counted once for each number
	LastError string `json:"last_error,omitempty"`
}

// Ready reports whether a text is worth trying: nothing is known to be in its way.
func (h Health) Ready() bool {
	return h.Modem == "ok" && h.usableSIM() && (h.registered() || h.Network == modem.Unknown)
}

func (h Health) usableSIM() bool  { return h.SIM == modem.SIMReady || h.SIM == modem.Unknown }
func (h Health) registered() bool { return h.Network == "home" || h.Network == "roaming" }

// Request is a text to be sent for someone else, such as the cloud.
type Request struct {
	ID       string // followed by ": ", it starts the text of the sms_sent or sms_failed notice
	To       string // need not be in the phonebook
	Text     string // sent as it is
	Priority wire.Priority
}
