package channel

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"net/textproto"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"
)

const maxSubject = 200 // characters

func (c Config) mail(ctx context.Context, own, to string, m Message) *Failure {
	letter := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := errors.Join(letter.From(c.From), letter.To(to)); err != nil {
		return &Failure{Reason: err.Error(), Final: true}
	}
	// "=?" would start an encoded word, which mail programs turn into other text.
	letter.Subject(strings.ReplaceAll(Clip(oneLine(m.Subject), maxSubject), "=?", "= ?"))
	letter.SetDateWithValue(m.T)
	sender := letter.GetFrom()[0].Address
	letter.SetMessageIDWithValue(m.ID + sender[strings.LastIndex(sender, "@"):])
	letter.SetGenHeader("Auto-Submitted", "auto-generated")
	letter.SetBodyString(mail.TypeTextPlain, m.words()+"\n\n"+m.Link+"\n")
	if a := m.Attachment; a != nil {
		letter.AttachReadSeeker(a.Name, bytes.NewReader(a.Content), mail.WithFileContentType(mail.ContentType(a.Type)))
	}

	conn, err := c.dialMail(ctx)
	if err != nil {
		return unreached(ctx, err)
	}
	defer conn.Close()
	client, err := mail.NewClient(c.Host, c.mailOptions(conn, own)...)
	if err == nil {
		err = client.DialAndSendWithContext(ctx, letter)
	}
	if err == nil || letter.IsDelivered() { // a failed goodbye does not matter
		return nil
	}
	f := unreached(ctx, err)
	if e, ok := errors.AsType[*mail.SendError](err); ok {
		f.Reason, _, _ = strings.Cut(e.Error(), ", affected ")
		f.Final = e.ErrorCode() >= 500
	} else if e, ok := errors.AsType[*textproto.Error](err); ok {
		f.Final = e.Code >= 500
	}
	return f
}

// greeting is how this cloud names itself, which relays want as a full host
// name or an address in brackets (RFC 5321, 4.1.3).
func greeting(own string, local net.Addr) string {
	ip, err := netip.ParseAddr(own)
	own = strings.TrimSuffix(own, ".")
	if err != nil && strings.Contains(own, ".") && matches(hostName, own) {
		return own
	}
	if tcp, ok := local.(*net.TCPAddr); ok && (err != nil || ip.IsLoopback()) {
		ip = tcp.AddrPort().Addr()
	}
	ip = ip.Unmap().WithZone("")
	if ip.Is6() {
		return "[IPv6:" + ip.String() + "]"
	}
	return "[" + ip.String() + "]"
}

func (c Config) mailOptions(conn net.Conn, own string) []mail.Option {
	policy := mail.TLSMandatory
	if c.Security == "tls" || c.Security == "none" { // with tls, the dialler has done it
		policy = mail.NoTLS
	}
	options := []mail.Option{
		mail.WithHELO(greeting(own, conn.LocalAddr())), mail.WithTLSPolicy(policy), mail.WithTLSConfig(c.tls(c.Host)),
		mail.WithTimeout(timeout), mail.WithoutNoop(), mail.WithoutRset(), mail.WithUsername(c.User), mail.WithPassword(c.Secret),
		mail.WithDialContextFunc(func(context.Context, string, string) (net.Conn, error) { return conn, nil }),
	}
	switch {
	case c.TokenURL != "":
		options = append(options, mail.WithSMTPAuth(mail.SMTPAuthXOAUTH2))
	case c.User != "":
		options = append(options, mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthCramMD5))
	}
	return options
}

// dialMail gives a connection that ends with ctx, which the library does not
// watch once connected, and that reads a bounded amount.
func (c Config) dialMail(ctx context.Context) (net.Conn, error) {
	port := cmp.Or(c.Port, map[string]int{"tls": 465, "none": 25}[c.Security], 587)
	raw, err := dial(ctx, "tcp", net.JoinHostPort(c.Host, strconv.Itoa(port)))
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { raw.Close() })
	conn := boundedConn{raw, io.LimitReader(raw, 2*maxAnswer)}
	if c.Security == "tls" {
		return tls.Client(conn, c.tls(c.Host)), nil
	}
	return conn, nil
}

type boundedConn struct {
	net.Conn
	limited io.Reader
}

func (c boundedConn) Read(b []byte) (int, error) { return c.limited.Read(b) }
