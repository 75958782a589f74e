package api

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const cookieName = "forewarn_session"

func (s *server) sessionRoutes() []route {
	return subject("access",
		declare("POST /setup", open, siteless, "Create the first admin, and sign in", s.createFirstAdmin).
			answers(http.StatusCreated).refuses(http.StatusForbidden, "The link has been used or replaced"),
		declare("POST /session", open, siteless, "Sign in, for a cookie", s.signIn).
			refuses(http.StatusUnauthorized, "Wrong name or password").refuses(http.StatusTooManyRequests, "Too many wrong passwords"),
		declare("GET /session", auth.Viewer, siteless, "Say who is calling", s.getSession),
		declare("DELETE /session", auth.Viewer, siteless, "Sign out", s.signOut),
		declare("POST /session/password", auth.Viewer, siteless, "Change the caller's password, and end its other sessions", s.changeOwnPassword).
			refuses(http.StatusForbidden, "The present password is wrong").refuses(http.StatusTooManyRequests, "Too many wrong passwords"),
	)
}

// authorize finds out who is asking, unless role is empty.
func (s *server) authorize(r *request, role auth.Role) (err error) {
	if role == "" {
		return nil
	}
	kind := auth.Session
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		kind, r.secret = auth.Token, strings.TrimSpace(token)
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
	r.scope = auth.Everything()
	if !r.who.Role.Includes(role) {
		return refuse(http.StatusForbidden, "this needs the %s role, and yours is %s", role, r.who.Role)
	}
	return nil
}

func (r *request) setCookie(value string, maxAge int) {
	http.SetCookie(r.w, &http.Cookie{
		Name: cookieName, Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.encrypted(),
	})
}

func (s *server) openSession(r *request, name string, role auth.Role) (session, error) {
	_, secret, err := s.Store.Issue(r.Context(), auth.Session, name, role)
	if err != nil {
		return session{}, err
	}
	r.setCookie(secret, int(auth.Lifetime.Seconds()))
	r.who = &auth.Credential{Name: name, Role: role}
	return s.getSession(r, none{})
}

type session struct {
	Name      string    `json:"name"`
	Role      auth.Role `json:"role"`
	Simulated bool      `json:"simulated" doc:"True in the demo"`
}

func (s *server) getSession(r *request, _ none) (session, error) {
	return session{r.who.Name, r.who.Role, s.Simulated}, nil
}

func (s *server) signOut(r *request, _ none) (none, error) {
	if r.who.Kind != auth.Session {
		return none{}, badRequest("a token has no session to end; an admin can delete the token")
	}
	r.setCookie("", -1)
	return none{}, s.Store.Revoke(r.Context(), auth.Session, r.who.ID)
}

func (s *server) signIn(r *request, in body[struct{ Name, Password string }]) (session, error) {
	name := strings.TrimSpace(in.Body.Name)
	if err := checkLabel("the name", name); err != nil {
		return session{}, err
	}
	user, matches, err := s.tryPassword(r, name, in.Body.Password)
	if err != nil {
		return session{}, err
	}
	if !matches {
		// A name that is nobody's may be a password typed in the wrong box.
		s.auditRefusal(r, cmp.Or(user.Name, "(no such user)"), http.StatusUnauthorized)
		return session{}, refuse(http.StatusUnauthorized, "wrong name or password")
	}
	return s.openSession(r, user.Name, user.Role)
}

// tryPassword checks a password, unless there have been too many wrong ones.
// The user is empty if there is none of that name.
func (s *server) tryPassword(r *request, name, password string) (user auth.User, matches bool, err error) {
	// Counting a name per address keeps a stranger from locking its owner out.
	address := s.clientAddress(r)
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
func (s *server) changeOwnPassword(r *request, in body[struct{ Current, Password string }]) (none, error) {
	if r.who.Kind != auth.Session {
		return none{}, badRequest("a token has no password")
	}
	user, matches, err := s.tryPassword(r, r.who.Name, in.Body.Current)
	if err != nil {
		return none{}, err
	} else if user.Name == "" {
		return none{}, badRequest("you signed in by a link, and have no password")
	} else if !matches {
		return none{}, refuse(http.StatusForbidden, "that is not your present password")
	}
	hash, err := s.hashPassword(r, in.Body.Password)
	if err != nil {
		return none{}, err
	}
	if err := s.Store.ChangeUser(r.Context(), user.Name, "", hash); err != nil {
		return none{}, err
	}
	_, err = s.openSession(r, user.Name, user.Role)
	return none{}, err
}

func (s *server) createFirstAdmin(r *request, in body[struct{ Key, Name, Password string }]) (session, error) {
	s.setup.Lock()
	defer s.setup.Unlock()
	if s.SetupKey == "" || subtle.ConstantTimeCompare([]byte(in.Body.Key), []byte(s.SetupKey)) != 1 {
		return session{}, refuse(http.StatusForbidden, "this set-up link has been used or replaced; until there is an admin, the server prints a new one each time it starts")
	}
	user, err := s.createUser(r, in.Body.Name, in.Body.Password, auth.Admin)
	if err != nil {
		return session{}, err
	}
	return s.openSession(r, user.Name, user.Role)
}

// redirect sends a browser on to a URL.
type redirect string

func (to redirect) respond(r *request) error {
	r.w.Header().Set("Location", string(to)) // http.Redirect would make it absolute
	r.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// followLink signs a browser in from a link, and takes the key out of its address bar.
func (s *server) followLink(r *request, in struct {
	Key string `query:"key"`
}) (redirect, error) {
	link, err := s.Store.Lookup(r.Context(), auth.Link, in.Key, time.Now())
	if link != nil {
		_, err = s.openSession(r, link.Name, link.Role)
		s.record(r, link.Name, http.StatusSeeOther)
	}
	return redirect(rootFrom(r.Request)), err
}
