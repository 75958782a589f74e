package channel

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

const (
	key   = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw" // of the Standard Webhooks example
	phone = "+447700900123"
	// accepted satisfies both Telegram's and Twilio's reading.
	accepted = `{"ok": true, "sid": "SM1"}`
	awkward  = `HIGH <!channel> @all "A&B=C" \ 100% + {secret} https://example.org/x`
)

var (
	noon   = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)
	sender = Sender{Now: func() time.Time { return noon }}
	sample = Message{ID: "ID1", Kind: "alarm", T: noon, Subject: awkward, Lines: []string{"Raised."}, Link: "https://forewarn.example.org/alarms/7"}
)

type received struct {
	*http.Request
	body string
}

// serve gives a channel of each HTTP kind that leads to one local server.
func serve(t *testing.T, answer func(http.ResponseWriter, received)) (map[string]Config, chan received) {
	got := make(chan received, 100)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		got <- received{r, string(body)}
		answer(w, received{r, string(body)})
	}))
	t.Cleanup(server.Close)
	return map[string]Config{
		Webhook:  {Kind: Webhook, Secrets: Secrets{URL: strings.Replace(server.URL, "//", "//me:HUSH1@", 1) + "/in?key=HUSH22", Secret: key}},
		Slack:    {Kind: Slack, Secrets: Secrets{URL: server.URL + "/services/T0/B0/HUSH33"}},
		Telegram: {Kind: Telegram, BaseURL: server.URL, Secrets: Secrets{Secret: "12:HUSH4"}},
		Twilio:   {Kind: Twilio, BaseURL: server.URL + "/", User: "AC1", From: "+447700900001", Secrets: Secrets{Secret: "HUSH5"}},
		SMS: {Kind: SMS, Format: "json", Body: `{"to": "{to}", "text": "{text}", "key": "{secret}"}`,
			Secrets: Secrets{URL: server.URL + "/{digits}?text={text}&key={secret}", Secret: `HUSH "6"&`, Header: "X-Key: HUSH77 {secret}"}},
	}, got
}

func accept(w http.ResponseWriter, _ received) { fmt.Fprint(w, accepted) }

func mustSend(t *testing.T, c Config, to string, m Message) {
	t.Helper()
	if err := c.Check(); err != nil {
		t.Fatal(err)
	}
	if f := sender.Send(t.Context(), c, to, m); f != nil {
		t.Fatalf("%+v", f)
	}
}

func decode[T any](t *testing.T, body string) (v T) {
	t.Helper()
	if err := json.Unmarshal([]byte(body), &v); err != nil {
		t.Fatalf("%v in %s", err, body)
	}
	return v
}

func TestWebhookIsSigned(t *testing.T) {
	bytes, _ := signingKey(key)
	if got := sign(bytes, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", `{"test": 2432232314}`); got != "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=" {
		t.Errorf("the published example is signed %s", got)
	}
	configs, got := serve(t, accept)
	mustSend(t, configs[Webhook], "", sample)
	r := <-got
	body := decode[struct{ ID, Type, Subject, Link string }](t, r.body)
	if _, password, _ := r.BasicAuth(); password != "HUSH1" || r.Header.Get("webhook-id") != "ID1" || r.Header.Get("webhook-timestamp") != "1772452800" ||
		r.Header.Get("webhook-signature") != sign(bytes, "ID1", "1772452800", r.body) || body.Subject != awkward || body.Type != "alarm" {
		t.Errorf("%v %s", r.Header, r.body)
	}
}

func TestChatTextCannotPingOrLink(t *testing.T) {
	configs, got := serve(t, accept)
	long := sample
	long.Lines = []string{strings.Repeat("😀&", 3000)}
	mustSend(t, configs[Slack], "", long)
	slack := decode[struct {
		Text   string
		Blocks []struct{ Text struct{ Type, Text string } }
	}](t, (<-got).body)
	mustSend(t, configs[Telegram], "-100", long)
	r := <-got
	telegram := decode[map[string]any](t, r.body)
	if r.URL.Path != "/bot12:HUSH4/sendMessage" || telegram["chat_id"] != "-100" || telegram["parse_mode"] != nil {
		t.Errorf("%s %.200s", r.URL, r.body)
	}
	words := slack.Blocks[0].Text
	if words.Type != "plain_text" || strings.ContainsAny(words.Text+slack.Text, "<>") || !strings.Contains(words.Text, "&lt;!channel&gt;") ||
		!strings.Contains(slack.Blocks[1].Text.Text, "<"+sample.Link+"|") {
		t.Errorf("%.300v", slack)
	}
	for text, limit := range map[string]int{words.Text: 3000, slack.Text: 4000, telegram["text"].(string): 4096} {
		if n := len(utf16.Encode([]rune(text))); n > limit || strings.Contains(text, "@all") || strings.Contains(text, "https://example.org") {
			t.Errorf("%d long: %.200s", n, text)
		}
	}
	if !strings.HasSuffix(telegram["text"].(string), "...\n"+sample.Link) {
		t.Error("the link was cut off")
	}
}

