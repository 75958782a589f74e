package channel

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/textproto"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"
)

const maxSubject = 200 // characters

func (c Config) mail(ctx context.Context, to string, m Message) *Failure {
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

	client, err := mail.NewClient(c.Host, c.mailOptions(ctx)...)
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

func (c Config) mailOptions(ctx context.Context) []mail.Option {
	port, policy := 587, mail.TLSMandatory
	switch c.Security {
	case "tls":
		port, policy = 465, mail.NoTLS // the dialler has done it
	case "none":
		port, policy = 25, mail.NoTLS
	}
	options := []mail.Option{
		mail.WithPort(cmp.Or(c.Port, port)), mail.WithTLSPolicy(policy), mail.WithTLSConfig(c.tls(c.Host)),
		mail.WithTimeout(timeout), mail.WithoutNoop(), mail.WithoutRset(),
		mail.WithDialContextFunc(func(_ context.Context, network, _ string) (net.Conn, error) {
			return c.dialMail(ctx, network, cmp.Or(c.Port, port))
		}),
	}
	if c.User != "" {
		options = append(options, mail.WithUsername(c.User), mail.WithPassword(c.Secret),
			mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthCramMD5))
	}
	return options
}

// dialMail gives a connection that ends with ctx, which the library does not
// watch once connected, and that reads a bounded amount.
func (c Config) dialMail(ctx context.Context, network string, port int) (net.Conn, error) {
	raw, err := dial(ctx, network, net.JoinHostPort(c.Host, strconv.Itoa(port)))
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
