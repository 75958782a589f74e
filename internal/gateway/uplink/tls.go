package uplink

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
)

// maxCAFile, in bytes, is several times a whole system's bundle.
const maxCAFile = 2 << 20

// tlsConfig trusts the certificates in caFile, or the system's if it is empty.
func tlsConfig(host, caFile string, now func() time.Time) (*tls.Config, error) {
	v := verifier{host: host, now: now}
	if caFile != "" {
		var err error
		v.authorities, err = readCertificates(caFile)
		if err != nil {
			return nil, err
		}
		v.roots = poolOf(v.authorities)
	}
	return &tls.Config{
		ServerName: host,
		MinVersion: tls.VersionTLS12,
		// The built-in check has one fixed idea of the time. verify replaces it.
		InsecureSkipVerify: true,
		VerifyConnection:   v.verify,
	}, nil
}

func readCertificates(path string) ([]*x509.Certificate, error) {
	raw, err := textfile.ReadFile(path, maxCAFile)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	text, _ := textfile.Decode(raw, maxCAFile) // what is not text holds no certificate
	var certs []*x509.Certificate
	for block, rest := pem.Decode(text.UTF8); block != nil; block, rest = pem.Decode(rest) {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil {
			certs = append(certs, cert)
		}
	}
	if len(certs) == 0 {
		return nil, fmt.Errorf("%s holds no PEM certificate (-----BEGIN CERTIFICATE-----)", path)
	}
	return certs, nil
}

func poolOf(certs []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}

type verifier struct {
	host        string
	now         func() time.Time
	authorities []*x509.Certificate
	roots       *x509.CertPool // nil: the system's
}

// verify checks chain, name, usage and expiry in full, but accepts a chain that
// only becomes valid later: a gateway whose clock is behind can learn the time
// only by connecting.
func (v verifier) verify(state tls.ConnectionState) error {
	chain := state.PeerCertificates // never empty on a client
	now := v.now()
	opts := x509.VerifyOptions{DNSName: v.host, Roots: v.roots, Intermediates: poolOf(chain[1:]), CurrentTime: now}
	_, err := chain[0].Verify(opts)
	for _, cert := range slices.Concat(chain, v.authorities) {
		if err != nil && cert.NotBefore.After(opts.CurrentTime) {
			opts.CurrentTime = cert.NotBefore
			_, err = chain[0].Verify(opts)
		}
	}
	return err
}

// explainTLS is empty if err is no TLS failure.
func explainTLS(err error) string {
	var (
		authority x509.UnknownAuthorityError
		name      x509.HostnameError
		invalid   x509.CertificateInvalidError
		notTLS    tls.RecordHeaderError
		op        *net.OpError
	)
	switch {
	case errors.Is(err, errCA):
		return "TLS: the file named by cloud.ca cannot be used"
	case errors.As(err, &authority):
		return "TLS: the broker's certificate is not signed by an authority that this gateway trusts; check cloud.ca"
	case errors.As(err, &name):
		return "TLS: the broker's certificate is for another host name; check cloud.url"
	case errors.As(err, &invalid) && invalid.Reason == x509.Expired:
		return "TLS: the broker's certificate has expired, or this gateway's clock is far ahead"
	case errors.As(err, &invalid):
		return "TLS: the broker's certificate is not valid"
	case errors.As(err, &notTLS):
		return "TLS: the broker does not speak TLS on this port; check cloud.url"
	case errors.As(err, &op) && op.Op == "remote error":
		return "TLS: the broker refused the handshake"
	}
	return ""
}
