package channel

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	maxSlackSection = 3000
	maxTelegram     = 4096
	minKey          = 24 // bytes
)

type object = map[string]any

var (
	slackEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	// Chat programs find mentions and links even in plain text, but not across
	// a zero-width space.
	inert = strings.NewReplacer("@", "@\u200b", "://", ":\u200b//", "www.", "www\u200b.", "](", "]\u200b(")
)

func (c Config) base() string {
	usual := "https://api.twilio.com"
	if c.Kind == Telegram {
		usual = "https://api.telegram.org"
	}
	return strings.TrimRight(cmp.Or(c.BaseURL, usual), "/")
}

func jsonCall(url string, body object) call {
	b, _ := json.Marshal(body) // strings, and JSON that was marshalled before
	return call{url: url, contentType: typeJSON, body: string(b)}
}

func (c Config) call(to string, m Message, now time.Time) call {
	switch c.Kind {
	case Webhook:
		return c.signedCall(m, now)
	case Slack:
		return jsonCall(c.URL, slackMessage(m))
	case Telegram:
		return jsonCall(c.base()+"/bot"+c.Secret+"/sendMessage", object{
			"chat_id": to, "text": m.linked(inert.Replace(m.words()), maxTelegram), "link_preview_options": object{"is_disabled": true}})
	case Twilio:
		form := url.Values{"To": {to}, "From": {c.From}, "Body": {m.linked(m.words(), maxText)}}
		return call{url: c.base() + "/2010-04-01/Accounts/" + c.User + "/Messages.json", contentType: typeForm, body: form.Encode()}
	}
	return c.fillTemplates(to, m.linked(m.words(), maxText), m.ID)
}

// slackMessage has blocks for Slack, and the same in "text" for its pop-ups
// and for the services that copy its webhooks.
func slackMessage(m Message) object {
	words, link := Clip(slackEscapes.Replace(inert.Replace(m.words())), maxSlackSection), slackEscapes.Replace(m.Link)
	return object{"text": words + "\n" + link, "mrkdwn": false, "unfurl_links": false, "blocks": []object{
		{"type": "section", "text": object{"type": "plain_text", "text": words, "emoji": false}},
		{"type": "section", "text": object{"type": "mrkdwn", "text": "<" + link + "|Open in Forewarn>"}},
	}}
}

func (c Config) signedCall(m Message, now time.Time) call {
	call := jsonCall(c.URL, object{"version": 1, "id": m.ID, "type": m.Kind, "timestamp": m.T.UTC(),
		"subject": m.Subject, "text": m.words(), "link": m.Link, "data": m.Data})
	key, _ := signingKey(c.Secret) // Check has seen it
	stamp := strconv.FormatInt(now.Unix(), 10)
	call.header = map[string]string{"Webhook-Id": m.ID, "Webhook-Timestamp": stamp, "Webhook-Signature": sign(key, m.ID, stamp, call.body)}
	return call
}

// sign follows the symmetric scheme of Standard Webhooks.
func sign(key []byte, id, stamp, body string) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(id + "." + stamp + "." + body))
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

func signingKey(secret string) ([]byte, error) {
	encoded, marked := strings.CutPrefix(secret, "whsec_")
	key, err := base64.StdEncoding.DecodeString(encoded)
	if !marked || err != nil || len(key) < minKey {
		return nil, errors.New(`"secret" must be whsec_ and then 24 or more random bytes in base64`)
	}
	return key, nil
}
