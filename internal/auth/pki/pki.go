// Package pki gives the cloud a certificate authority of its own, so that TLS
// needs no public name and no internet.
package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/disk"
)

// File names in the data folder. Gateways get CAFile; KeyFile holds the same
// certificate with its key, so that the two are written in one step.
const (
	CAFile  = "ca.pem"
	KeyFile = "ca-key.pem"
)

// Certificates are valid from 1970 without end (RFC 5280, 4.1.2.5): a gateway
// with a wrong clock must connect to learn the time, and one on a mast cannot
// be visited to be given a new authority.
var (
	notBefore = time.Unix(0, 0)
	notAfter  = time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
)

// Authority signs server certificates.
type Authority struct {
	PEM  []byte // its certificate, for gateways to trust
	pair tls.Certificate
}

// Open loads the authority in dir, making it the first time.
func Open(dir string) (*Authority, error) {
	path := filepath.Join(dir, KeyFile)
	both, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		both, err = create(path)
	}
	if err != nil {
		return nil, fmt.Errorf("certificate authority: %w", err)
	}
	pair, err := tls.X509KeyPair(both, both)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	a := &Authority{pair: pair, PEM: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})}
	return a, os.WriteFile(filepath.Join(dir, CAFile), a.PEM, 0o644)
}

// selfSigned makes a certificate and its key, as PEM.
func selfSigned(template *x509.Certificate) ([]byte, error) {
	pair, err := sign(template, nil)
	if err != nil {
		return nil, err
	}
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	if err != nil {
		return nil, err
	}
	return append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), nil
}

func create(path string) ([]byte, error) {
	both, err := selfSigned(&x509.Certificate{
		Subject: pkix.Name{CommonName: "Forewarn CA " + rand.Text()[:8]},
		IsCA:    true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	})
	if err != nil {
		return nil, err
	}
	return both, disk.WriteFile(path, both, 0o600)
}

// Issue makes a server certificate for the given host names and addresses.
func (a *Authority) Issue(hosts []string) (tls.Certificate, error) {
	template := &x509.Certificate{
		Subject:  pkix.Name{CommonName: "Forewarn"},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return sign(template, &a.pair)
}

// sign makes a key and its certificate, self-signed if parent is nil. P-256
// keeps the handshake short on a link paid by the byte.
func sign(template *x509.Certificate, parent *tls.Certificate) (tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return tls.Certificate{}, err
	}
	template.NotBefore, template.NotAfter = notBefore, notAfter
	if parent == nil {
		parent = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent.Leaf, key.Public(), parent.PrivateKey)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}
