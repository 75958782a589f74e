package uplink

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/cafile"
)

// tlsConfig trusts the certificates in caFile, or the system's if it is empty.
func tlsConfig(host, caFile string, now func() time.Time) (*tls.Config, error) {
	certs, err := cafile.Read(caFile)
	if err != nil {
		return nil, err
	}
	v := verifier{host: host, now: now, authorities: certs, roots: certs.Pool()}
	return &tls.Config{
		ServerName: host,
		MinVersion: tls.VersionTLS12,
		// The built-in check has one fixed idea of the time. verify replaces it.
		InsecureSkipVerify: true,
		VerifyConnection:   v.verify,
	}, nil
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
	opts := x509.VerifyOptions{DNSName: v.host, Roots: v.roots, Intermediates: cafile.Certificates(chain[1:]).Pool(), CurrentTime: now}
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
