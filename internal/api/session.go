package api

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const cookieName = "forewarn_session"

// authorize finds out who is asking, unless role is empty.
func (s *server) authorize(r *request, role store.Role) (err error) {
	if role == "" {
		return nil
	}
	kind := store.Session
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		kind, r.secret = store.Token, strings.TrimSpace(token)
	} else if cookie, err := r.Cookie(cookieName); err == nil {
		r.secret = cookie.Value
	}
	if r.secret != "" {
		r.who, err = s.Store.Lookup(r.Context(), kind, r.secret, time.Now())
		if err != nil {
			return err
		}
	}
	if r.who == nil {
		r.w.Header().Set("WWW-Authenticate", "Bearer")
		return refuse(http.StatusUnauthorized, "sign in, or send a valid token as Authorization: Bearer TOKEN")
	}
	if !r.who.Role.Includes(role) {
		return refuse(http.StatusForbidden, "this needs the %s role, and yours is %s", role, r.who.Role)
	}
	return nil
}

func (r *request) setCookie(value string, maxAge int) {
	http.SetCookie(r.w, &http.Cookie{
		Name: cookieName, Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

func (s *server) openSession(r *request, name string, role store.Role) (any, error) {
	_, secret, err := s.Store.Issue(r.Context(), store.Session, name, role)
	if err != nil {
		return nil, err
	}
	r.setCookie(secret, int(store.Lifetime.Seconds()))
	r.who = &store.Credential{Name: name, Role: role}
	return s.session(r)
}

func (s *server) session(r *request) (any, error) {
	return map[string]any{"name": r.who.Name, "role": r.who.Role, "simulated": s.Simulated}, nil
}

func (s *server) signOut(r *request) (any, error) {
	if r.who.Kind != store.Session {
		return nil, badRequest("a token has no session to end; an admin can delete the token")
	}
	r.setCookie("", -1)
	return nil, s.Store.Revoke(r.Context(), store.Session, r.who.ID)
}

func (s *server) signIn(r *request) (any, error) {
	var in struct{ Name, Password string }
	if err := r.body(&in); err != nil {
		return nil, err
	}
	in.Name = strings.TrimSpace(in.Name)
	if err := checkLabel("the name", in.Name); err != nil {
		return nil, err
	}
	user, matches, err := s.tryPassword(r, in.Name, in.Password)
	if err != nil {
		return nil, err
	}
	if !matches {
		// A name that is nobody's may be a password typed in the wrong box.
		s.auditRefusal(r, cmp.Or(user.Name, "(no such user)"), http.StatusUnauthorized)
		return nil, refuse(http.StatusUnauthorized, "wrong name or password")
	}
	return s.openSession(r, user.Name, user.Role)
}

// tryPassword checks a password, unless there have been too many wrong ones.
// The user is empty if there is none of that name.
func (s *server) tryPassword(r *request, name, password string) (user store.User, matches bool, err error) {
	// Counting a name per address keeps a stranger from locking its owner out.
	address, _, _ := net.SplitHostPort(r.RemoteAddr)
	pair := address + " " + strings.ToLower(name)
	r.detail = "from " + address
	if now := time.Now(); !s.byUser.Try(pair, now) || !s.byAddress.Try(address, now) {
		r.w.Header().Set("Retry-After", "600")
		return user, false, refuse(http.StatusTooManyRequests, "too many wrong passwords; try again in %.0f minutes", auth.Window.Minutes())
	}
	user, err = s.Store.User(r.Context(), name)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return user, false, err
	}
	if err := s.hashing.run(r, func() { matches = auth.Matches(user.PasswordHash, password) }); err != nil {
		return user, false, err
	}
	if matches {
		s.byUser.Forgive(pair)
		s.byAddress.Forgive(address)
	} else {
		s.Log.Warn("wrong name or password", "from", address)
	}
	return user, matches, nil
}

// changeOwnPassword ends the user's sessions, and opens a new one for the caller.
func (s *server) changeOwnPassword(r *request) (any, error) {
	var in struct{ Current, Password string }
	if err := r.body(&in); err != nil {
		return nil, err
	}
	if r.who.Kind != store.Session {
		return nil, badRequest("a token has no password")
	}
	user, matches, err := s.tryPassword(r, r.who.Name, in.Current)
	if err != nil {
		return nil, err
	} else if user.Name == "" {
		return nil, badRequest("you signed in by a link, and have no password")
	} else if !matches {
		return nil, refuse(http.StatusForbidden, "that is not your present password")
	}
	hash, err := s.hashPassword(r, in.Password)
	if err != nil {
		return nil, err
	}
	if err := s.Store.ChangeUser(r.Context(), user.Name, "", hash); err != nil {
		return nil, err
	}
	return s.openSession(r, user.Name, user.Role)
}

func (s *server) createFirstAdmin(r *request) (any, error) {
	var in struct{ Key, Name, Password string }
	if err := r.body(&in); err != nil {
		return nil, err
	}
	s.setup.Lock()
	defer s.setup.Unlock()
	if s.SetupKey == "" || subtle.ConstantTimeCompare([]byte(in.Key), []byte(s.SetupKey)) != 1 {
		return nil, refuse(http.StatusForbidden, "this set-up link has been used or replaced; until there is an admin, the server prints a new one each time it starts")
	}
	user, err := s.createUser(r, in.Name, in.Password, store.Admin)
	if err != nil {
		return nil, err
	}
	return s.openSession(r, user.Name, user.Role)
}

// followLink signs a browser in from a link, and takes the key out of its address bar.
func (s *server) followLink(r *request) (any, error) {
	link, err := s.Store.Lookup(r.Context(), store.Link, r.param("key"), time.Now())
	if link != nil {
		_, err = s.openSession(r, link.Name, link.Role)
		s.record(r, link.Name, http.StatusSeeOther)
	}
	if err == nil {
		http.Redirect(r.w, r.Request, "/", http.StatusSeeOther)
	}
	return nil, err
}
