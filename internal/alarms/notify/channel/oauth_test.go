package channel

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestMailSignsInWithClientCredentials(t *testing.T) {
	t.Parallel()
	c, server := mailServer(t, "starttls", "PLAIN", "LOGIN")
	var issued, down atomic.Int64
	tokens := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch secret := r.PostFormValue("client_secret"); {
		case down.Load() > 0:
			w.WriteHeader(http.StatusServiceUnavailable)
		case r.PostFormValue("grant_type") != "client_credentials" || r.PostFormValue("scope") != "mail/.default" || r.PostFormValue("client_id") != "app" || secret != "s3cret~x":
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprintf(w, `{"error": "invalid_client", "error_description": "not %s"}`, secret)
		default:
			fmt.Fprintf(w, `{"access_token": "token-%d", "token_type": "Bearer", "expires_in": 3599}`, issued.Add(1))
		}
	}))
	defer tokens.Close()
	c.TokenURL, c.ClientID, c.Scope, c.Secret = tokens.URL, "app", "mail/.default", "s3cret~x"
	if err := c.Check(); err != nil {
		t.Fatal(err)
	}
	now := time.Now()
	s := Sender{Now: func() time.Time { return now }, Tokens: &Tokens{}}
	// The mail server takes each token twice.
	for i, want := range []int64{1, 1, 2, 3} {
		if i == 3 {
			now = now.Add(time.Hour)
		}
		if f := s.Send(t.Context(), c, "duty@example.org", sample); f != nil || issued.Load() != want {
			t.Fatalf("letter %d: %+v, with %d tokens", i+1, f, issued.Load())
		}
	}
	printed(t, server, `(?s)((?:letter .*){4})`)

	wrongSecret, wrongUser := c, c
	wrongSecret.Secret, wrongUser.User = "guessed", "stranger"
	if f := s.Send(t.Context(), wrongSecret, "duty@example.org", sample); f == nil || !f.Final || !strings.HasSuffix(f.Reason, "invalid_client not ***") {
		t.Errorf("%+v", f)
	}
	if f := s.Send(t.Context(), wrongUser, "duty@example.org", sample); f == nil || !f.Final || !strings.Contains(f.Reason, "535") || strings.Contains(f.Reason, "token-") {
		t.Errorf("%+v", f)
	}
	down.Store(1)
	now = now.Add(time.Hour)
	if f := s.Send(t.Context(), c, "duty@example.org", sample); f == nil || f.Final {
		t.Errorf("%+v", f)
	}

	moved := c
	moved.TokenURL = "http://login.example.org/token"
	if err := moved.Check(); err == nil || !strings.Contains(err.Error(), "https://") || moved.Destination() == c.Destination() {
		t.Errorf("%v, to %s", err, moved.Destination())
	}
}

func TestMailGreetsWithAFullNameOrAnAddress(t *testing.T) {
	t.Parallel()
	c, server := mailServer(t, "none")
	for host, want := range map[string]string{"ops.example.org": "ops.example.org", "localhost": "[127.0.0.1]", "": "[127.0.0.1]", "192.0.2.7": "[192.0.2.7]", "2001:db8::7": "[IPv6:2001:db8::7]"} {
		m := sample
		m.Subject = "from " + host + "."
		if f := (Sender{Now: time.Now, Host: host}).Send(t.Context(), c, "duty@example.org", m); f != nil {
			t.Fatalf("%s: %+v", host, f)
		}
		if got := printed(t, server, `"greeting": "([^"]*)".*"Subject": "`+m.Subject+`"`); got != want {
			t.Errorf("%s greeted as %s", host, got)
		}
	}
}
