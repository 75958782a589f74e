package enrol

import (
	"strings"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func TestUpdateKeyGoesInTheSiteFile(t *testing.T) {
	key := "ed25519-" + strings.Repeat("ab", 32)
	opts := Options{Code: wire.Enrolment{Site: "se2", URL: "ssl://new.invalid"}.Code(), UpdateKey: []string{key}}
	path, got, err := enrol(t, ownFile, opts, "")
	if cfg, unread := site.LoadWith(site.Source{Path: path}); err != nil || unread != nil || cfg.Updates.Keys[0].String() != key {
		t.Errorf("%v, %v\n%s", err, unread, got)
	}
	opts.UpdateKey[0] = key[:40]
	if _, got, err := enrol(t, ownFile, opts, ""); err == nil || !strings.Contains(err.Error(), "--update-key") || got != ownFile {
		t.Errorf("half a key: %v\n%s", err, got)
	}
}
