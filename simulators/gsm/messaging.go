package gsm

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// store names the store for reading (0), writing (1) or receiving (2).
func (m *Modem) store(use int) string { return cmp.Or(m.selected[use], "SM") }

// messaging runs the commands that need a ready SIM. Text mode is not simulated.
func (m *Modem) messaging(name string, args []string) (info, result string) {
	n, err := strconv.Atoi(args[0])
	switch {
	case !slices.Contains([]string{"+CNMI", "+CPMS", "+CPMS?", "+CMGL", "+CMGR", "+CMGD", "+CMGS"}, name):
		return "", failed
	case m.faults.NoSIM:
		return "", cms(310)
	case !m.simReady():
		return "", cms(311)
	case name == "+CNMI":
		m.announce = len(args) > 1 && args[1] != "0"
		return "", ok
	case name == "+CPMS":
		return m.selectStores(args)
	case name == "+CPMS?":
		return m.describeStores(true), ok
	case err != nil || !m.pduMode && name != "+CMGD":
		return "", cms(302)
	case name == "+CMGL":
		return m.list(n), ok
	case name == "+CMGS":
		return "", m.prompt(n)
	case n < 1 || n > storeSize:
		return "", cms(321)
	case name == "+CMGR":
		return m.show("+CMGR: ", m.stores[m.store(0)][n-1]), ok
	case m.faults.NoDelete:
		return "", cms(320)
	}
	m.stores[m.store(0)][n-1] = nil
	return "", ok
}

func (m *Modem) selectStores(names []string) (info, result string) {
	if len(names) > 3 || slices.ContainsFunc(names, func(name string) bool { return m.stores[name] == nil }) {
		return "", cms(302)
	}
	copy(m.selected[:], names)
	return m.describeStores(false), ok
}

func (m *Modem) describeStores(named bool) string {
	var fields []string
	for use := range m.selected {
		if named {
			fields = append(fields, strconv.Quote(m.store(use)))
		}
		fields = append(fields, fmt.Sprintf("%d,%d", m.used(m.store(use)), storeSize))
	}
	return "+CPMS: " + strings.Join(fields, ",")
}

func (m *Modem) list(status int) string {
	const all = 4
	var entries []string
	for i, s := range m.stores[m.store(0)] {
		if s != nil && (status == all || status == s.status) {
			entries = append(entries, m.show(fmt.Sprintf("+CMGL: %d,", i+1), s))
		}
	}
	return strings.Join(entries, "\r\n")
}

// show marks a message as read.
func (m *Modem) show(prefix string, s *slot) string {
	if s == nil {
		return ""
	}
	entry := fmt.Sprintf("%s%d,,%d\r\n%X", prefix, s.status, payload(s.pdu), s.pdu)
	s.status = max(s.status, 1)
	return entry
}

func (m *Modem) prompt(length int) (result string) {
	switch {
	case length < 1:
		return cms(304)
	case m.faults.NoPrompt > 0:
		m.faults.NoPrompt--
		m.hung = true
	default:
		if m.faults.MidCommand != "" {
			m.say(m.faults.MidCommand)
		}
		m.expected = length
		m.write("\r\n> ")
	}
	return ""
}

func (m *Modem) submit(typed string) (result string) {
	pdu, err := hex.DecodeString(typed)
	if err != nil || payload(pdu) != m.expected {
		return cms(304)
	}
	s, valid := readSubmit(pdu[len(pdu)-m.expected:])
	switch f := &m.faults; {
	case !valid:
		return cms(304)
	case !m.registered():
		return cms(331)
	case f.Reject[s.to] != 0:
		return cms(f.Reject[s.to])
	case f.SendTimeouts > 0:
		f.SendTimeouts--
		return ""
	case len(f.SendErrors) > 0:
		result, f.SendErrors = cms(f.SendErrors[0]), f.SendErrors[1:]
		return result
	}
	if p := m.net.phones[s.to]; p != nil {
		p.receive(m.number, s)
	}
	m.counts.Sent++
	result = fmt.Sprintf("+CMGS: %d\r\n\r\n%s", m.counts.Sent%256, ok)
	if m.faults.SendTime == 0 {
		return result
	}
	confirmation := result
	time.AfterFunc(m.faults.SendTime, func() { m.do(func() { m.say(confirmation) }) })
	return ""
}
