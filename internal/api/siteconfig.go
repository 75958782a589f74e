package api

import (
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *server) checkConfig(r *request, id string, c wire.Config) (wire.Config, error) {
	return c, refuse(http.StatusNotImplemented, "not yet")
}
