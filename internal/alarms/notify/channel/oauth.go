package channel

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"
)

const (
	// A token is given up this long before it expires.
	tokenMargin = 2 * time.Minute
	// untoldLife is how long a token is used whose server gave it no expiry.
	untoldLife = 10 * time.Minute
)

// Tokens keeps the access tokens of mail channels. The zero value is ready.
type Tokens struct {
	mu   sync.Mutex
	kept map[Config]keptToken
}

type keptToken struct {
	value string
	until time.Time
}

func (t *Tokens) find(c Config, now time.Time) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, token := range t.kept {
		if !now.Before(token.until) {
			delete(t.kept, key)
		}
	}
	return t.kept[c].value
}

func (t *Tokens) keep(c Config, token keptToken) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.kept == nil {
		t.kept = map[Config]keptToken{}
	}
	t.kept[c] = token
}

func (c Config) checkOAuth() error {
	u, err := url.Parse(c.TokenURL)
	if err != nil {
		return checkURL("token_url", c.TokenURL)
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	switch {
	case c.TokenURL == "" || c.ClientID == "" || c.User == "" || c.Secret == "":
		return errors.New(`OAuth 2 needs "token_url", "client_id", the client's "secret", and the mailbox as "user"`)
	case u.User != nil:
		return errors.New(`"token_url" cannot hold a password`)
	case u.Scheme == "http" && !ip.IsLoopback() && u.Hostname() != "localhost":
		return errors.New(`"token_url" must start with https://, since it is given the client's secret`)
	}
	return checkURL("token_url", c.TokenURL)
}

// mailByToken signs in with a token from the client credentials grant. A kept
// one that is refused may have been revoked, so a new one gets a try too.
func (s Sender) mailByToken(ctx context.Context, c Config, to string, m Message) *Failure {
	if token := s.Tokens.find(c, s.Now()); token != "" {
		if f := s.mailWith(ctx, c, token, to, m); f == nil || !f.Final {
			return f
		}
		s.Tokens.keep(c, keptToken{})
	}
	token, f := c.fetchToken(ctx, s.Now())
	if f != nil {
		return f
	}
	s.Tokens.keep(c, token)
	return s.mailWith(ctx, c, token.value, to, m)
}

func (s Sender) mailWith(ctx context.Context, c Config, token, to string, m Message) *Failure {
	c.Secret = token
	f := c.mail(ctx, s.Host, to, m)
	if f != nil {
		f.Reason = c.redact(f.Reason)
	}
	return f
}

// fetchToken gives the client's credentials in the form, as Microsoft documents
// it, and if that is refused, in the header (RFC 6749, 2.3.1 and 4.4).
func (c Config) fetchToken(ctx context.Context, now time.Time) (keptToken, *Failure) {
	token, f := c.askForToken(ctx, false, now)
	if f == nil || !f.Final {
		return token, f
	}
	token, again := c.askForToken(ctx, true, now)
	if again != nil {
		return token, f
	}
	return token, nil
}

func (c Config) askForToken(ctx context.Context, inHeader bool, now time.Time) (keptToken, *Failure) {
	form := url.Values{"grant_type": {"client_credentials"}}
	if c.Scope != "" {
		form.Set("scope", c.Scope)
	}
	if !inHeader {
		form.Set("client_id", c.ClientID)
		form.Set("client_secret", c.Secret)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.TokenURL, strings.NewReader(form.Encode()))
	if err != nil {
		return keptToken{}, &Failure{Reason: "the token URL is not valid", Final: true}
	}
	req.Header.Set("Content-Type", typeForm)
	req.Header.Set("Accept", typeJSON)
	if inHeader {
		req.SetBasicAuth(url.QueryEscape(c.ClientID), url.QueryEscape(c.Secret))
	}
	res, err := c.transport().RoundTrip(req)
	if err != nil {
		return keptToken{}, &Failure{Reason: "no token: " + unreached(ctx, err).Reason}
	}
	defer res.Body.Close()
	var a struct {
		Token       string      `json:"access_token"`
		ExpiresIn   json.Number `json:"expires_in"` // some servers quote it
		Error       string      `json:"error"`
		Description string      `json:"error_description"`
	}
	_ = json.NewDecoder(io.LimitReader(res.Body, maxAnswer)).Decode(&a) // what is not JSON holds no token
	if status := res.StatusCode; status != http.StatusOK || a.Token == "" {
		return keptToken{}, &Failure{Reason: fmt.Sprintf("the token server gave no token, but HTTP %d %s %s", status, a.Error, a.Description),
			Final: status == http.StatusBadRequest || status == http.StatusUnauthorized, Wait: retryAfter(res.Header.Get("Retry-After"), now)}
	}
	life := untoldLife
	if n, err := a.ExpiresIn.Int64(); err == nil {
		life = seconds(n) - tokenMargin
	}
	return keptToken{a.Token, now.Add(life)}, nil
}
