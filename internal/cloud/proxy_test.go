package cloud_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// browser keeps cookies, and names its page's origin as a browser does over plain HTTP.
type browser struct {
	*testing.T
	http.Client
	root string
}

func newBrowser(t *testing.T, root string) *browser {
	jar, _ := cookiejar.New(nil)
	return &browser{T: t, Client: http.Client{Jar: jar}, root: root}
}

func (b *browser) origin() string { return strings.Join(strings.Split(b.root, "/")[:3], "/") }

// ask fails unless the answer has the status. Header lines follow as names and values.
func (b *browser) ask(method, link, body string, status int, header ...string) (*url.URL, string) {
	b.Helper()
	if strings.HasPrefix(link, "/") {
		link = b.root + link
	}
	req, _ := http.NewRequest(method, link, strings.NewReader(body))
	req.Header.Set("Origin", b.origin())
	for pair := range slices.Chunk(header, 2) {
		req.Header.Set(pair[0], pair[1])
	}
	res, err := b.Do(req)
	if err != nil {
		b.Fatal(err)
	}
	defer res.Body.Close()
	answer, _ := io.ReadAll(res.Body)
	if res.StatusCode != status {
		b.Fatalf("%s %s: want %d, got %d %.300s", method, link, status, res.StatusCode, answer)
	}
	return res.Request.URL, string(answer)
}

func (b *browser) socketStatus(origin string) int {
	conn, res, err := (&websocket.Dialer{Jar: b.Jar}).Dial("ws"+strings.TrimPrefix(b.root, "http")+"/api/v1/live", http.Header{"Origin": {origin}})
	if res == nil {
		b.Fatal(err)
	}
	res.Body.Close()
	if conn != nil {
		defer conn.Close()
		if _, message, err := conn.ReadMessage(); !strings.Contains(string(message), "snapshot") {
			b.Errorf("no snapshot: %s %v", message, err)
		}
	}
	return res.StatusCode
}

func TestBehindNginx(t *testing.T) {
	t.Parallel()
	r := start(t)
	const upgrade = `proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection "upgrade";`
	for name, c := range map[string]struct {
		base, pass, lines string
		public            bool
	}{
		"at the root, with Host less its port": {"", "", "proxy_set_header Host $host;", false},
		"under a path that it takes off":       {"/forewarn", "/", "proxy_set_header Host $host;", false},
		"with a Host of its own":               {"/forewarn", "/", "", true},
		"under a path that it leaves on":       {"/forewarn", "", "", true},
		"with the headers of Caddy or Traefik": {"/forewarn", "/", "proxy_set_header Host $http_host; proxy_set_header X-Forwarded-Host $http_host;", false},
		"with X-Forwarded-Host alone":          {"/a/b", "/", "proxy_set_header X-Forwarded-Host $http_host;", false},
	} {
		t.Run(name, func(t *testing.T) {
			addr := testpeer.FreeAddr(t)
			testpeer.Nginx(t, addr, fmt.Sprintf("location %s/ { proxy_pass %s%s; %s %s }", c.base, r.URL, c.pass, upgrade, c.lines))
			b := newBrowser(t, "http://"+addr+c.base)
			r.Call("PATCH", "/notifications/settings", fmt.Sprintf(`{"public_url": %q}`, map[bool]string{true: b.root + "/"}[c.public]), nil)

			link, err := r.SignInLink(t.Context(), "ann", auth.Unlimited(auth.Admin))
			r.check(err)
			if at, _ := b.ask("GET", strings.TrimPrefix(link, r.URL), "", 200); at.String() != b.root+"/" {
				t.Errorf("the link led to %s", at)
			}
			at, page := b.ask("GET", "/sites/a/rules", "", 200)
			script, _ := at.Parse(regexp.MustCompile(`<script src="(.*?)"`).FindStringSubmatch(page)[1])
			if _, code := b.ask("GET", script.String(), "", 200); script.Path != c.base+"/app.js" || strings.HasPrefix(code, "<") {
				t.Errorf("the page's script is %s", script)
			}
			b.ask("POST", "/api/v1/tokens", `{"name": "a", "role": "viewer"}`, 201)
			b.ask("POST", "/api/v1/tokens", `{"name": "a", "role": "viewer"}`, 403, "Origin", "http://other.example")
			if own, other := b.socketStatus(b.origin()), b.socketStatus("http://other.example"); own != 101 || other != 403 {
				t.Errorf("the websocket answers %d to our page and %d to another", own, other)
			}
		})
	}
}

func TestThePageLoadsWhenAProxyTakesOffAPathThatHasNoLastSlash(t *testing.T) {
	t.Parallel()
	b := newBrowser(t, start(t).URL)
	for taken, want := range map[string]string{"/forewarn": "/forewarn/", "/a/b/": "/a/b/", "//other.example": "./", `/"><b>`: "./"} {
		if _, page := b.ask("GET", "/", "", 200, "X-Forwarded-Prefix", taken); !strings.Contains(page, `<script src="`+want+"app.js") {
			t.Errorf("under %s: %s", taken, page)
		}
	}
}

func TestLockOutIsByClientAndEndsWithAReset(t *testing.T) {
	t.Parallel()
	r := start(t, func(o *cloud.Options) { o.Access.TrustedProxy = []string{"127.0.0.1"} })
	r.Call("POST", "/users", `{"name": "Ann", "password": "the first password", "role": "viewer"}`, nil)
	b := newBrowser(t, r.URL)
	signIn := func(password, from string, status int) {
		t.Helper()
		b.ask("POST", "/api/v1/session", `{"name": "ann", "password": "`+password+`"}`, status, "X-Forwarded-For", from)
	}
	for i := range 10 {
		signIn("forgotten", fmt.Sprintf("198.51.100.%d, 192.0.2.1", i), 401) // only the last was written by the proxy
	}
	signIn("the first password", "192.0.2.1", 429)
	signIn("the first password", "192.0.2.2", 200)
	r.Call("PATCH", "/users/ANN", `{"role": "operator"}`, nil)
	signIn("the first password", "192.0.2.1", 429)
	r.Call("PATCH", "/users/ANN", `{"password": "the second password"}`, nil)
	signIn("the second password", "192.0.2.1", 200)
}
