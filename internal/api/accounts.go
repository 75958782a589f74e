package api

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
)

func checkRole(role store.Role) error {
	if err := role.Check(); err != nil {
		return badRequest("%v", err)
	}
	return nil
}

func (s *server) hashPassword(r *request, password string) (hash string, err error) {
	if err := auth.CheckPassword(password); err != nil {
		return "", badRequest("%v", err)
	}
	err = s.hashing.run(r, func() { hash = auth.Hash(password) })
	return hash, err
}

// createUser needs s.setup held: any admin, however made, ends the set-up link.
func (s *server) createUser(r *request, name, password string, role store.Role) (user store.User, err error) {
	user = store.User{Name: strings.TrimSpace(name), Role: role, Created: time.Now().UTC().Truncate(time.Millisecond)}
	r.detail = fmt.Sprintf("%s as %s", user.Name, role)
	if err := cmp.Or(checkLabel("the name", user.Name), checkRole(role)); err != nil {
		return user, err
	}
	user.PasswordHash, err = s.hashPassword(r, password)
	if err != nil {
		return user, err
	}
	if err = s.Store.AddUser(r.Context(), user); err == nil && role == store.Admin {
		s.SetupKey = ""
	}
	return user, err
}

func (s *server) listUsers(r *request) (any, error) {
	users, err := s.Store.Users(r.Context())
	return map[string]any{"users": users}, err
}

func (s *server) addUser(r *request) (any, error) {
	var in struct {
		Name, Password string
		Role           store.Role
	}
	if err := r.body(&in); err != nil {
		return nil, err
	}
	s.setup.Lock()
	defer s.setup.Unlock()
	return s.createUser(r, in.Name, in.Password, in.Role)
}

func (s *server) changeUser(r *request) (_ any, err error) {
	var in struct {
		Password *string
		Role     store.Role
	}
	if err := r.body(&in); err != nil {
		return nil, err
	}
	if in.Role != "" || in.Password == nil {
		if err := checkRole(in.Role); err != nil {
			return nil, err
		}
	}
	var hash string
	r.detail = fmt.Sprintf("role %s, new password: %t", cmp.Or(in.Role, "unchanged"), in.Password != nil)
	if in.Password != nil {
		hash, err = s.hashPassword(r, *in.Password)
		if err != nil {
			return nil, err
		}
	}
	s.setup.Lock()
	defer s.setup.Unlock()
	if err = s.Store.ChangeUser(r.Context(), r.PathValue("user"), in.Role, hash); err == nil && in.Role == store.Admin {
		s.SetupKey = ""
	}
	return nil, err
}

func (s *server) deleteUser(r *request) (any, error) {
	return nil, s.Store.DeleteUser(r.Context(), r.PathValue("user"))
}

func (s *server) listTokens(r *request) (any, error) {
	tokens, err := s.Store.Tokens(r.Context())
	return map[string]any{"tokens": tokens}, err
}

func (s *server) addToken(r *request) (any, error) {
	var in struct {
		Name string
		Role store.Role
	}
	if err := r.body(&in); err != nil {
		return nil, err
	}
	if err := cmp.Or(checkLabel("the name", in.Name), checkRole(in.Role)); err != nil {
		return nil, err
	}
	r.detail = fmt.Sprintf("%s as %s", in.Name, in.Role)
	id, token, err := s.Store.Issue(r.Context(), store.Token, in.Name, in.Role)
	return map[string]any{"id": id, "token": token}, err
}

func (s *server) deleteToken(r *request) (any, error) {
	id, err := r.pathID("token")
	if err != nil {
		return nil, err
	}
	return nil, s.Store.Revoke(r.Context(), store.Token, id)
}
