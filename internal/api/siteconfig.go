package api

import (
	"errors"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// checkConfig checks a site's configuration as far as can be done away from
// its gateway, and returns it without its secrets.
func (s *server) checkConfig(r *request, id string, c wire.Config) (checked wire.Config, err error) {
	if c.Size() > wire.MaxConfig {
		return c, refuse(http.StatusRequestEntityTooLarge, "a site file and its profiles may have %d bytes together", wire.MaxConfig)
	}
	if left := s.parsing.run(r, func() { checked, err = withoutSecrets(id, c) }); left != nil {
		return c, left
	}
	return checked, err
}

func withoutSecrets(id string, c wire.Config) (wire.Config, error) {
	// Variables and files that only the gateway has are left for it to check.
	cfg, err := edit.ParseWhole(c)
	if err != nil && !errors.Is(err, site.ErrUnavailable) {
		return c, badSiteFile(err)
	}
	if err == nil && cfg.ID != id {
		return c, badRequest("this is the file of site %s, not of %s", cfg.ID, id)
	}
	text, err := site.Redact([]byte(c.Text))
	if err != nil {
		return c, badSiteFile(err)
	}
	return wire.Config{Text: string(text), Files: c.Files}, nil
}

// badSiteFile lists each problem with its line, for an editor to show in place.
func badSiteFile(err error) error {
	list := []map[string]any{}
	problems, _ := errors.AsType[site.Problems](err)
	for _, p := range problems {
		list = append(list, map[string]any{"file": p.File, "line": p.Line, "cause": p.Cause})
	}
	return &refusal{status: http.StatusBadRequest, text: err.Error(), more: map[string]any{"problems": list}}
}
