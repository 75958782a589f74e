package cloud

import (
	"cmp"
	"fmt"
	"net/netip"
	"net/url"
	"strings"
)

// AccessOptions are flags of `cloud serve` about how users reach it.
type AccessOptions struct {
	PublicURL    string   `placeholder:"URL" help:"Where users reach the dashboard, if through a proxy, such as https://example.org/forewarn."`
	TrustedProxy []string `placeholder:"ADDR" help:"A proxy's address or network, whose X-Forwarded-For names the client. Repeatable."`

	proxies []netip.Prefix
}

func (o *AccessOptions) check() error {
	o.PublicURL = strings.TrimRight(o.PublicURL, "/")
	u, err := url.Parse(o.PublicURL)
	if o.PublicURL != "" && (err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(o.PublicURL, "@?# ")) {
		return fmt.Errorf("--public-url %s: write it as an address such as https://example.org/forewarn", o.PublicURL)
	}
	for _, text := range o.TrustedProxy {
		network, err := netip.ParsePrefix(text)
		if address, notOne := netip.ParseAddr(text); notOne == nil {
			network = netip.PrefixFrom(address, address.BitLen())
		} else if err != nil {
			return fmt.Errorf("--trusted-proxy %s: write it as an address such as 127.0.0.1, or a network such as 10.0.0.0/24", text)
		}
		o.proxies = append(o.proxies, network)
	}
	return nil
}

// dashboardURL is where links lead, unless an admin has set another address.
func (s *Server) dashboardURL() string { return cmp.Or(s.opts.Access.PublicURL, s.HTTPURL()) }
