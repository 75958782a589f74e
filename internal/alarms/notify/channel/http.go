package channel

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	typeJSON = "application/json"
	typeForm = "application/x-www-form-urlencoded"
	// maxWait bounds how long a service can put a channel off.
	maxWait = 6 * time.Hour
)

// call is an HTTP request. Without a contentType it is a GET.
type call struct {
	url, contentType, body string
	header                 map[string]string
}

func (c Config) post(ctx context.Context, to string, m Message, now time.Time) *Failure {
	call, method := c.call(to, m, now), http.MethodPost
	if call.contentType == "" {
		method = http.MethodGet
	}
	req, err := http.NewRequestWithContext(ctx, method, call.url, strings.NewReader(call.body))
	if err != nil {
		return &Failure{Reason: "the channel's URL is not valid", Final: true}
	}
	req.Header.Set("User-Agent", "Forewarn")
	if call.contentType != "" {
		req.Header.Set("Content-Type", call.contentType)
	}
	for name, value := range call.header {
		req.Header.Set(name, value)
	}
	if c.Kind == Twilio || c.Kind == SMS && c.User != "" {
		req.SetBasicAuth(c.User, c.Secret)
	}
	// A transport alone follows no redirect, but nor does it use a URL's password.
	if user := req.URL.User; user != nil {
		password, _ := user.Password()
		req.SetBasicAuth(user.Username(), password)
	}
	res, err := c.transport().RoundTrip(req)
	if err != nil {
		return unreached(ctx, err)
	}
	defer res.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(res.Body, maxAnswer)) // the status has been given, even if the rest is cut off
	return c.judge(res, body, now)
}

func (c Config) transport() *http.Transport {
	return &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: dial, TLSClientConfig: c.tls(""),
		DisableKeepAlives: true, MaxResponseHeaderBytes: maxAnswer}
}

// answer has what Telegram and Twilio put in theirs.
type answer struct {
	OK          bool
	Description string
	Parameters  struct {
		RetryAfter int64 `json:"retry_after"`
		MovedTo    int64 `json:"migrate_to_chat_id"`
	}
	SID, Message string
	Code         int
}

func (c Config) judge(res *http.Response, body []byte, now time.Time) *Failure {
	var a answer
	_ = json.Unmarshal(body, &a) // other services answer otherwise
	status, said := res.StatusCode, cmp.Or(a.Description, a.Message, string(body))
	f := &Failure{Wait: retryAfter(res.Header.Get("Retry-After"), now)}
	switch {
	case status/100 == 2:
		if c.Kind == Telegram && !a.OK || c.Kind == Twilio && a.SID == "" {
			said = "not the answer that this service gives: " + said
		} else if c.Kind == SMS && !bytes.Contains(body, []byte(c.Expect)) {
			said, f.Final = fmt.Sprintf("the answer lacks %q: %s", c.Expect, body), true
		} else {
			return nil
		}
	case status/100 == 3:
		said, f.Final = "redirects are not followed; give the final URL", true
	case c.Kind == Webhook:
		f.Final = status == http.StatusGone
	default:
		f.Final = status < 500 && status != http.StatusRequestTimeout && status != http.StatusTooManyRequests
	}
	if c.Kind == Telegram {
		f.Wait = max(f.Wait, seconds(a.Parameters.RetryAfter))
		if a.Parameters.MovedTo != 0 {
			said += fmt.Sprintf("; change the recipient to %d", a.Parameters.MovedTo)
		}
	} else if c.Kind == Twilio && a.Code != 0 {
		said = fmt.Sprintf("error %d: %s", a.Code, said)
	}
	f.Reason = strings.TrimSuffix(fmt.Sprintf("HTTP %d: %s", status, said), ": ")
	return f
}

// retryAfter reads seconds or a date. Anything else is 0.
func retryAfter(header string, now time.Time) time.Duration {
	if n, err := strconv.ParseInt(header, 10, 64); err == nil {
		return seconds(n)
	} else if t, err := http.ParseTime(header); err == nil {
		return min(max(t.Sub(now), 0), maxWait)
	}
	return 0
}

func seconds(n int64) time.Duration {
	return time.Duration(min(max(n, 0), int64(maxWait/time.Second))) * time.Second
}
