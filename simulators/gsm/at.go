package gsm

import (
	"cmp"
	"fmt"
	"strings"
)

const (
	ok       = "OK"
	failed   = "ERROR"
	maxInput = 1024
)

func cms(code int) string { return fmt.Sprintf("+CMS ERROR: %d", code) }
func cme(code int) string { return fmt.Sprintf("+CME ERROR: %d", code) }

// fixed holds the commands whose answer never changes. Empty is a bare OK.
var fixed = map[string]string{
	"": "", "Z": "", "+CMEE=1": "", "+CFUN=1": "", "+CREG=0": "", "+CSMS=0": "+CSMS: 1,1,1",
	"I": "Simulated GSM modem", "+CGMI": "Forewarn", "+CGMM": "Simulated modem", "+CGMR": "1.0",
	"+CGSN": "000000000000000", "+CIMI": "001010000000001", "+CCID": "8900100000000000001",
	"+CSCS=?": `+CSCS: ("GSM","IRA")`, "+CMGF=?": "+CMGF: (0,1)",
	"+CPMS=?": `+CPMS: ("SM","ME"),("SM","ME"),("SM","ME")`,
	"+CNMI=?": "+CNMI: (0-2),(0-1),(0),(0),(0)",
	"+CSCA?":  `+CSCA: "` + serviceCentre + `",145`,
}

// typed takes bytes from the terminal.
func (m *Modem) typed(b []byte) {
	const ctrlZ = 26
	var echo []byte
	flush := func() {
		if len(echo) > 0 && (!m.quiet || m.faults.Echo) {
			m.write(string(echo))
		}
		echo = nil
	}
	for _, c := range b {
		echo = append(echo, c)
		atPrompt := m.expected > 0
		switch {
		case c == esc:
			flush()
			if atPrompt {
				m.say(ok)
			}
			m.input, m.expected, m.hung = nil, 0, false
		case m.hung:
		case c == ctrlZ && atPrompt:
			flush()
			m.reply("", m.submit(string(m.input)))
			m.input, m.expected = nil, 0
		case c == '\r' && !atPrompt:
			flush()
			typed := string(m.input)
			m.input = nil
			if _, command, found := strings.Cut(strings.ToUpper(typed), "AT"); found {
				m.reply(m.execute(strings.TrimSpace(command)))
			}
		case c >= ' ' && len(m.input) < maxInput:
			m.input = append(m.input, c)
		}
	}
	flush()
}

// reply says nothing if there is no result.
func (m *Modem) reply(info, result string) {
	if result == "" {
		return
	}
	first, rest, _ := strings.Cut(info, "\r\n")
	if m.faults.MidCommand != "" {
		info = strings.Join([]string{first, m.faults.MidCommand, rest}, "\r\n")
	}
	if info != "" {
		result = info + "\r\n\r\n" + result
	}
	m.say(result)
}

func (m *Modem) execute(command string) (info, result string) {
	if command == "+CFUN=1,1" {
		m.say(ok)
		m.reboot()
		return "", ""
	}
	if m.faults.Deaf {
		return "", ""
	}
	if info, known := fixed[command]; known {
		return info, ok
	}
	name, list, _ := strings.Cut(command, "=")
	args := strings.Split(strings.ReplaceAll(list, `"`, ""), ",")
	switch name {
	case "E0", "E0V1", "E1":
		m.quiet = name != "E1"
	case "H", "+CHUP":
		if m.ringing {
			m.ringing = false
			m.counts.HangUps++
		}
	case "+CSCS":
		m.charset = args[0]
	case "+CSCS?":
		info = fmt.Sprintf("+CSCS: %q", cmp.Or(m.charset, "GSM"))
	case "+CMGF":
		m.pduMode = args[0] == "0"
	case "+CSQ":
		info = map[bool]string{true: "+CSQ: 20,0", false: "+CSQ: 99,99"}[m.covered]
	case "+CREG?", "+CEREG?", "+C5GREG?":
		name = strings.TrimSuffix(name, "?")
		info = fmt.Sprintf("%s: 0,%d", name, m.registration(name))
	case "+QURCCFG":
		m.faults.OtherPort = m.faults.OtherPort && list != `"URCPORT","ALL"`
	case "+CPIN?":
		return m.pinState()
	case "+CPIN":
		return "", m.enterPIN(args[0])
	default:
		return m.messaging(name, args)
	}
	return info, ok
}

func (m *Modem) registration(radio string) int {
	const none, home, searching = 0, 1, 2
	switch {
	case radio != cmp.Or(m.faults.Radio, "+CREG") || !m.simReady():
		return none
	case m.covered:
		return home
	}
	return searching
}

func (m *Modem) pinState() (info, result string) {
	switch {
	case m.faults.NoSIM:
		return "", cme(10)
	case m.simReady():
		return "+CPIN: READY", ok
	case m.counts.WrongPINs >= 3:
		return "+CPIN: SIM PUK", ok
	}
	return "+CPIN: SIM PIN", ok
}

func (m *Modem) enterPIN(pin string) string {
	switch {
	case len(m.faults.PINErrors) > 0:
		answer := m.faults.PINErrors[0]
		m.faults.PINErrors = m.faults.PINErrors[1:]
		return answer
	case m.faults.NoSIM:
		return cme(10)
	case m.simReady():
		return cme(3)
	case m.counts.WrongPINs >= 3:
		return cme(12)
	case pin != m.pin:
		m.counts.WrongPINs++
		if m.faults.Terse {
			return failed
		}
		return cme(16)
	}
	m.unlocked, m.counts.WrongPINs = true, 0
	return ok
}
