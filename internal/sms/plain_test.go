package sms

import (
	"bufio"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/forewarn-ews/forewarn/internal/sms/command"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// plainModem has one store, always echoes, and knows only how to send, list and
// delete. Its fields are under the rig's lock.
type plainModem struct {
	other           string // the answer to every other command
	noSIM           bool
	stored          map[int][]byte
	sent, refusals  int
	deletesOfNobody int
}

func (r *rig) plugPlain(other string) *plainModem {
	master, terminal, err := pty.Open()
	if err != nil {
		r.t.Fatal(err)
	}
	r.set.Serial = filepath.Join(r.t.TempDir(), "plain")
	if err := os.Symlink(terminal.Name(), r.set.Serial); err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { r.stop(); terminal.Close(); master.Close() })
	m := &plainModem{other: other, stored: map[int][]byte{}}
	go func() {
		for in, end := bufio.NewReader(master), byte('\r'); ; {
			line, err := in.ReadString(end)
			if err != nil {
				return
			}
			var answer string
			r.with(func() { answer = m.answer(line) })
			end = '\r'
			if answer == "> " {
				end = 0x1a
			}
			fmt.Fprint(master, line, "\r\n", answer)
		}
	}()
	return m
}

func (m *plainModem) answer(line string) string {
	var (
		index int
		info  strings.Builder
	)
	_, notDelete := fmt.Sscanf(line, "AT+CMGD=%d", &index)
	switch {
	case strings.HasSuffix(line, "\x1a"):
		m.sent++
		info.WriteString("+CMGS: 1\r\n")
	case !strings.HasPrefix(line, "AT"):
		return ""
	case !strings.HasPrefix(line, "AT+CMG"):
		return m.other + "\r\n"
	case m.noSIM:
		m.refusals++
		return "ERROR\r\n"
	case strings.HasPrefix(line, "AT+CMGS="):
		return "> "
	case strings.HasPrefix(line, "AT+CMGL="):
		for _, i := range slices.Sorted(maps.Keys(m.stored)) {
			fmt.Fprintf(&info, "+CMGL: %d,0,,0\r\n%X\r\n", i, m.stored[i])
		}
	case notDelete == nil:
		m.deletesOfNobody += count(m.stored[index] == nil)
		delete(m.stored, index)
	}
	return info.String() + "OK\r\n"
}

func (r *rig) awaitSent(m *plainModem, want int) {
	r.t.Helper()
	sent := 0
	r.until(fmt.Sprint(want, " texts"), func() bool {
		idle := r.svc.Health().Waiting == 0
		r.with(func() { sent = m.sent })
		return idle && sent >= want
	})
	if sent != want {
		r.t.Errorf("%d texts, want %d", sent, want)
	}
}

func TestAModemThatKnowsOnlyMessages(t *testing.T) {
	t.Parallel()
	for _, other := range []string{"ERROR", "OK"} {
		t.Run(other, func(t *testing.T) {
			r := newRig(t)
			m, status := r.plugPlain(other), r.compose(first, password+" status")[0]
			r.with(func() { m.stored[1] = status })
			r.start().alarm("fire", wire.High, true)
			r.awaitSent(m, 2)
			r.awaitHealth("no claims", func(h Health) bool { return h.SIM == "unknown" && h.Network == "unknown" })
			r.with(func() {
				if m.deletesOfNobody != 0 {
					t.Error("a slot was deleted twice, and a new message could have been in it")
				}
			})
		})
	}
}

func TestTextsKeepTheirTriesWhileCoverageIsUnknown(t *testing.T) {
	r := newRig(t)
	m := r.plugPlain("ERROR")
	r.with(func() { m.noSIM = true })
	r.start().alarm("fire", wire.High, true)
	r.until("many refusals", func() (many bool) {
		r.with(func() { many = m.refusals > 10*maxTries })
		return many
	})
	r.with(func() { m.noSIM = false })
	r.awaitSent(m, 1)
}

func TestUnknownCoverageCannotVouchForAnUndatedSet(t *testing.T) {
	r := newRig(t)
	r.doubtful = true
	s := &session{Service: New(r.set, r, nil, slog.New(slog.DiscardHandler)), coveredSince: time.Now().Add(-time.Hour)}
	for network, allowed := range map[string]bool{"home": true, "unknown": false} {
		s.health.Network = network
		if err := s.setOutput(t.Context(), &order{Command: command.Command{Name: "pump", On: true}}); (err == nil) != allowed {
			t.Errorf("network %s: %v", network, err)
		}
	}
}
