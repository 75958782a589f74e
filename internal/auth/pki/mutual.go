package pki

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
)

// mutualName stands in for a host name, since holders of a shared identity
// know each other by its key alone.
const mutualName = "forewarn.cluster"

// NewIdentity makes a certificate and its key, as PEM, for processes to share.
func NewIdentity() ([]byte, error) {
	return selfSigned(&x509.Certificate{DNSNames: []string{mutualName}, KeyUsage: x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth}})
}

// Mutual is for both ends of a connection on which each must hold the identity.
func Mutual(identity []byte) (*tls.Config, error) {
	pair, err := tls.X509KeyPair(identity, identity)
	if err != nil {
		return nil, fmt.Errorf("the cluster's key: %w", err)
	}
	trusted := x509.NewCertPool()
	trusted.AddCert(pair.Leaf)
	return &tls.Config{Certificates: []tls.Certificate{pair}, ServerName: mutualName, MinVersion: tls.VersionTLS13,
		RootCAs: trusted, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert}, nil
}
