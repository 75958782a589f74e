package gsm

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
)

func TestPhonePage(t *testing.T) {
	m, p := open(t)
	page := PhonePage(p, modemNumber, "Try: demo status")
	request := func(method, target, text, site string) *httptest.ResponseRecorder {
		r := httptest.NewRequest(method, target, strings.NewReader(url.Values{"text": {text}}.Encode()))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		r.Header.Set("Sec-Fetch-Site", site)
		w := httptest.NewRecorder()
		page.ServeHTTP(w, r)
		return w
	}
	if body := request("GET", "/phone/", "", "none").Body.String(); !strings.Contains(body, "Simulated phone") || !strings.Contains(body, "demo status") {
		t.Error(body)
	}
	for _, c := range []struct {
		method, text, site string
		status, stored     int
	}{
		{"POST", "status", "cross-site", http.StatusForbidden, 0},
		{"POST", " ", "same-origin", http.StatusBadRequest, 0},
		{"POST", strings.Repeat("x", 1001), "same-origin", http.StatusBadRequest, 0},
		{"POST", strings.Repeat("x", 1<<20), "same-origin", http.StatusBadRequest, 0},
		{"PUT", "status", "same-origin", http.StatusMethodNotAllowed, 0},
		{"POST", "<b>bold</b>", "same-origin", http.StatusSeeOther, 1},
	} {
		if w := request(c.method, "/phone/", c.text, c.site); w.Code != c.status || m.Counts().Stored != c.stored {
			t.Errorf("%s %.20q from %s: status %d, %+v", c.method, c.text, c.site, w.Code, m.Counts())
		}
	}
	for view, refreshes := range map[string]bool{"texts": true, "paused": false} {
		body := request("GET", "/phone/?view="+view, "", "same-origin").Body.String()
		if !strings.Contains(body, "&lt;b&gt;bold") || strings.Contains(body, "refresh") != refreshes {
			t.Error(body)
		}
	}
}
