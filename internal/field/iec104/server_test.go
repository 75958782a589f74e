package iec104

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"log/slog"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/field"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// serving starts a server of a number and a bit, with more keys. files are those that the keys name.
func serving(t *testing.T, keys string, files map[string][]byte) (*Server, string) {
	cfg := parseWith(t, `buses: [{tcp: plc, devices: [{name: d, points: [{name: n, input: 0}, {name: b, coil: 0}]}]}]
serve: {iec104: {id: 7, `+keys+`, points: [{point: d.n, ioa: 1, deadband: 0.5}, {point: d.b, ioa: 2}]}}`, files)
	s, err := NewServer(cfg.Serve.IEC104, slog.New(slog.DiscardHandler))
	must(t, err)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	go func() { _ = s.Serve(l) }()
	t.Cleanup(s.Close)
	return s, l.Addr().String()
}

func parseWith(t *testing.T, text string, files map[string][]byte) *site.Config {
	cfg, err := site.Parse([]byte("site: s\n"+text), site.Source{ReadFile: func(path string) ([]byte, error) { return files[filepath.Base(path)], nil }})
	must(t, err)
	return cfg
}

func TestNumbersNeverPushATripOutOfTheQueue(t *testing.T) {
	t.Parallel()
	centre := testpeer.StartIEC104(t)
	s, addr := serving(t, "queue: 100, timezone: Europe/Berlin", nil)
	at := time.Date(2026, 7, 1, 10, 0, 0, 123e6, time.UTC)
	for _, bit := range []float64{0, 1} {
		s.Set(1, field.Update{Value: reading.Of(bit), Binary: true, Time: at})
	}
	for n := range 4001 {
		s.Set(0, field.Update{Value: reading.Of(float64(n) / 4), Time: at, Doubtful: true})
	}
	centre.Do("connect(%s)", strings.Split(addr, ":")[1])
	testpeer.Eventually(t, "the newest number", func() bool {
		s.Set(0, field.Update{Value: reading.Of(1000), Time: at.Add(time.Hour)})
		return len(centre.Received(36)) == 50
	})
	same(t, centre.Received(30), []string{"30 cot=3 ca=7 ioa=2 1 su 2026-07-01T12:00:00.123"})
	numbers := centre.Received(36)
	same(t, []string{numbers[0], numbers[49]}, []string{
		"36 cot=3 ca=7 ioa=1 0.75 iv_time su 2026-07-01T12:00:00.123", "36 cot=3 ca=7 ioa=1 1000 iv_time su 2026-07-01T12:00:00.123"})

	// Nonsense costs the centre no more than its connection.
	centre.Do(`send_asdu("64"); send_asdu("647f0600070000"); send(5, io(102, 2)); send(5, io(102, 3)); send(6, io(100, 0, 20), ca=8)`)
	centre.Await(`received[-3:] == ["1 cot=5 ca=7 ioa=2 1", "102 cot=47 ca=7 ioa=3 negative", "100 cot=46 ca=8 ioa=0 20 negative"]`)
	centre.Do(`link.sock.sendall(b"GET / HTTP/1.0")`)
	centre.Await("not link.open")
	centre.Do("connect(%s); send(6, io(100, 0, 20))", strings.Split(addr, ":")[1])
	centre.Await(`received[-1] == "100 cot=10 ca=7 ioa=0 20"`)
}

func TestOnlyListedClientsWithTheRightCertificateAreServed(t *testing.T) {
	t.Parallel()
	files := map[string][]byte{}
	for _, name := range []string{"ours", "theirs", "other"} {
		public, private, err := ed25519.GenerateKey(nil)
		must(t, err)
		self := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), DNSNames: []string{name}}
		cert, err := x509.CreateCertificate(nil, self, self, public, private)
		must(t, err)
		key, err := x509.MarshalPKCS8PrivateKey(private)
		must(t, err)
		files[name] = append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	}
	const secure = "tls: {ca: theirs, cert: ours, key: ours}"
	for _, c := range []struct{ server, client, want string }{
		{secure, "tls: {ca: ours, server_name: ours, cert: theirs, key: theirs}", "42"},
		{secure, "tls: {ca: ours, server_name: ours, cert: other, key: other}", "no_reply"},
		{secure, "tls: {ca: other, server_name: ours, cert: theirs, key: theirs}", "no_reply"},
		{"allow: [192.0.2.1, 127.0.0.1]", "tls: false", "42"},
		{"allow: 192.0.2.0/24", "tls: false", "no_reply"},
	} {
		s, addr := serving(t, c.server, files)
		s.Set(0, field.Update{Value: reading.Of(42)})
		cfg := parseWith(t, fmt.Sprintf("buses: [{iec104: %q, %s, devices: [{name: r, id: 7, timeout: 1m, points: [{name: n, ioa: 1}]}]}]", addr, c.client), files)
		if res := NewBus(&cfg.Buses[0], field.Standalone()).Once(t.Context())[0]; show(res.Values...) != c.want {
			t.Errorf("%+v: %s, %v", c, show(res.Values...), res.Err)
		}
	}
}

func TestTheManualsExamplesAreOneValidFile(t *testing.T) {
	page, err := os.ReadFile("../../../docs/reference/iec104.md")
	must(t, err)
	var text string
	for _, block := range strings.Split(string(page), "```yaml\n")[1:] {
		block, _, _ = strings.Cut(block, "```")
		text += block
	}
	cfg := parseWith(t, text, nil)
	same(t, []int{len(cfg.Buses), len(cfg.Outputs), len(cfg.Serve.Servers()), len(cfg.Warnings)}, []int{1, 1, 2, 0})
}

func TestMistakesInTheKeysAreNamed(t *testing.T) {
	const bus = "buses: [{iec104: h, %s devices: [{name: r, points: [{name: p, %s}]}]}]\n"
	valid := fmt.Sprintf(bus, "", "ioa: 1")
	for text, want := range map[string]string{
		fmt.Sprintf(bus, "", "holding: 1"):                                                    `"ioa" is missing`,
		fmt.Sprintf(bus, "", "ioa: 16777216"):                                                 "from 1 to 16777215",
		fmt.Sprintf(bus, "", "ioa: 1, select: no"):                                            `needs "command"`,
		fmt.Sprintf(bus, "t1: 1s, t2: 2s,", "ioa: 1"):                                         `shorter than "t1"`,
		valid + "outputs: [{name: o, point: r.p}]":                                            `give the point a "command"`,
		valid + "serve: {modbus: {listen: ':502', points: []}}":                               `needs "allow"`,
		valid + "serve: {iec104: {points: [{alarm: x, ioa: 1}]}}":                             "is no alarm of this site",
		valid + "serve: {modbus: {points: [{point: r.p, input: 0}, {point: r.p, input: 1}]}}": "already used",
	} {
		if _, err := site.Parse([]byte("site: s\n"+text), site.Source{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", text, err)
		}
	}
}
