package testpeer

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"testing"
	"time"
)

// MosquittoOptions configures StartMosquitto. The zero value lets anyone do anything.
type MosquittoOptions struct {
	Users map[string]string // passwords by name; if set, nobody else gets in
	ACL   string            // text of an acl_file
	TLS   *Certificate      // adds a TLS listener
	Extra string            // more lines for the configuration file
}

// Mosquitto is a broker on loopback that runs until the test ends.
type Mosquitto struct {
	*Process
	Addr    string // host:port, plain
	TLSAddr string // host:port; empty without TLS
	conf    string
}

// URL is the plain listener's.
func (m *Mosquitto) URL() string { return "tcp://" + m.Addr }

// StartMosquitto returns once the broker listens.
func StartMosquitto(t testing.TB, opts MosquittoOptions) *Mosquitto {
	t.Helper()
	Need(t, "mosquitto")
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	m := &Mosquitto{Addr: FreeAddr(t)}
	// Started by root, it would become a user who cannot read the test's files.
	conf := fmt.Sprintf("user %s\npersistence false\nset_tcp_nodelay true\nallow_anonymous %t\n%s\n", me.Username, opts.Users == nil, opts.Extra)
	if opts.Users != nil {
		var lines []byte
		for name, password := range opts.Users {
			lines = fmt.Appendf(lines, "%s:%s\n", name, password)
		}
		path := writeFile(t, dir, "passwords", lines)
		if out, err := exec.Command(Need(t, "mosquitto_passwd"), "-U", path).CombinedOutput(); err != nil {
			t.Fatalf("mosquitto_passwd: %v: %s", err, out)
		}
		conf += "password_file " + path + "\n"
	}
	if opts.ACL != "" {
		conf += "acl_file " + writeFile(t, dir, "acl", []byte(opts.ACL+"\n")) + "\n"
	}
	conf += listener(m.Addr)
	if c := opts.TLS; c != nil {
		for m.TLSAddr == "" || m.TLSAddr == m.Addr {
			m.TLSAddr = FreeAddr(t)
		}
		conf += listener(m.TLSAddr) + fmt.Sprintf("cafile %s\ncertfile %s\nkeyfile %s\n", c.CA, c.Cert, c.Key)
	}
	m.conf = writeFile(t, dir, "mosquitto.conf", []byte(conf))
	m.Restart(t)
	return m
}

// Restart kills the broker, if it runs, and starts it on the same ports.
func (m *Mosquitto) Restart(t testing.TB) {
	t.Helper()
	if m.Process != nil {
		m.Kill()
	}
	m.Process = Start(t, exec.Command(Need(t, "mosquitto"), "-c", m.conf))
	WaitListening(t, m.Addr)
	if m.TLSAddr != "" {
		WaitListening(t, m.TLSAddr)
	}
}

func listener(addr string) string {
	host, port, _ := net.SplitHostPort(addr)
	return fmt.Sprintf("listener %s %s\n", port, host)
}

func writeFile(t testing.TB, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Certificate holds the paths of a server's PEM files.
type Certificate struct{ CA, Cert, Key string }

// NewCertificate makes an authority and a server certificate for host, a name
// or an IP address, both valid from one time to another.
func NewCertificate(t testing.TB, host string, from, to time.Time) *Certificate {
	t.Helper()
	must := func(der []byte, err error) []byte {
		if err != nil {
			t.Fatal(err)
		}
		return der
	}
	newKey := func() *ecdsa.PrivateKey {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		must(nil, err)
		return key
	}
	caKey, key := newKey(), newKey()
	ca := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "test authority"}, NotBefore: from, NotAfter: to,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	server := &x509.Certificate{
		SerialNumber: big.NewInt(2), Subject: pkix.Name{CommonName: host}, NotBefore: from, NotAfter: to,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	if ip := net.ParseIP(host); ip != nil {
		server.IPAddresses = []net.IP{ip}
	} else {
		server.DNSNames = []string{host}
	}
	dir := t.TempDir()
	write := func(name, kind string, der []byte) string {
		return writeFile(t, dir, name, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return &Certificate{
		CA:   write("ca.pem", "CERTIFICATE", must(x509.CreateCertificate(rand.Reader, ca, ca, caKey.Public(), caKey))),
		Cert: write("cert.pem", "CERTIFICATE", must(x509.CreateCertificate(rand.Reader, server, ca, key.Public(), caKey))),
		Key:  write("key.pem", "PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key))),
	}
}
