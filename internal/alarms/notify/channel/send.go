package channel

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"time"
	"unicode"
	"unicode/utf16"
)

const (
	timeout   = 30 * time.Second // for one try
	maxAnswer = 64 << 10         // bytes read of an answer
	maxReason = 300              // characters
	// maxText is six parts of an SMS in any alphabet.
	maxText = 6 * 67
)

// Message is plain text, the same for every channel. It is stored as JSON.
type Message struct {
	ID         string          `json:"id"` // the same on every try; letters and digits
	Kind       string          `json:"kind"`
	T          time.Time       `json:"t"`
	Subject    string          `json:"subject"`
	Lines      []string        `json:"lines"`
	Link       string          `json:"link"`
	Data       json.RawMessage `json:"data,omitempty"`       // for webhooks
	Attachment *Attachment     `json:"attachment,omitempty"` // for mail
}

// Attachment is a file that goes with a message.
type Attachment struct {
	Name    string `json:"name"`
	Type    string `json:"type"`
	Content []byte `json:"content"`
}

// words is the message without its link. Each of its parts stays on one line.
func (m Message) words() string {
	lines := []string{oneLine(m.Subject)}
	for _, line := range m.Lines {
		lines = append(lines, oneLine(line))
	}
	return strings.Join(lines, "\n")
}

// linked cuts words so that they and the link fit in limit.
func (m Message) linked(words string, limit int) string {
	return Clip(words, max(limit-len(m.Link)-1, limit/4)) + "\n" + m.Link
}

func oneLine(s string) string {
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

// Clip cuts s to limit UTF-16 units, the strictest way that services count.
// It marks the cut with dots, since an ellipsis is not in the SMS alphabet.
func Clip(s string, limit int) string {
	const mark = "..."
	n, cut := 0, 0
	for i, r := range s {
		if n <= limit-len(mark) {
			cut = i
		}
		n += utf16.RuneLen(r)
		if n > limit {
			return s[:cut] + mark
		}
	}
	return s
}

// Failure is a try that did not succeed. Its Reason holds no secret.
type Failure struct {
	Reason string
	Final  bool          // the same request would fail again
	Wait   time.Duration // how long the service asked to be left alone
}

// Sender sends through any channel.
type Sender struct {
	Gateways Gateways
	Now      func() time.Time
	Host     string // this cloud's, in its public URL
	Tokens   *Tokens
}

// Send makes one try, and returns nil if the service took the message.
func (s Sender) Send(ctx context.Context, c Config, to string, m Message) *Failure {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var f *Failure
	switch {
	case c.Kind == Email && c.TokenURL != "":
		f = s.mailByToken(ctx, c, to, m)
	case c.Kind == Email:
		f = c.mail(ctx, s.Host, to, m)
	case c.Kind == Modem:
		f = s.text(ctx, c.Site, to, m)
	default:
		f = c.post(ctx, to, m, s.Now())
	}
	if f != nil {
		f.Reason = Clip(oneLine(strings.ToValidUTF8(c.redact(f.Reason), "?")), maxReason)
	}
	return f
}

// Gap is the least time between two messages. Slack and Telegram both ask for
// no more than one a second to a chat.
func (c Config) Gap() time.Duration {
	if c.Kind == Slack || c.Kind == Telegram {
		return time.Second
	}
	return 0
}

// redact takes the secrets out of what a server said, since some quote the
// request. Any longer word of the URL or the header could be the secret one.
func (c Config) redact(text string) string {
	const shortest = 6
	basic := func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }
	var secrets []string
	if c.Secret != "" {
		secrets = []string{c.Secret, basic(c.Secret), basic(c.User + ":" + c.Secret), basic("\x00" + c.User + "\x00" + c.Secret),
			basic(c.ClientID + ":" + url.QueryEscape(c.Secret)), basic("user=" + c.User + "\x01auth=Bearer " + c.Secret + "\x01\x01")}
	}
	_, words, _ := strings.Cut(c.Header, ":")
	if u, err := url.Parse(c.URL); err == nil {
		words += " " + u.Path + " " + u.RawQuery
		if password, ok := u.User.Password(); ok {
			secrets = append(secrets, password, basic(u.User.Username()+":"+password))
		}
		for _, values := range u.Query() {
			words += " " + strings.Join(values, " ")
		}
	}
	for word := range strings.FieldsFuncSeq(words, func(r rune) bool { return strings.ContainsRune(" /&=", r) }) {
		if len(word) >= shortest {
			secrets = append(secrets, word)
		}
	}
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, secret := range secrets {
		if secret == "" {
			continue
		}
		for _, spelling := range []string{secret, url.QueryEscape(secret), url.PathEscape(secret), inURL(secret), inJSON(secret)} {
			pairs = append(pairs, spelling, "***")
		}
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// allowed refuses the addresses at which hosting providers hand out a
// machine's credentials, and those that name no one server. Private and
// loopback addresses are where a utility's own relays are.
func allowed(ip netip.Addr) error {
	ip = ip.WithZone("").Unmap()
	if netip.MustParsePrefix("64:ff9b::/96").Contains(ip) { // NAT64
		ip = netip.AddrFrom4([4]byte(ip.AsSlice()[12:]))
	}
	if ip.IsLinkLocalUnicast() || ip.IsMulticast() || ip.IsUnspecified() || ip == netip.MustParseAddr("fd00:ec2::254") {
		return fmt.Errorf("%s is a link-local or special address, to which nothing is sent", ip)
	}
	return nil
}

// guard sees each address after its name has been resolved.
func guard(_, address string, _ syscall.RawConn) error {
	at, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	return allowed(at.Addr())
}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	return (&net.Dialer{Control: guard}).DialContext(ctx, network, address)
}

func (c Config) tls(host string) *tls.Config {
	config := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if c.CA != "" {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM([]byte(c.CA))
	}
	return config
}

// unreached is the failure of a try that got no answer.
func unreached(ctx context.Context, err error) *Failure {
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err // without the URL
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return &Failure{Reason: "the server did not answer in time"}
	}
	return &Failure{Reason: err.Error()}
}
