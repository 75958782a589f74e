// Package channel sends one message to one recipient through one service, and
// says whether a failure is worth another try.
package channel

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/mail"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Kinds of channel.
const (
	Email    = "email"
	Webhook  = "webhook"
	Slack    = "slack"
	Telegram = "telegram"
	Twilio   = "twilio"
	SMS      = "sms" // any provider that takes an HTTP request
	Modem    = "modem"
)

// Config is how to reach a service. Each kind uses some of the fields.
type Config struct {
	Kind     string `json:"kind" enum:"email,webhook,slack,telegram,twilio,sms,modem"`
	Host     string `json:"host,omitempty"`
	Port     int    `json:"port,omitempty"`     // 0: the usual one for Security
	Security string `json:"security,omitempty"` // starttls (if empty), tls or none
	CA       string `json:"ca,omitempty"`       // PEM, trusted in place of the system's
	User     string `json:"user,omitempty"`
	From     string `json:"from,omitempty"`
	BaseURL  string `json:"base_url,omitempty"`
	Format   string `json:"format,omitempty"` // get, form or json
	Body     string `json:"body,omitempty"`
	Expect   string `json:"expect,omitempty"` // what a good answer contains
	Site     string `json:"site,omitempty"`
	// With a TokenURL, mail signs in by OAuth 2, and Secret is the client's.
	TokenURL string `json:"token_url,omitempty"`
	ClientID string `json:"client_id,omitempty"`
	Scope    string `json:"scope,omitempty"`
	Secrets
}

// Secrets are the settings that are never shown again.
type Secrets struct {
	URL    string `json:"url,omitempty"`
	Secret string `json:"secret,omitempty"` // a password, token or signing key
	Header string `json:"header,omitempty"` // "Name: value"
}

// Patterns are compiled when they are used, to keep them out of every start of the program.
const (
	hostName    = `^[\w.-]{1,253}$`
	phoneNumber = `^\+[1-9]\d{6,14}$`
	chatID      = `^(-?\d{1,19}|@\w{4,64})$`
	botToken    = `^\d+:[\w-]+$`
	accountID   = `^\w{1,64}$`
)

func matches(pattern, s string) bool { return regexp.MustCompile(pattern).MatchString(s) }

var phoneSpaces = strings.NewReplacer(" ", "", "\u00a0", "", "-", "", "(0)", "", "(", "", ")", "", ".", "")

// Destination is the server that is given the secrets.
func (c Config) Destination() string {
	if c.Kind == Email && c.TokenURL != "" {
		return c.Host + ", with tokens from " + origin(c.TokenURL)
	} else if c.Kind == Email {
		return c.Host
	}
	address := c.URL
	if c.Kind == Telegram || c.Kind == Twilio {
		address = c.base()
	}
	return origin(address)
}

func origin(address string) string {
	if u, err := url.Parse(address); err == nil && u.Host != "" {
		return u.Scheme + "://" + u.Host
	}
	return ""
}

// Check says what is wrong with c, without quoting a secret.
func (c Config) Check() error {
	if strings.ContainsFunc(c.User+c.From+c.Secret+c.Header, unicode.IsControl) {
		return errors.New(`"user", "from", "secret" and "header" cannot hold line breaks or control characters`)
	}
	if c.CA != "" && !x509.NewCertPool().AppendCertsFromPEM([]byte(c.CA)) {
		return errors.New(`"ca" holds no PEM certificate`)
	}
	switch c.Kind {
	case Email:
		return c.checkEmail()
	case Webhook:
		if _, err := signingKey(c.Secret); err != nil {
			return err
		}
		return checkURL("url", c.URL)
	case Slack:
		return checkURL("url", c.URL)
	case Telegram:
		if !matches(botToken, c.Secret) {
			return errors.New(`"secret" must be the bot's token: a number, a colon and letters`)
		}
		return c.checkBase()
	case Twilio:
		if !matches(accountID, c.User) || c.Secret == "" || c.From == "" {
			return errors.New(`"user" must be the account's SID, "secret" its auth token and "from" the sender's number`)
		}
		return c.checkBase()
	case SMS:
		return c.checkTemplates()
	case Modem:
		if c.Site == "" {
			return errors.New(`"site" must name the site whose modem sends the texts`)
		}
		return nil
	}
	return fmt.Errorf(`"kind" is %.40q, and must be email, webhook, slack, telegram, twilio, sms or modem`, c.Kind)
}

func (c Config) checkEmail() error {
	if c.TokenURL+c.ClientID != "" {
		if err := c.checkOAuth(); err != nil {
			return err
		}
	}
	ip, notIP := netip.ParseAddr(c.Host)
	_, badSender := mail.ParseAddress(c.From)
	switch {
	case notIP != nil && !matches(hostName, c.Host):
		return errors.New(`"host" must be the mail server's name, such as smtp.example.org, without a port`)
	case c.Port < 0 || c.Port > 65535:
		return errors.New(`"port" must be from 1 to 65535`)
	case !slices.Contains([]string{"", "starttls", "tls", "none"}, c.Security):
		return errors.New(`"security" must be starttls, tls or none`)
	case badSender != nil:
		return errors.New(`"from" must be an email address`)
	case c.User != "" && c.Secret == "":
		return errors.New(`"secret" must give the user's password`)
	case c.User != "" && c.Security == "none":
		return errors.New(`a password or token is sent only over TLS: choose starttls or tls, or leave "user" empty`)
	case notIP == nil:
		return allowed(ip)
	}
	return nil
}

func (c Config) checkBase() error {
	if strings.ContainsAny(c.BaseURL, "@?#") {
		return errors.New(`"base_url" cannot hold a password or a query`)
	}
	return checkURL("base_url", c.base())
}

func checkURL(key, address string) error {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return fmt.Errorf("%q must be an address that starts with https:// or http://", key)
	}
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil {
		return allowed(ip)
	}
	return nil
}

// Recipient checks an address for this kind of channel, and returns the one
// spelling of it by which repeats are known.
func (c Config) Recipient(to string) (string, error) {
	switch to = strings.TrimSpace(to); c.Kind {
	case Email:
		address, err := mail.ParseAddress(to)
		if err != nil || len(to) > 254 {
			return "", fmt.Errorf("%.80q is not one email address", to)
		}
		return strings.ToLower(address.Address), nil
	case Telegram:
		if !matches(chatID, to) {
			return "", fmt.Errorf("%.80q is not a chat's number or a channel's @name", to)
		}
		return strings.ToLower(to), nil
	case Twilio, SMS, Modem:
		if number := phoneSpaces.Replace(to); matches(phoneNumber, number) {
			return number, nil
		}
		return "", fmt.Errorf("%.80q is not a phone number with its country code, such as +447700900123", to)
	}
	if to != "" {
		return "", fmt.Errorf("a %s channel takes no recipient: its URL says where messages go", c.Kind)
	}
	return "", nil
}
