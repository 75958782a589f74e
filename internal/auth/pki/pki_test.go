package pki

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/cafile"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestAGatewayWithAnyClockTrustsTheCloudAcrossRestarts(t *testing.T) {
	dir := t.TempDir()
	must(Open(dir))
	roots := must(cafile.Read(filepath.Join(dir, CAFile))).Pool()
	restarted := must(must(Open(dir)).Issue([]string{"cloud.example.org", "192.0.2.1"})).Certificate[0]
	cert := must(x509.ParseCertificate(restarted))
	for host, named := range map[string]bool{"cloud.example.org": true, "192.0.2.1": true, "other.example.org": false} {
		for _, year := range []int{1970, 2026, 2200} {
			_, err := cert.Verify(x509.VerifyOptions{Roots: roots, DNSName: host, CurrentTime: time.Date(year, 1, 1, 0, 0, 1, 0, time.UTC)})
			if (err == nil) != named {
				t.Errorf("%s in %d: %v", host, year, err)
			}
		}
	}
}

// A new authority in place of a damaged one would cut off every gateway.
func TestTheKeyIsPrivateAndNeverReplaced(t *testing.T) {
	dir := t.TempDir()
	key, public := filepath.Join(dir, KeyFile), filepath.Join(dir, CAFile)
	first := must(Open(dir))
	if must(os.Stat(key)).Mode() != 0o600 || bytes.Contains(must(os.ReadFile(public)), []byte("PRIVATE")) {
		t.Error("others can read the key")
	}
	if err := os.Remove(public); err != nil || !bytes.Equal(must(Open(dir)).PEM, first.PEM) || !bytes.Equal(must(os.ReadFile(public)), first.PEM) {
		t.Errorf("a lost %s does not come back as it was: %v", CAFile, err)
	}
	if err := os.Truncate(key, 100); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(dir); err == nil || len(must(os.ReadFile(key))) != 100 {
		t.Errorf("a damaged key is taken or replaced: %v", err)
	}
}

func TestMutualAdmitsOnlyHoldersOfTheIdentity(t *testing.T) {
	ours, theirs := must(Mutual(must(NewIdentity()))), must(Mutual(must(NewIdentity())))
	keyless, otherKey := ours.Clone(), ours.Clone()
	keyless.Certificates, otherKey.Certificates = nil, theirs.Certificates
	listener := must(tls.Listen("tcp", "127.0.0.1:0", ours))
	defer listener.Close()
	for name, client := range map[string]*tls.Config{"ours": ours, "another cluster's": theirs, "no key": keyless, "another key": otherKey} {
		near, far := tls.Client(must(net.Dial("tcp", listener.Addr().String())), client), must(listener.Accept()).(*tls.Conn)
		served := make(chan error)
		go func() { served <- far.Handshake() }()
		if err := errors.Join(near.Handshake(), <-served); (err == nil) != (name == "ours") {
			t.Errorf("%s: %v", name, err)
		}
		near.Close()
		far.Close()
	}
}
