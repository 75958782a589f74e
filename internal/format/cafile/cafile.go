// Package cafile reads the certificate authorities that a TLS client is to trust.
package cafile

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
)

// maxFile, in bytes, is several times a whole system's bundle.
const maxFile = 2 << 20

// Certificates are those of one file.
type Certificates []*x509.Certificate

// Read takes a PEM file in any encoding that an editor may have saved it in.
// An empty path gives none, which stands for the system's roots.
func Read(path string) (Certificates, error) {
	if path == "" {
		return nil, nil
	}
	raw, err := textfile.ReadFile(path, maxFile)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	text, _ := textfile.Decode(raw, maxFile) // what is not text holds no certificate
	var certs Certificates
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

// Pool is nil for no certificates: as RootCAs, that means the system's roots.
func (certs Certificates) Pool() *x509.CertPool {
	if len(certs) == 0 {
		return nil
	}
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}

// PEM is the certificates alone, without any key that shared their file.
func (certs Certificates) PEM() (text []byte) {
	for _, cert := range certs {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
	}
	return text
}
