package gsm

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

const modemNumber, phoneNumber = "+447700900001", "+447700900123"

func open(t testing.TB) (*Modem, *Phone) {
	t.Helper()
	net := NewNetwork()
	m, err := net.OpenModem(filepath.Join(t.TempDir(), "modem"), modemNumber)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m, net.Phone(phoneNumber)
}

func gammu(t *testing.T, m *Modem, args ...string) string {
	t.Helper()
	config := filepath.Join(t.TempDir(), "gammurc")
	if err := os.WriteFile(config, []byte("[gammu]\nconnection = at\ndevice = "+m.link+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, testpeer.Need(t, "gammu"), append([]string{"-c", config}, args...)...)
	cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("gammu %v: %v\n%s", args, err, out)
	}
	return string(out)
}

func TestGammuIdentifiesTheModem(t *testing.T) {
	t.Parallel()
	m, _ := open(t)
	if out := gammu(t, m, "identify"); !strings.Contains(out, "Simulated modem") || !strings.Contains(out, "001010000000001") {
		t.Error(out)
	}
}

var samples = map[string]string{
	"short":     "Trip @ £5 [T1] {é} ~€_",
	"long":      strings.Repeat("Busbar 2 operated. ", 12) + "End",
	"wide":      "तेल 96 °C",
	"long wide": strings.Repeat("तेल 96 °C ", 9) + "End",
}

func TestGammuSendsToAPhone(t *testing.T) {
	t.Parallel()
	for name, body := range samples {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, p := open(t)
			args := []string{"sendsms", "TEXT", phoneNumber, "-len", "400"}
			if strings.Contains(name, "wide") {
				args = append(args, "-unicode")
			}
			gammu(t, m, append(args, "-text", body)...)
			if got := p.Inbox(); len(got) != 1 || got[0].Body != body || got[0].From != modemNumber {
				t.Errorf("got %q, want %q", got, body)
			}
		})
	}
}

func TestGammuReadsWhatAPhoneSent(t *testing.T) {
	t.Parallel()
	for _, verb := range []string{"getallsms", "geteachsms"} { // the second joins parts
		t.Run(verb, func(t *testing.T) {
			t.Parallel()
			m, p := open(t)
			for _, body := range samples {
				if err := p.Send(modemNumber, body); err != nil {
					t.Fatal(err)
				}
			}
			out := gammu(t, m, verb)
			for name, body := range samples {
				if whole := verb == "geteachsms" || !strings.Contains(name, "long"); whole && !strings.Contains(out, body) {
					t.Errorf("%q is not in\n%s", body, out)
				}
			}
			if !strings.Contains(out, phoneNumber) || !strings.Contains(out, "6 SMS parts") {
				t.Error(out)
			}
		})
	}
}
