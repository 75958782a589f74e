package api

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// refusal is an error that the client may read.
type refusal struct {
	status int
	text   string
	more   map[string]any // further keys of the answer, such as the line at fault
}

func (e *refusal) Error() string { return e.text }

func refuse(status int, format string, args ...any) error {
	return &refusal{status: status, text: fmt.Sprintf(format, args...)}
}

func badRequest(format string, args ...any) error {
	return refuse(http.StatusBadRequest, format, args...)
}

// explain gives the answer to a request that failed.
func (s *server) explain(r *request, err error) (status int, body any) {
	e, ok := errors.AsType[*refusal](err)
	if refused, is := errors.AsType[*auth.Refusal](err); is {
		e = accountRefusal(r, refused)
	} else if !ok {
		e = &refusal{}
		e.status, e.text = s.classify(r, err)
	}
	answer := map[string]any{"error": e.text}
	maps.Copy(answer, e.more)
	return e.status, answer
}

func (s *server) classify(r *request, err error) (status int, text string) {
	switch {
	case errors.As(err, new(fleet.Invalid)):
		return http.StatusBadRequest, err.Error()
	case errors.Is(err, store.ErrNotFound):
		return http.StatusNotFound, err.Error()
	case errors.Is(err, store.ErrExists), errors.As(err, new(store.Conflict)):
		return http.StatusConflict, err.Error()
	case errors.Is(err, fleet.ErrCrowded), errors.Is(err, store.ErrUnavailable):
		return http.StatusServiceUnavailable, err.Error()
	case errors.Is(r.Context().Err(), context.Canceled):
		return http.StatusServiceUnavailable, "the request was cancelled"
	}
	s.Log.Error("request failed", "route", r.Pattern, "error", err)
	return http.StatusInternalServerError, "the server could not do that; its log says why"
}
