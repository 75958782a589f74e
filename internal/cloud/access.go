package cloud

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/auth/sso"
)

// AccessOptions are flags of `cloud serve` about how users reach it.
type AccessOptions struct {
	PublicURL    string   `placeholder:"URL" help:"Where users reach the dashboard, if through a proxy, such as https://example.org/forewarn."`
	TrustedProxy []string `placeholder:"ADDR" help:"A proxy's address or network, whose X-Forwarded-For names the client. Repeatable."`

	OIDCIssuer       string   `name:"oidc-issuer" placeholder:"URL" env:"FOREWARN_OIDC_ISSUER" help:"Let users sign in through this OpenID Connect provider."`
	OIDCClientID     string   `name:"oidc-client-id" placeholder:"ID" env:"FOREWARN_OIDC_CLIENT_ID" help:"The cloud's client id there."`
	OIDCClientSecret string   `name:"oidc-client-secret" placeholder:"TEXT" env:"FOREWARN_OIDC_CLIENT_SECRET" help:"Its secret, if it has one; prefer the variable."`
	OIDCGroup        []string `name:"oidc-group" sep:"none" placeholder:"GROUP=ROLE" help:"What a group's members may do, such as north-ops=operator,tag:north,site:se2,no-switch. Repeatable."`
	OIDCGroupsClaim  string   `name:"oidc-groups-claim" placeholder:"NAME" help:"The claim that lists a user's groups (default groups), or a path such as realm_access.roles."`
	OIDCScope        []string `name:"oidc-scope" placeholder:"NAME" help:"A further OAuth scope to ask for, such as groups."`

	proxies  []netip.Prefix
	provider *sso.Provider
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
	return o.checkProvider()
}

func (o *AccessOptions) checkProvider() error {
	issuer, err := url.Parse(o.OIDCIssuer)
	switch {
	case o.OIDCIssuer == "" && o.OIDCClientID == "" && len(o.OIDCGroup) == 0:
		return nil
	case o.OIDCIssuer == "" || o.OIDCClientID == "" || len(o.OIDCGroup) == 0:
		return errors.New("single sign-on needs --oidc-issuer, --oidc-client-id and at least one --oidc-group")
	case err != nil || issuer.Scheme != "https" && (issuer.Scheme != "http" || !loopback(issuer.Hostname())):
		return fmt.Errorf("--oidc-issuer %s: it must begin with https://, unless it is on this machine", o.OIDCIssuer)
	}
	o.provider = &sso.Provider{Issuer: o.OIDCIssuer, ClientID: o.OIDCClientID, ClientSecret: o.OIDCClientSecret,
		Scopes: o.OIDCScope, GroupsClaim: cmp.Or(o.OIDCGroupsClaim, "groups"), Groups: auth.Groups{}}
	for _, line := range o.OIDCGroup {
		if err := o.provider.Groups.Add(line); err != nil {
			return fmt.Errorf("--oidc-group %s: %w", line, err)
		}
	}
	return nil
}

// dashboardURL is where links lead, unless an admin has set another address.
func (s *Server) dashboardURL() string { return cmp.Or(s.opts.Access.PublicURL, s.HTTPURL()) }