func TestSMSTextStaysText(t *testing.T) {
	configs, got := serve(t, accept)
	want := awkward + "\nRaised.\n" + sample.Link
	mustSend(t, configs[Twilio], phone, sample)
	r := <-got
	form, _ := url.ParseQuery(r.body)
	if user, token, _ := r.BasicAuth(); user != "AC1" || token != "HUSH5" || r.URL.Path != "/2010-04-01/Accounts/AC1/Messages.json" ||
		form.Get("To") != phone || form.Get("From") != "+447700900001" || form.Get("Body") != want {
		t.Errorf("%s %s", r.URL, r.body)
	}
	c := configs[SMS]
	mustSend(t, c, phone, sample)
	r = <-got
	if body := decode[struct{ To, Text, Key string }](t, r.body); body.To != phone || body.Text != want || body.Key != c.Secret ||
		r.URL.Path != "/447700900123" || r.URL.Query().Get("text") != want || r.Header.Get("X-Key") != "HUSH77 "+c.Secret {
		t.Errorf("%s %v %s", r.URL, r.Header, r.body)
	}
	c.Format, c.Body = "form", "to={to}&m={text}\n"
	mustSend(t, c, phone, sample)
	form, _ = url.ParseQuery((<-got).body)
	if len(form) != 2 || form.Get("to") != phone || form.Get("m") != want {
		t.Error(form)
	}
	c.Format, c.Body, c.Expect = "get", "", "Status: 0"
	if f := sender.Send(t.Context(), c, phone, sample); f == nil || !f.Final || (<-got).Method != http.MethodGet {
		t.Errorf("an answer without the expected text gave %+v", f)
	}
}

func TestAnswersAreJudgedByEachServicesRules(t *testing.T) {
	for _, c := range []struct {
		kind             string
		status           int
		retryAfter, body string
		want             Failure
	}{
		{Slack, 429, "30", "rate_limited", Failure{"HTTP 429: rate_limited", false, 30 * time.Second}},
		{Slack, 410, "", "channel_is_archived", Failure{"HTTP 410: channel_is_archived", true, 0}},
		{Slack, 500, "-3", "", Failure{"HTTP 500", false, 0}},
		{Slack, 307, "", "", Failure{"HTTP 307: redirects are not followed; give the final URL", true, 0}},
		{Webhook, 404, "", "", Failure{"HTTP 404", false, 0}},
		{Webhook, 410, "", "", Failure{"HTTP 410", true, 0}},
		{Webhook, 503, "Mon, 02 Mar 2026 12:02:00 GMT", "", Failure{"HTTP 503", false, 2 * time.Minute}},
		{Webhook, 503, "99999999999999", strings.Repeat("x", 1<<20), Failure{"HTTP 503: " + strings.Repeat("x", 287) + "...", false, maxWait}},
		{Telegram, 429, "", `{"ok": false, "description": "Too Many Requests", "parameters": {"retry_after": 34}}`, Failure{"HTTP 429: Too Many Requests", false, 34 * time.Second}},
		{Telegram, 400, "", `{"ok": false, "description": "upgraded", "parameters": {"migrate_to_chat_id": -1007}}`, Failure{"HTTP 400: upgraded; change the recipient to -1007", true, 0}},
		{Telegram, 200, "", "Sign in", Failure{"HTTP 200: not the answer that this service gives: Sign in", false, 0}},
		{Twilio, 400, "", `{"code": 21211, "message": "Invalid number"}`, Failure{"HTTP 400: error 21211: Invalid number", true, 0}},
		{Twilio, 429, "", `{"code": 20429, "message": "Too many"}`, Failure{"HTTP 429: error 20429: Too many", false, 0}},
		{SMS, 408, "", "", Failure{"HTTP 408", false, 0}},
	} {
		configs, got := serve(t, func(w http.ResponseWriter, _ received) {
			w.Header().Set("Retry-After", c.retryAfter)
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		})
		if f := sender.Send(t.Context(), configs[c.kind], phone, sample); f == nil || *f != c.want || len(got) != 1 {
			t.Errorf("%s: %+v after %d requests, want %+v", c.kind, f, len(got), c.want)
		}
	}
}

func TestNoReasonHoldsASecret(t *testing.T) {
	short := Message{ID: "ID1", Subject: "x"}
	for _, answer := range []func(http.ResponseWriter, received){
		func(w http.ResponseWriter, r received) {
			_, password, _ := r.BasicAuth()
			http.Error(w, fmt.Sprint(r.URL, " ", r.URL.Query(), password, r.Header.Get("X-Key"), r.Header.Get("Authorization"), r.body), http.StatusForbidden)
		},
		func(http.ResponseWriter, received) { panic(http.ErrAbortHandler) },
	} {
		configs, got := serve(t, answer)
		for kind, c := range configs {
			f := sender.Send(t.Context(), c, phone, short)
			basic := (<-got).Header.Get("Authorization")
			if f == nil || strings.Contains(f.Reason, "HUSH") || basic != "" && strings.Contains(f.Reason, basic) {
				t.Errorf("%s: %+v", kind, f)
			}
		}
	}
}
