package api

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

func (s *server) accountRoutes() []route {
	const lastAdmin, tooMuch = "That is the last admin", "That is more access than the caller has"
	return subject("access",
		declare("GET /users", auth.Admin, filtered, "List the users", s.listUsers),
		declare("POST /users", auth.Admin, filtered, "Add a user", s.addUser).
			answers(http.StatusCreated).refuses(http.StatusConflict, "The name is taken").refuses(http.StatusForbidden, tooMuch),
		declare("PATCH /users/{user}", auth.Admin, filtered, "Change a user's access or password, and end its sessions", s.changeUser).
			refuses(http.StatusConflict, lastAdmin).refuses(http.StatusForbidden, tooMuch),
		declare("DELETE /users/{user}", auth.Admin, filtered, "Remove a user", s.deleteUser).refuses(http.StatusConflict, lastAdmin),
		declare("GET /tokens", auth.Admin, filtered, "List the API tokens", s.listTokens),
		declare("POST /tokens", auth.Admin, filtered, "Create an API token", s.addToken).
			answers(http.StatusCreated).refuses(http.StatusForbidden, tooMuch),
		declare("DELETE /tokens/{token}", auth.Admin, filtered, "Revoke an API token", s.deleteToken),
		declare("GET /audit", auth.Admin, filtered, "Read the audit log, newest first", s.listActions).searching(s.searches),
	)
}

type userList struct {
	Users []auth.User `json:"users"`
}

func (s *server) listUsers(r *request, _ none) (userList, error) {
	users, err := s.Accounts.Users(r.Context(), r.who.Access)
	return userList{users}, err
}

type newUser struct {
	Name     string `required:"true"`
	Password string `required:"true" doc:"10 characters or more"`
	auth.Grant
}

func (s *server) addUser(r *request, in body[newUser]) (auth.User, error) {
	user, err := s.Accounts.AddUser(r.Context(), r.who.Access, in.Body.Name, in.Body.Password, in.Body.Grant)
	r.detail = fmt.Sprintf("%s as %v", user.Name, user.Access)
	return user, err
}

type userPath struct {
	User string `path:"user"`
}

func (s *server) changeUser(r *request, in struct {
	userPath
	Body auth.Change
}) (none, error) {
	user, err := s.Accounts.ChangeUser(r.Context(), r.who.Access, in.User, in.Body)
	access := string(cmp.Or(in.Body.Role, "unchanged"))
	if err == nil && in.Body.Grant != (auth.Grant{}) {
		access = user.String()
	}
	r.detail = fmt.Sprintf("role %s, new password: %t", access, in.Body.Password != nil)
	if in.Body.Codes != nil {
		r.detail += ", one-time codes off"
	}
	return none{}, err
}

func (s *server) deleteUser(r *request, in userPath) (none, error) {
	return none{}, s.Accounts.DeleteUser(r.Context(), r.who.Access, in.User)
}

type tokenList struct {
	Tokens []auth.Credential `json:"tokens"`
}

func (s *server) listTokens(r *request, _ none) (tokenList, error) {
	tokens, err := s.Accounts.Tokens(r.Context(), r.who.Access)
	return tokenList{tokens}, err
}

type newToken struct {
	Name string `required:"true"`
	auth.Grant
}

type issuedToken struct {
	ID    int64  `json:"id"`
	Token string `json:"token" doc:"Shown only once"`
}

func (s *server) addToken(r *request, in body[newToken]) (issuedToken, error) {
	token, err := s.Accounts.AddToken(r.Context(), r.who.Access, in.Body.Name, in.Body.Grant)
	if err == nil {
		r.detail = fmt.Sprintf("%s as %v", token.Name, token.Access)
	}
	return issuedToken{token.ID, token.Secret}, err
}

type tokenPath struct {
	ID int64 `path:"token"`
}

func (s *server) deleteToken(r *request, in tokenPath) (none, error) {
	return none{}, s.Accounts.DeleteToken(r.Context(), r.who.Access, in.ID)
}

// accountRefusal gives the answer for each reason.
func accountRefusal(r *request, e *auth.Refusal) *refusal {
	answer := &refusal{text: e.Text, status: map[auth.Reason]int{
		auth.Invalid: http.StatusBadRequest, auth.Unproven: http.StatusUnauthorized, auth.NeedsCode: http.StatusUnauthorized,
		auth.Forbidden: http.StatusForbidden, auth.Unknown: http.StatusNotFound, auth.Conflict: http.StatusConflict,
		auth.LockedOut: http.StatusTooManyRequests,
	}[e.Reason]}
	switch e.Reason {
	case auth.LockedOut:
		r.w.Header().Set("Retry-After", "600")
	case auth.NeedsCode:
		answer.more = map[string]any{"needs_code": true}
	}
	return answer
}
