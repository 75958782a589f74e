package channel

import (
	"context"
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// printed waits for a line of the server's, and returns the pattern's group.
func printed(t *testing.T, server *testpeer.Process, pattern string) string {
	t.Helper()
	var found []string
	testpeer.Eventually(t, pattern, func() bool {
		found = regexp.MustCompile(pattern).FindStringSubmatch(server.Output())
		return found != nil
	})
	return found[1]
}

func mailServer(t *testing.T, security string, without ...string) (Config, *testpeer.Process) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import aiosmtpd").Run() != nil {
		testpeer.Missing(t, "python3-aiosmtpd")
	}
	cert := testpeer.NewCertificate(t, "127.0.0.1", time.Now().Add(-time.Hour), time.Now().Add(time.Hour))
	ca, err := os.ReadFile(cert.CA)
	if err != nil {
		t.Fatal(err)
	}
	server := testpeer.Start(t, exec.Command(python, append([]string{"testdata/smtpd.py", security, cert.Cert, cert.Key}, without...)...))
	c := Config{Kind: Email, Host: "127.0.0.1", Security: security, From: "Förewarn <alarms@example.org>", CA: string(ca)}
	c.Port, _ = strconv.Atoi(printed(t, server, `port (\d+) ready`))
	if security != "none" {
		c.User, c.Secret = "relay", "open sesame"
	}
	return c, server
}

func TestMailArrivesAsWritten(t *testing.T) {
	for _, server := range [][]string{{"starttls"}, {"tls", "PLAIN"}, {"none"}} {
		t.Run(server[0], func(t *testing.T) {
			t.Parallel()
			c, server := mailServer(t, server[0], server[1:]...)
			m := sample
			m.Subject, m.Lines = "HIGH कुआँ: 96 °C\r\nBcc: other@example.org =?utf-8?q?x?=", []string{".", "<b>bold</b>"}
			mustSend(t, c, "duty@example.org", m)
			var got struct {
				To      []string
				Headers map[string]string
				Body    string
			}
			if err := json.Unmarshal([]byte(printed(t, server, `letter (.*)\n`)), &got); err != nil {
				t.Fatal(err)
			}
			subject := strings.TrimSpace(got.Headers["Subject"]) // Python keeps the space of a fold after the colon
			if !slices.Equal(got.To, []string{"duty@example.org"}) || got.Headers["Bcc"] != "" || got.Headers["Message-ID"] != "<ID1@example.org>" ||
				subject != "HIGH कुआँ: 96 °C Bcc: other@example.org = ?utf-8?q?x?=" || !strings.HasPrefix(got.Headers["Content-Type"], "text/plain") ||
				!strings.Contains(got.Body, "\r\n.\r\n<b>bold</b>\r\n\r\n"+m.Link) {
				t.Errorf("%+v", got)
			}
		})
	}
}

func TestMailRefusals(t *testing.T) {
	good, _ := mailServer(t, "starttls")
	wrongPassword, strange := good, good
	wrongPassword.Secret, strange.CA = "guess", ""
	plain, _ := mailServer(t, "none")
	plain.Security = "starttls"
	for _, c := range []struct {
		config     Config
		to, reason string
		final      bool
	}{
		{good, "busy", "Try later", false},
		{good, "gone", "No such user", true},
		{wrongPassword, "duty", "535", true},
		{strange, "duty", "certificate", false},
		{plain, "duty", "STARTTLS", false},
	} {
		f := sender.Send(t.Context(), c.config, c.to+"@example.org", sample)
		if f == nil || f.Final != c.final || !strings.Contains(f.Reason, c.reason) {
			t.Errorf("%+v, want %q, final %v", f, c.reason, c.final)
		}
	}
}

func TestASilentServerIsLeftAtTheDeadline(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	for _, c := range []Config{
		{Kind: Email, Host: "127.0.0.1", Port: silent.Addr().(*net.TCPAddr).Port, From: "alarms@example.org"},
		{Kind: Slack, Secrets: Secrets{URL: "http://" + silent.Addr().String()}},
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		if f := sender.Send(ctx, c, "duty@example.org", sample); f == nil || f.Final || !strings.Contains(f.Reason, "in time") {
			t.Errorf("%s: %+v", c.Kind, f)
		}
		cancel()
	}
}

func TestMailCarriesAnAttachment(t *testing.T) {
	c, server := mailServer(t, "none")
	m := sample
	m.Attachment = &Attachment{"sites.xlsx", "application/x-test", []byte("PK\x03\x04\xff\n")}
	mustSend(t, c, "agency@example.org", m)
	if got := printed(t, server, `attached (.*)\n`); got != "sites.xlsx application/x-test 504b0304ff0a" {
		t.Errorf("the server has %s", got)
	}
}
