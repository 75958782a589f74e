package store

import (
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestPostgres(t *testing.T) {
	s, err := OpenAt(t.Context(), "", testpeer.Postgres(t))
	noError(t, err)
	defer s.Close()
	noError(t, s.AddUser(t.Context(), User{Name: "a\x00"}))
	_, err = s.User(t.Context(), "a\x00")
	noError(t, err)
}
