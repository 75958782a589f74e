package api

import (
	"cmp"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

const cookieName = "forewarn_session"

func (s *server) sessionRoutes() []route {
	return subject("access",
		declare("POST /setup", open, siteless, "Create the first admin, and sign in", s.createFirstAdmin).
			answers(http.StatusCreated).refuses(http.StatusForbidden, "The link has been used or replaced"),
		declare("POST /session", open, siteless, "Sign in, for a cookie", s.signIn).
			refuses(http.StatusUnauthorized, "Wrong name, password or code; or needs_code is true").refuses(http.StatusTooManyRequests, "Too many wrong passwords"),
		declare("GET /session", auth.Viewer, siteless, "Say who is calling", s.getSession),
		declare("DELETE /session", auth.Viewer, siteless, "Sign out", s.signOut),
		declare("POST /session/password", auth.Viewer, siteless, "Change the caller's password, and end its other sessions", s.changeOwnPassword).
			refuses(http.StatusForbidden, "The present password is wrong").refuses(http.StatusTooManyRequests, "Too many wrong passwords"),
		declare("POST /session/codes", auth.Viewer, siteless, "Make a secret for the caller's one-time codes", s.beginCodes),
		declare("POST /session/codes/confirm", auth.Viewer, siteless, "Turn one-time codes on with the first, and end the caller's other sessions", s.confirmCodes),
		declare("POST /session/codes/off", auth.Viewer, siteless, "Turn the caller's one-time codes off", s.endCodes),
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
		stranger := &refusal{status: http.StatusUnauthorized, text: "sign in, or send a valid token as Authorization: Bearer TOKEN"}
		if s.SSO != nil {
			stranger.more = map[string]any{"sso": true}
		}
		return stranger
	}
	r.scope = r.who.Scope
	if !r.who.Role.Includes(role) {
		return refuse(http.StatusForbidden, "this needs the %s role, and yours is %s", role, r.who.Role)
	}
	return nil
}

func (r *request) setCookie(name, value string, maxAge int) {
	http.SetCookie(r.w, &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: r.encrypted(),
	})
}

// enter gives the browser a session.
func (r *request) enter(session auth.Opened) {
	r.setCookie(cookieName, session.Secret, int(session.Expires.Sub(session.Created).Seconds()))
	r.who = &session.Credential
}

func (s *server) attempt(r *request, name, password, code string) auth.Attempt {
	t := auth.Attempt{Name: name, Password: password, Code: code, From: s.clientAddress(r)}
	r.detail = "from " + t.From
	return t
}

type session struct {
	Name string `json:"name"`
	auth.Access
	Password  bool `json:"has_password" doc:"False for a token, a link or single sign-on"`
	Codes     bool `json:"one_time_codes"`
	Simulated bool `json:"simulated" doc:"True in the demo"`
}

func (s *server) getSession(r *request, _ none) (answer session, err error) {
	var user auth.User
	if r.who.Kind == auth.Session {
		user, err = s.Accounts.User(r.Context(), r.who.Name)
	}
	return session{r.who.Name, r.who.Access, user.PasswordHash != "", user.Codes, s.Simulated}, err
}

func (s *server) signOut(r *request, _ none) (none, error) {
	if r.who.Kind != auth.Session {
		return none{}, badRequest("a token has no session to end; an admin can delete the token")
	}
	r.setCookie(cookieName, "", -1)
	return none{}, s.Store.Revoke(r.Context(), auth.Session, r.who.ID)
}

func (s *server) signIn(r *request, in body[struct{ Name, Password, Code string }]) (session, error) {
	opened, err := s.Accounts.SignIn(r.Context(), s.attempt(r, in.Body.Name, in.Body.Password, in.Body.Code))
	if refused, ok := errors.AsType[*auth.Refusal](err); ok && refused.Reason == auth.Unproven {
		// A name that is nobody's may be a password typed in the wrong box.
		s.auditRefusal(r, cmp.Or(opened.Name, "(no such user)"), http.StatusUnauthorized)
	}
	if err != nil {
		return session{}, err
	}
	r.enter(opened)
	return s.getSession(r, none{})
}

func (s *server) createFirstAdmin(r *request, in body[struct{ Key, Name, Password string }]) (session, error) {
	opened, err := s.Accounts.CreateFirstAdmin(r.Context(), in.Body.Key, in.Body.Name, in.Body.Password)
	if err != nil {
		return session{}, err
	}
	r.detail = opened.Name + " as admin"
	r.enter(opened)
	return s.getSession(r, none{})
}

func (s *server) changeOwnPassword(r *request, in body[struct{ Current, Password string }]) (none, error) {
	opened, err := s.Accounts.ChangePassword(r.Context(), *r.who, s.attempt(r, "", in.Body.Current, ""), in.Body.Password)
	if err == nil {
		r.enter(opened)
	}
	return none{}, err
}

func (s *server) beginCodes(r *request, in body[struct{ Password string }]) (auth.CodeSetup, error) {
	return s.Accounts.BeginCodes(r.Context(), *r.who, s.attempt(r, "", in.Body.Password, ""))
}

func (s *server) confirmCodes(r *request, in body[struct{ Code string }]) (none, error) {
	r.detail = "from " + s.clientAddress(r)
	opened, err := s.Accounts.ConfirmCodes(r.Context(), *r.who, in.Body.Code)
	if err == nil {
		r.enter(opened)
	}
	return none{}, err
}

func (s *server) endCodes(r *request, in body[struct{ Password, Code string }]) (none, error) {
	return none{}, s.Accounts.EndCodes(r.Context(), *r.who, s.attempt(r, "", in.Body.Password, in.Body.Code))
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
		opened, err := s.Accounts.Open(r.Context(), auth.NewCredential(auth.Session, link.Name, link.Access))
		if err != nil {
			return "", err
		}
		r.enter(opened)
		s.record(r, link.Name, http.StatusSeeOther)
	}
	return redirect(rootFrom(r.Request)), err
}
