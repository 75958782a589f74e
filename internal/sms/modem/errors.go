package modem

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// ErrTimeout means that the modem did not finish its answer in time. After this
// or any other error but a *Refusal, close the modem and open it again.
var ErrTimeout = errors.New("no answer from the modem")

// Refusal is the modem's own "no", after which it can still be used.
type Refusal struct {
	Class string // "CMS" or "CME"; empty for a bare ERROR
	Code  int    // -1 if none was given
}

// finalError reads a line that ends a reply in failure, and is nil for any other.
func finalError(line string) *Refusal {
	if line == "ERROR" {
		return &Refusal{Code: -1}
	}
	for _, class := range []string{"CMS", "CME"} {
		if rest, ok := strings.CutPrefix(line, "+"+class+" ERROR:"); ok {
			r := &Refusal{Class: class, Code: -1}
			if code, err := strconv.Atoi(strings.TrimSpace(rest)); err == nil {
				r.Code = code
			}
			return r
		}
	}
	return nil
}

// meanings holds the codes that a technician is likely to meet.
var meanings = map[Refusal]string{
	{"CMS", 1}: "no such number", {"CMS", 8}: "barred by the operator", {"CMS", 10}: "barred",
	{"CMS", 21}: "rejected; check the SIM's credit", {"CMS", 30}: "unknown subscriber",
	{"CMS", 38}: "network out of order", {"CMS", 41}: "temporary failure", {"CMS", 42}: "congestion",
	{"CMS", 50}: "the SIM has no SMS service", {"CMS", 304}: "invalid message",
	{"CMS", 330}: "no service centre; set modem.smsc", {"CMS", 331}: "no network", {"CMS", 332}: "network time-out",
	{"CME", 10}: "no SIM", {"CME", 14}: "SIM busy", {"CME", 16}: "wrong PIN", {"CME", 30}: "no network",
}

func (r *Refusal) Error() string {
	text := "ERROR"
	if r.Class != "" {
		text = fmt.Sprintf("+%s ERROR %d", r.Class, r.Code)
	}
	if meaning, ok := meanings[*r]; ok {
		text += " (" + meaning + ")"
	}
	return text
}

// Permanent reports that this message to this number will never be accepted.
// Barring and rejection are not among them: a top-up of the SIM ends those.
func (r *Refusal) Permanent() bool {
	return r.Class == "CMS" && (r.Code == 1 || r.Code == 30 || r.Code == 95 || r.Code == 96 || r.Code == 304)
}

// NoService reports that the network or the SIM is away, whatever the message.
func (r *Refusal) NoService() bool {
	if r.Class == "CME" {
		return r.Code == 30 || r.Code >= 10 && r.Code <= 14
	}
	return r.Class == "CMS" && (r.Code == 331 || r.Code >= 310 && r.Code <= 316)
}

// Broken reports whether err leaves the modem in an unknown state.
func Broken(err error) bool {
	var refusal *Refusal
	return err != nil && !errors.As(err, &refusal)
}
