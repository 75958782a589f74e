package api

import (
	"log/slog"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

// Nothing stands behind this API but the store, so a request that got past
// the door would panic.
func TestEveryRouteRefusesStrangersAndLowerRoles(t *testing.T) {
	dir := t.TempDir()
	db, err := store.OpenAt(t.Context(), dir, testpeer.Database(t, dir))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	secrets := map[auth.Role]string{}
	for _, role := range []auth.Role{auth.Viewer, auth.Operator} {
		_, secrets[role], err = db.Issue(t.Context(), auth.NewCredential(auth.Token, "test", auth.Unlimited(role)))
		if err != nil {
			t.Fatal(err)
		}
	}
	_, link, _ := db.Issue(t.Context(), auth.NewCredential(auth.Link, "test", auth.Unlimited(auth.Admin)))
	handler := New(Config{Store: db, Log: slog.New(slog.DiscardHandler)})

	open := []string{"POST /setup", "POST /session"}
	// A recording is its uploader's own, and is forgotten within the hour.
	harmless := regexp.MustCompile(`^GET | /recordings(/\{upload\}(/contents|/trial)?)?$|/session(/password|/codes.*)?$|/(eval|what-if|check|preview|replay|fit)$`)
	for _, r := range append((&server{}).routes(), route{pattern: "GET /no-such-route", role: auth.Viewer}) {
		if (r.role == "") != slices.Contains(open, r.pattern) {
			t.Errorf("%s has the role %q", r.pattern, r.role)
		}
		if r.role == auth.Viewer && !harmless.MatchString(r.pattern) {
			t.Errorf("a viewer may %s", r.pattern)
		}
		if r.role == "" {
			continue
		}
		want := map[string]int{"": 401, "Bearer ": 401, "Bearer wrong": 401, "Bearer " + link: 401, "Basic " + secrets[auth.Operator]: 401}
		for role, secret := range secrets {
			if !role.Includes(r.role) {
				want["Bearer "+secret] = 403
			}
		}
		method, path, _ := strings.Cut(regexp.MustCompile(`\{.*?\}`).ReplaceAllString(r.pattern, "1"), " ")
		for header, status := range want {
			req, res := httptest.NewRequest(method, prefix+path, strings.NewReader("{}")), httptest.NewRecorder()
			req.Header.Set("Authorization", header)
			handler.ServeHTTP(res, req)
			if res.Code != status || !strings.HasPrefix(res.Body.String(), `{"error":`) {
				t.Errorf("%s with %q: %d %s", r.pattern, header, res.Code, res.Body)
			}
		}
	}
}
