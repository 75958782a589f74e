package cloud

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
)

// Options configure a server. An empty address is not listened on, and port 0
// picks a free one.
type Options struct {
	Data        string
	HTTP, HTTPS string
	MQTT, MQTTS string
	AllowPlain  bool // HTTP and MQTT may use an address other than loopback

	TLSCert, TLSKey string   // PEM files; without them the cloud signs its own
	TLSNames        []string // further names for a certificate of its own

	Broker                     string // URLs of an outside broker's nodes, with commas, in place of MQTT and MQTTS
	BrokerUser, BrokerPassword string
	BrokerCA                   string
	GatewayURL                 string // what gateways dial, if not the broker's own address

	Database    string // URL of PostgreSQL, in place of the embedded database
	Cluster     string // where to listen for the other processes
	ClusterName string // how they reach that, if not by the same address

	Influx  InfluxOptions
	Monitor MonitorOptions
	Access  AccessOptions

	SiteQuotaMiB uint32 // see store.CheckQuotas; 0 for none
	MinFreeMiB   uint32 // a disk with less room raises an alarm; 0 for never

	Simulated bool // the dashboard says that the data is not real
	Log       *slog.Logger
}

func (o *Options) check() error {
	switch {
	case o.HTTP == "" && o.HTTPS == "":
		return errors.New("give --http or --https an address")
	case o.Broker == "" && o.MQTT == "" && o.MQTTS == "":
		return errors.New("give --mqtt or --mqtts an address, or --broker a URL")
	case o.Broker != "" && o.MQTT+o.MQTTS != "":
		return errors.New("--broker takes the place of --mqtt and --mqtts")
	case (o.TLSCert == "") != (o.TLSKey == ""):
		return errors.New("--tls-cert and --tls-key go together")
	}
	for _, l := range []struct{ flag, addr, secure string }{
		{"--http", o.HTTP, "--https"}, {"--mqtt", o.MQTT, "--mqtts"}, {"--https", o.HTTPS, ""}, {"--mqtts", o.MQTTS, ""},
	} {
		if l.addr == "" {
			continue
		}
		host, _, err := net.SplitHostPort(l.addr)
		if err != nil {
			return fmt.Errorf("%s %s: write it as HOST:PORT, such as 127.0.0.1:8080", l.flag, l.addr)
		}
		if l.secure != "" && !o.AllowPlain && !loopback(host) {
			return fmt.Errorf("%s %s would carry passwords unencrypted over the network: use %s, or add --allow-plain", l.flag, l.addr, l.secure)
		}
	}
	return errors.Join(o.checkBroker(), o.checkCluster())
}

func loopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// everywhere reports whether a listener's host stands for all addresses.
func everywhere(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }

// serverTLS returns nil if nothing listens with TLS, and the authority's
// certificate if the cloud signs its own.
func (o *Options) serverTLS() (config *tls.Config, ca []byte, err error) {
	if o.HTTPS == "" && o.MQTTS == "" {
		return nil, nil, nil
	}
	var pair tls.Certificate
	if o.TLSCert != "" {
		pair, err = tls.LoadX509KeyPair(o.TLSCert, o.TLSKey)
		if err != nil {
			return nil, nil, fmt.Errorf("--tls-cert %s with --tls-key %s: %w", o.TLSCert, o.TLSKey, err)
		}
	} else {
		authority, err := pki.Open(o.Data)
		if err != nil {
			return nil, nil, err
		}
		pair, err = authority.Issue(o.ownNames())
		if err != nil {
			return nil, nil, fmt.Errorf("--tls-name: %w", err)
		}
		ca = authority.PEM
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, ca, nil
}

// ownNames lists what a client may know this machine by.
func (o *Options) ownNames() []string {
	names := append([]string{"localhost", "127.0.0.1", "::1"}, o.TLSNames...)
	for _, addr := range []string{o.HTTPS, o.MQTTS} {
		if host, _, err := net.SplitHostPort(addr); err == nil && everywhere(host) {
			names = append(names, machineNames()...)
		} else if err == nil {
			names = append(names, host)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func machineNames() []string {
	var names []string
	if name, err := os.Hostname(); err == nil && !strings.ContainsFunc(name, func(c rune) bool { return c > '~' }) {
		names = append(names, name)
	}
	addrs, _ := net.InterfaceAddrs() // --tls-name makes up for a failure
	for _, a := range addrs {
		if n, ok := a.(*net.IPNet); ok && n.IP.IsGlobalUnicast() {
			names = append(names, n.IP.String())
		}
	}
	return names
}
