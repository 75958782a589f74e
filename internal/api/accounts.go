package api

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

func (s *server) accountRoutes() []route {
	const lastAdmin = "That is the last admin"
	return subject("access",
		declare("GET /users", auth.Admin, wholeFleet, "List the users", s.listUsers),
		declare("POST /users", auth.Admin, wholeFleet, "Add a user", s.addUser).
			answers(http.StatusCreated).refuses(http.StatusConflict, "The name is taken"),
		declare("PATCH /users/{user}", auth.Admin, wholeFleet, "Change a user's role or password, and end its sessions", s.changeUser).
			refuses(http.StatusConflict, lastAdmin),
		declare("DELETE /users/{user}", auth.Admin, wholeFleet, "Remove a user", s.deleteUser).refuses(http.StatusConflict, lastAdmin),
		declare("GET /tokens", auth.Admin, wholeFleet, "List the API tokens", s.listTokens),
		declare("POST /tokens", auth.Admin, wholeFleet, "Create an API token", s.addToken).answers(http.StatusCreated),
		declare("DELETE /tokens/{token}", auth.Admin, wholeFleet, "Revoke an API token", s.deleteToken),
		declare("GET /audit", auth.Admin, wholeFleet, "Read the audit log, newest first", s.listActions),
	)
}

func checkRole(role auth.Role) error {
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
func (s *server) createUser(r *request, name, password string, role auth.Role) (user auth.User, err error) {
	user = auth.User{Name: strings.TrimSpace(name), Role: role, Created: time.Now().UTC().Truncate(time.Millisecond)}
	r.detail = fmt.Sprintf("%s as %s", user.Name, role)
	if err := cmp.Or(checkLabel("the name", user.Name), checkRole(role)); err != nil {
		return user, err
	}
	user.PasswordHash, err = s.hashPassword(r, password)
	if err != nil {
		return user, err
	}
	if err = s.Store.AddUser(r.Context(), user); err == nil && role == auth.Admin {
		s.SetupKey = ""
	}
	return user, err
}

type userList struct {
	Users []auth.User `json:"users"`
}

func (s *server) listUsers(r *request, _ none) (userList, error) {
	users, err := s.Store.Users(r.Context())
	return userList{users}, err
}

type newUser struct {
	Name, Password string
	Role           auth.Role
}

func (s *server) addUser(r *request, in body[newUser]) (auth.User, error) {
	s.setup.Lock()
	defer s.setup.Unlock()
	return s.createUser(r, in.Body.Name, in.Body.Password, in.Body.Role)
}

type userPath struct {
	User string `path:"user"`
}

func (s *server) changeUser(r *request, in struct {
	userPath
	Body struct {
		Password *string
		Role     auth.Role
	}
}) (_ none, err error) {
	if in.Body.Role != "" || in.Body.Password == nil {
		if err := checkRole(in.Body.Role); err != nil {
			return none{}, err
		}
	}
	var hash string
	r.detail = fmt.Sprintf("role %s, new password: %t", cmp.Or(in.Body.Role, "unchanged"), in.Body.Password != nil)
	if in.Body.Password != nil {
		hash, err = s.hashPassword(r, *in.Body.Password)
		if err != nil {
			return none{}, err
		}
	}
	s.setup.Lock()
	defer s.setup.Unlock()
	if err = s.Store.ChangeUser(r.Context(), in.User, in.Body.Role, hash); err == nil && in.Body.Role == auth.Admin {
		s.SetupKey = ""
	}
	if err == nil && hash != "" {
		s.byUser.Reset(func(pair string) bool { return strings.SplitN(pair, " ", 2)[1] == strings.ToLower(in.User) })
	}
	return none{}, err
}

func (s *server) deleteUser(r *request, in userPath) (none, error) {
	return none{}, s.Store.DeleteUser(r.Context(), in.User)
}

type tokenList struct {
	Tokens []auth.Credential `json:"tokens"`
}

func (s *server) listTokens(r *request, _ none) (tokenList, error) {
	tokens, err := s.Store.Tokens(r.Context())
	return tokenList{tokens}, err
}

type newToken struct {
	Name string
	Role auth.Role
}

type issuedToken struct {
	ID    int64  `json:"id"`
	Token string `json:"token" doc:"Shown only once"`
}

func (s *server) addToken(r *request, in body[newToken]) (issuedToken, error) {
	if err := cmp.Or(checkLabel("the name", in.Body.Name), checkRole(in.Body.Role)); err != nil {
		return issuedToken{}, err
	}
	r.detail = fmt.Sprintf("%s as %s", in.Body.Name, in.Body.Role)
	id, token, err := s.Store.Issue(r.Context(), auth.Token, in.Body.Name, in.Body.Role)
	return issuedToken{id, token}, err
}

type tokenPath struct {
	ID int64 `path:"token"`
}

func (s *server) deleteToken(r *request, in tokenPath) (none, error) {
	return none{}, s.Store.Revoke(r.Context(), auth.Token, in.ID)
}
