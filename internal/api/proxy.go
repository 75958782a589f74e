package api

import (
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// publicURL is where users reach the dashboard, as far as the cloud was told.
func (s *server) publicURL() *url.URL {
	if s.PublicURL != nil {
		if u, err := url.Parse(s.PublicURL()); err == nil {
			return u
		}
	}
	return &url.URL{}
}

// underBase takes the public URL's path off a request, for a proxy that leaves it on.
func (s *server) underBase(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		base := s.publicURL().Path
		switch {
		case base == "":
			next.ServeHTTP(w, r)
		case r.URL.Path == base:
			http.Redirect(w, r, base+"/", http.StatusFound)
		case strings.HasPrefix(r.URL.Path, base+"/") && !strings.HasPrefix(r.URL.Path, prefix+"/"):
			http.StripPrefix(base, next).ServeHTTP(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// ownOrigin reports whether a request is from one of our pages, or from no page.
// A proxy may have replaced its Host, or dropped the port from it.
func (s *server) ownOrigin(r *http.Request) bool {
	if r.Header.Get("Origin") == "" {
		return true
	}
	origin, err := url.Parse(r.Header.Get("Origin"))
	if err != nil || origin.Host == "" {
		return false
	}
	// A page can set neither of these headers on a request to another origin.
	for _, host := range []string{r.Host, forwardedHost(r)} {
		if strings.EqualFold(host, origin.Host) || strings.EqualFold(strings.Trim(host, "[]"), origin.Hostname()) {
			return true
		}
	}
	public := s.publicURL()
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[public.Scheme]
	return origin.Scheme == public.Scheme && strings.EqualFold(origin.Host, strings.TrimSuffix(public.Host, defaultPort))
}

func forwardedHost(r *http.Request) string {
	first, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ",")
	return strings.TrimSpace(first)
}

// sameOrigin keeps the pages of other origins from changing anything with a user's cookie.
func (s *server) sameOrigin(next http.Handler) http.Handler {
	refusal := s.serve(route{handle: func(*request) (any, error) {
		return nil, refuse(http.StatusForbidden, "a page from another origin may not change anything here")
	}})
	guard := http.NewCrossOriginProtection()
	// Over plain HTTP a browser sends no Sec-Fetch-Site, and the guard knows only Host.
	guard.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Sec-Fetch-Site") == "" && s.ownOrigin(r) {
			next.ServeHTTP(w, r)
		} else {
			refusal(w, r)
		}
	}))
	return guard.Handler(next)
}

// hostname is the name by which the caller knows this machine.
func (s *server) hostname(r *request) string {
	host := (&url.URL{Host: cmp.Or(forwardedHost(r.Request), r.Host)}).Hostname()
	if address, err := netip.ParseAddr(host); host == "localhost" || err == nil && address.IsLoopback() {
		return cmp.Or(s.publicURL().Hostname(), host)
	}
	return host
}

// clientAddress believes X-Forwarded-For only as far as trusted proxies wrote it.
func (s *server) clientAddress(r *request) string {
	address, _, _ := net.SplitHostPort(r.RemoteAddr)
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header.Values("X-Forwarded-For"), ","), ",")) {
		from, _ := netip.ParseAddr(address)
		before, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil || !slices.ContainsFunc(s.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(from.Unmap()) }) {
			break
		}
		address = before.String()
	}
	return address
}

// encrypted reports whether the browser speaks HTTPS, if only to a proxy.
func (r *request) encrypted() bool {
	return r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" || strings.HasPrefix(r.Header.Get("Origin"), "https:")
}

var plainPath = regexp.MustCompile(`^(/[\w.~-]+)+/?$`)

// rootFrom is the relative way from a request's path up to the dashboard's
// root, which is right wherever a proxy shows that.
func rootFrom(r *http.Request) string {
	// Traefik turns both /forewarn and /forewarn/ into /, and only the second has ./ as its root.
	if taken := r.Header.Get("X-Forwarded-Prefix"); r.URL.Path == "/" && plainPath.MatchString(taken) {
		return strings.TrimSuffix(taken, "/") + "/"
	}
	return cmp.Or(strings.Repeat("../", max(strings.Count(r.URL.EscapedPath(), "/")-1, 0)), "./")
}
