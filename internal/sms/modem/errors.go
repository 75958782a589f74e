package modem

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// ErrTimeout means that the modem did not finish its answer in time. After this
// or any other error but a *Refusal, close the modem and open it again.
var ErrTimeout = errors.New("no answer from the modem")

// errRestarted means that the modem rebooted and so forgot the command.
var errRestarted = errors.New("the modem restarted")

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
			} else if code, known := inWords[strings.ToLower(strings.TrimSpace(rest))]; known {
				r.Code = code[class]
			}
			return r
		}
	}
	return nil
}

// inWords gives the codes of the errors that a modem may spell out instead, as
// some do from each restart until they are told otherwise.
var inWords = map[string]map[string]int{
	"operation not allowed": {"CME": 3, "CMS": 302}, "sim not inserted": {"CME": 10, "CMS": 310},
	"sim pin required": {"CME": 11, "CMS": 311}, "sim puk required": {"CME": 12, "CMS": 316},
	"sim failure": {"CME": 13, "CMS": 313}, "sim busy": {"CME": 14, "CMS": 314},
	"incorrect password": {"CME": 16, "CMS": -1}, "no network service": {"CME": 30, "CMS": 331},
	"smsc address unknown": {"CME": -1, "CMS": 330},
}

// meanings holds the codes that a technician is likely to meet.
var meanings = map[Refusal]string{
	{"CMS", 1}: "no such number, or no such service centre; check modem.smsc", {"CMS", 8}: "barred by the operator", {"CMS", 10}: "barred",
	{"CMS", 21}: "rejected; check the SIM's credit", {"CMS", 30}: "unknown subscriber",
	{"CMS", 38}: "network out of order", {"CMS", 41}: "temporary failure", {"CMS", 42}: "congestion",
	{"CMS", 50}: "the SIM has no SMS service", {"CMS", 304}: "invalid message",
	{"CMS", 95}: "invalid message; check modem.smsc", {"CMS", 96}: "invalid message; check modem.smsc",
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
	return r.Class == "CMS" && (r.Code == 30 || r.Code == 304)
}

// MayBeCentre reports that a wrong or missing service centre may be the cause,
// which would fail every text alike.
func (r *Refusal) MayBeCentre() bool {
	return r.Class == "CMS" && (r.Code == 1 || r.Code == 95 || r.Code == 96 || r.Code == 330)
}

// WrongPIN reports that the SIM compared a PIN and refused it.
func (r *Refusal) WrongPIN() bool { return *r == Refusal{"CME", 16} || *r == Refusal{"CME", 12} }

// NotReady reports that the modem or the SIM could not take a command just
// then, so that a PIN in it was never compared.
func (r *Refusal) NotReady() bool {
	codes := map[string][]int{"CME": {3, 10, 13, 14, 15, 515}, "CMS": {302, 310, 313, 314, 315, 515}}
	return slices.Contains(codes[r.Class], r.Code)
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
