package demo

import (
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func checkPhoneAndOutputs(t *testing.T, d *demo) {
	if d.phone == nil {
		testpeer.Missing(t, "a pseudo-terminal")
	}
	read := func(res *http.Response, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		defer res.Body.Close()
		body, _ := io.ReadAll(res.Body)
		return string(body)
	}
	password := regexp.MustCompile(`The password is (\w+)`).FindStringSubmatch(read(http.Get(d.phone.link)))[1] //nolint:bodyclose // read does
	read(http.PostForm(d.phone.link, url.Values{"text": {password + " set siren on"}}))                         //nolint:bodyclose // read does
	testpeer.Eventually(t, "the start-up text and the reply", func() bool {
		texts := read(http.Get(d.phone.link + "?view=texts")) //nolint:bodyclose // read does
		return strings.Contains(texts, "Gateway started") && strings.Contains(texts, "SUCCESS set siren on")
	})
	testpeer.Eventually(t, "the pump's output to be known", func() bool {
		return len(get[struct{ Outputs []any }](t, d, "/sites/pump-01").Outputs) == 1
	})
	if err := d.api.Call(t.Context(), http.MethodPost, "/sites/pump-01/outputs/floodlight", map[string]bool{"on": true}, new(any)); err != nil {
		t.Fatal(err)
	}
	for _, id := range []string{"substation", "pump-01"} {
		testpeer.Eventually(t, "the relay of "+id, func() bool {
			return get[struct {
				Values map[string]struct{ V float64 }
			}](t, d, "/sites/"+id).Values["relay.closed"].V == 1
		})
	}
}
