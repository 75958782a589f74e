package channel

import (
	"cmp"
	"encoding/json"
	"net/url"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

// Nothing here makes a connection.

func TestGuard(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1:25": true, "10.1.2.3:443": true, "[::1]:80": true, "[2001:db8::1]:443": true, "[64:ff9b::c000:201]:443": true,
		"169.254.0.1:80": false, "[::ffff:169.254.0.1]:80": false, "[64:ff9b::a9fe:1]:80": false, "[fe80::1%eth0]:80": false,
		"[fd00:ec2::254]:80": false, "0.0.0.0:80": false, "224.0.0.1:80": false,
	} {
		if err := guard("tcp", address, nil); (err == nil) != want {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestCheckNamesTheFaultAndNoSecret(t *testing.T) {
	const email, sms = `"kind": "email", "from": "a@example.org", `, `"kind": "sms", "url": "https://example.org/HUSH", `
	for settings, want := range map[string]string{
		`"kind": "pigeon"`:                                                             `"kind"`,
		email + `"host": "smtp.example.org:587"`:                                       "without a port",
		email + `"host": "169.254.0.1"`:                                                "link-local",
		email + `"host": "m", "user": "u"`:                                             "password",
		email + `"host": "m", "user": "u", "secret": "HUSH", "security": "none"`:       "only over TLS",
		email + `"host": "m", "ca": "none"`:                                            "PEM",
		`"kind": "slack", "url": "example.org/HUSH"`:                                   "https://",
		`"kind": "slack", "url": "http://[fe80::1]/HUSH"`:                              "link-local",
		`"kind": "webhook", "url": "https://example.org", "secret": "HUSH"`:            "whsec_",
		`"kind": "telegram", "secret": "1:HUSH/../x"`:                                  "token",
		`"kind": "telegram", "secret": "1:a", "base_url": "http://u:HUSH@example.org"`: "password",
		sms + `"format": "json", "body": "{\"t\": \"{to}\", \"m\": {text}}"`:           "inside quotes",
		sms + `"format": "form", "body": "t={to}&m={message}"`:                         "{message} is no placeholder",
		sms + `"format": "form", "body": "m={text}"`:                                   "{to}",
		sms + `"format": "form", "body": "{to}{text}", "header": "A: HUSH\r\nB: c"`:    "line breaks",
		`"kind": "sms", "format": "get", "url": "https://{to}.example.org/{text}"`:     "must be an address",
	} {
		if err := decode[Config](t, "{"+settings+"}").Check(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "HUSH") {
			t.Errorf("%s: %v", settings, err)
		}
	}
}

func TestRecipientsHaveOneSpelling(t *testing.T) {
	for _, c := range [][3]string{
		{Email, " Duty <Duty@Example.org>", "duty@example.org"}, {Email, "a@example.org, b@example.org", "refused"},
		{Modem, "+44 (0)7700 900-123", phone}, {Twilio, "07700900123", "refused"}, {SMS, phone + `";ATD`, "refused"},
		{Telegram, "-1001", "-1001"}, {Telegram, "duty", "refused"}, {Slack, "#room", "refused"},
	} {
		if got, err := (Config{Kind: c[0]}).Recipient(c[1]); cmp.Or(got, "refused") != c[2] || (err == nil) != (got != "") {
			t.Errorf("%q: %q, %v", c, got, err)
		}
	}
}

func FuzzTemplates(f *testing.F) {
	f.Add(`{"to": "{to}", "m": "{text}"}`, awkward)
	f.Add(`["{digits}{text}"]`, "😀\x00\n\"")
	f.Fuzz(func(t *testing.T, body, text string) {
		c := Config{Kind: SMS, Format: "json", Body: body, Secrets: Secrets{URL: "https://example.org/?m={text}"}}
		if c.Check() != nil || !utf8.ValidString(text) {
			return
		}
		call := c.fillTemplates(phone, text, "id")
		if u, err := url.Parse(call.url); err != nil || u.Query().Get("m") != text || !json.Valid([]byte(call.body)) {
			t.Errorf("%+v", call)
		}
		if cut := Clip(text, 10); !utf8.ValidString(cut) || len(utf16.Encode([]rune(cut))) > 10 {
			t.Errorf("cut to %q", cut)
		}
	})
}
