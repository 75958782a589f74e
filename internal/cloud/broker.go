package cloud

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/cloud/cluster"
	"github.com/forewarn-ews/forewarn/internal/format/cafile"
	"github.com/forewarn-ews/forewarn/internal/ingest/broker"
	"github.com/forewarn-ews/forewarn/internal/store"
)

func (o *Options) nats() bool { return strings.HasPrefix(o.Broker, "nats") }

// checkBroker also moves any credentials out of the URLs, which are logged.
func (o *Options) checkBroker() error {
	if o.GatewayURL != "" {
		urls, err := parseURLs(o.GatewayURL, "tcp", "ssl")
		if err != nil || slices.ContainsFunc(urls, func(u *url.URL) bool { return u.User != nil }) {
			return errors.New("--gateway-url: write it as tcp://HOST:PORT or ssl://HOST:PORT, or several of one kind divided by commas")
		}
		o.GatewayURL = joinURLs(urls)
	}
	if o.Broker == "" {
		return nil
	}
	urls, err := parseURLs(o.Broker, "tcp", "mqtt", "ssl", "tls", "mqtts", "nats", "nats+tls")
	if err != nil {
		return errors.New("--broker: write it as tcp://HOST:PORT or ssl://HOST:PORT, or for NATS as nats:// or nats+tls://; several of one kind are divided by commas")
	}
	o.Broker = joinURLs(urls)
	for _, u := range urls {
		if u.User != nil {
			o.BrokerUser = u.User.Username()
			if password, given := u.User.Password(); given {
				o.BrokerPassword = password
			}
		}
		secure, plain := map[string]string{"tcp": "ssl", "mqtt": "ssl", "nats": "nats+tls"}[u.Scheme]
		if plain && !o.AllowPlain && !loopback(u.Hostname()) {
			return fmt.Errorf("--broker %s would carry passwords unencrypted over the network: use %s://, or add --allow-plain", o.Broker, secure)
		}
	}
	if o.nats() && o.GatewayURL == "" {
		return errors.New("with a NATS cluster, give --gateway-url the addresses of its MQTT listeners")
	}
	return nil
}

// parseURLs reads a list whose URLs all have a port and the same scheme.
func parseURLs(list string, schemes ...string) (urls []*url.URL, err error) {
	if !strings.Contains(list[strings.Index(list, "://")+1:], "://") {
		list = strings.ReplaceAll(list, ",", "%2C") // one URL, with commas in its password
	}
	for text := range strings.SplitSeq(list, ",") {
		u, err := url.Parse(strings.TrimSpace(text))
		if err != nil || u.Port() == "" || !slices.Contains(schemes, u.Scheme) {
			return nil, errors.New("bad URL") // which may hold a password
		}
		urls, schemes = append(urls, u), []string{u.Scheme}
	}
	return urls, nil
}

func joinURLs(urls []*url.URL) string {
	var bare []string
	for _, u := range urls {
		bare = append(bare, u.Scheme+"://"+u.Host)
	}
	return strings.Join(bare, ",")
}

// brokerTLS also returns the authority's certificate, if one was given.
func (o *Options) brokerTLS() (config *tls.Config, ca []byte, err error) {
	certs, err := cafile.Read(o.BrokerCA)
	if err != nil {
		return nil, nil, fmt.Errorf("--broker-ca: %w", err)
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: certs.Pool()}, certs.PEM(), nil
}

func (s *Server) startBroker(running context.Context, secure *tls.Config, handle broker.Handler) error {
	o := &s.opts
	password := func(site, password string) (bool, error) { return s.store.CheckSitePassword(running, site, password) }
	if o.Broker == "" {
		embedded, err := broker.StartEmbedded(broker.EmbeddedOptions{
			Dir: filepath.Join(o.Data, "broker-scratch"), Addr: o.MQTT, TLSAddr: o.MQTTS, TLS: secure, Log: o.Log, Password: password,
		}, handle)
		if err == nil {
			s.broker, o.MQTT, o.MQTTS = embedded, embedded.Addr, embedded.TLSAddr
		}
		return err
	}
	config, ca, err := o.brokerTLS()
	if err != nil {
		return err
	}
	outside := broker.OutsideOptions{URLs: strings.Split(o.Broker, ","), User: o.BrokerUser, Password: o.BrokerPassword, TLS: config, Log: o.Log}
	if !o.nats() {
		s.broker = broker.ConnectOutside(outside, handle)
		return nil
	}
	secret, err := s.sharedSecret(running)
	if err != nil {
		return err
	}
	nats, err := broker.ConnectNATS(outside, secret, password, handle)
	if err == nil {
		s.broker, s.ca = nats, ca // what enrolment has gateways trust
	}
	return err
}

func (s *Server) sharedSecret(ctx context.Context) ([]byte, error) {
	if s.member != nil {
		return s.member.Secret, nil
	}
	return cluster.Secret(ctx, s.store)
}

// NATSIssuer is the key that a NATS cluster's configuration names, to let the
// cloud on this database admit its sites.
func NATSIssuer(ctx context.Context, s *store.Store) (string, error) {
	secret, err := cluster.Secret(ctx, s)
	if err != nil {
		return "", err
	}
	return broker.Issuer(secret)
}
