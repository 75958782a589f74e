package setup

import (
	"fmt"
	"slices"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/site/edit"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// firstRelease reports whether a site last said that it runs a gateway of the first release.
func (s *Service) firstRelease(id string) bool {
	d := s.fleet.Description(id)
	return d.Version != "" && !d.ReadsLabels
}

// tooOld says why a site's gateway must be updated before it can run c, if so.
// It reads c, so it is called within parse.
func (s *Service) tooOld(id string, c wire.Config) error {
	if !s.firstRelease(id) {
		return nil
	}
	cfg, _ := edit.Parse(c) // one that cannot be read here is for the gateway to judge
	if cfg == nil || len(cfg.LaterKeys) == 0 {
		return nil
	}
	keys := strings.Join(slices.Sorted(slices.Values(cfg.LaterKeys)), ", ")
	return store.Conflict(fmt.Sprintf("its gateway needs an update first, since its version does not read these keys: %s", keys))
}
