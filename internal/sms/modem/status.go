package modem

import (
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// States of the SIM.
const (
	SIMReady   = "ready"
	SIMMissing = "missing"
	SIMPIN     = "pin_needed"
	SIMPUK     = "puk_needed"
	SIMFailed  = "failed" // or still starting
)

// Unknown is the state of the SIM or the network on a modem that does not tell it.
const Unknown = "unknown"

// untold reports a query that got a bare OK or ERROR, or "not supported".
func untold(value string, err error) bool {
	var r *Refusal
	if errors.As(err, &r) {
		return r.Class == "" || *r == Refusal{"CME", 4}
	}
	return err == nil && value == ""
}

// SIM asks for the SIM's state.
func (m *Modem) SIM(ctx context.Context) (string, error) {
	state, err := m.ask(ctx, "AT+CPIN?", "+CPIN:")
	if untold(state, err) {
		return Unknown, nil
	}
	var r *Refusal
	if errors.As(err, &r) {
		state = map[Refusal]string{
			{"CME", 10}: "NOT INSERTED", {"CMS", 310}: "NOT INSERTED", {"CME", 11}: "SIM PIN", {"CME", 12}: "SIM PUK",
			{"CMS", 311}: "SIM PIN", {"CMS", 316}: "SIM PUK",
		}[*r]
	} else if err != nil {
		return "", err
	}
	switch strings.Trim(state, `"`) {
	case "READY", "SIM PIN2", "SIM PUK2": // the second codes guard nothing that is used here
		return SIMReady, nil
	case "SIM PIN":
		return SIMPIN, nil
	case "SIM PUK":
		return SIMPUK, nil
	case "NOT INSERTED":
		return SIMMissing, nil
	}
	return SIMFailed, nil
}

var (
	cardNumber = regexp.MustCompile(`\d{18}`)
	pinDigits  = regexp.MustCompile(`^\d{4,8}$`)
)

// CardID is the start of the SIM's serial number, which can be read while it is
// locked. It is empty if the modem has none of the makers' commands for it.
func (m *Modem) CardID(ctx context.Context) (string, error) {
	for _, c := range []string{"AT+CCID", "AT+ICCID", "AT+QCCID"} {
		lines, err := m.command(ctx, c)
		if id := cardNumber.FindString(strings.Join(lines, " ")); id != "" || Broken(err) {
			return id, err
		}
	}
	return "", nil
}

// EnterPIN spends one of the SIM's three tries.
func (m *Modem) EnterPIN(ctx context.Context, pin string) error {
	if !pinDigits.MatchString(pin) {
		return &Refusal{"CME", 16}
	}
	_, err := m.commandWithin(ctx, `AT+CPIN="`+pin+`"`, m.timeouts.Slow)
	return err
}

// registrations are the commands for 2G and 3G, LTE, 5G, and 2G and 3G data alone.
var registrations = []string{"+CREG", "+CEREG", "+C5GREG", "+CGREG"}

// Network gives the best of the registrations: home,
// roaming, searching, denied, none or Unknown.
func (m *Modem) Network(ctx context.Context) (string, error) {
	best := Unknown
	for _, name := range registrations {
		value, err := m.ask(ctx, "AT"+name+"?", name+":")
		if Broken(err) {
			return "", err
		}
		if best == Unknown && !untold(value, err) {
			best = "none"
		}
		switch stat := registration(value); {
		case stat == 1 || stat == 6 || stat == 9: // 6 and 7 are for SMS only
			return "home", nil
		case stat == 5 || stat == 7 || stat == 10:
			return "roaming", nil
		case stat == 3:
			best = "denied"
		case stat == 2 && best == "none":
			best = "searching"
		}
	}
	return best, nil
}

// registration reads the state from the reply "0,1". It is -1 for a notice of
// the same name, which has the state alone or before a four-digit area code.
func registration(value string) int {
	f := strings.Split(value, ",")
	if len(f) < 2 || len(strings.TrimSpace(f[1])) > 3 {
		return -1
	}
	return number(f[1])
}

// number is -1 for what is not one.
func number(s string) int {
	n, err := strconv.ParseUint(strings.TrimSpace(s), 10, 16)
	if err != nil {
		return -1
	}
	return int(n)
}

// Signal is the received power in dBm, from -113 to -51, or 0 if unknown.
func (m *Modem) Signal(ctx context.Context) (int, error) {
	value, err := m.ask(ctx, "AT+CSQ", "+CSQ:")
	if Broken(err) {
		return 0, err
	}
	level, _, _ := strings.Cut(value, ",")
	if n := number(level); n >= 0 && n <= 31 {
		return -113 + 2*n, nil
	}
	return 0, nil
}
