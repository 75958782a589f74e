package api

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/auth/sso"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	ssoPath    = "/signin/sso"
	flowCookie = "forewarn_sso"
	flowWithin = 10 * time.Minute
)

// ssoFlow is kept by the browser while it is at the provider.
type ssoFlow struct {
	sso.Flow
	Page string // of the dashboard, to come back to
}

func (s *server) ssoCallback(r *request) string {
	if public := s.publicURL(); public.Host != "" {
		return public.String() + ssoPath + "/callback"
	}
	scheme := "http://"
	if r.encrypted() {
		scheme = "https://"
	}
	return scheme + cmp.Or(forwardedHost(r.Request), r.Host) + ssoPath + "/callback"
}

func (s *server) beginSSO(r *request, in struct {
	Page string `query:"page"`
}) (redirect, error) {
	page, flow, err := s.SSO.Begin(r.Context(), s.ssoCallback(r))
	if err != nil {
		return s.failSSO(r, "unreachable", err), nil
	}
	kept, err := json.Marshal(ssoFlow{flow, fmt.Sprintf("%.500s", in.Page)})
	r.setCookie(flowCookie, base64.RawURLEncoding.EncodeToString(kept), int(flowWithin.Seconds()))
	return redirect(page), err
}

func (s *server) finishSSO(r *request, in struct {
	State   string `query:"state"`
	Code    string `query:"code"`
	Refusal string `query:"error"`
}) (redirect, error) {
	var flow ssoFlow
	if cookie, err := r.Cookie(flowCookie); err == nil {
		kept, _ := base64.RawURLEncoding.DecodeString(cookie.Value)
		_ = json.Unmarshal(kept, &flow) // Finish refuses an empty flow
	}
	r.setCookie(flowCookie, "", -1)
	if in.Refusal != "" {
		return s.failSSO(r, "failed", fmt.Errorf("the provider answered %.100q", in.Refusal)), nil
	}
	who, err := s.SSO.Finish(r.Context(), s.ssoCallback(r), flow.Flow, in.State, in.Code)
	if err != nil {
		return s.failSSO(r, "failed", err), nil
	}
	r.detail = "from " + s.clientAddress(r)
	opened, err := s.Accounts.SignInAs(r.Context(), who, s.SSO.Groups)
	if refused, ok := errors.AsType[*auth.Refusal](err); ok && refused.Reason == auth.Forbidden {
		s.auditRefusal(r, wire.CleanText(who.Name), http.StatusForbidden)
		return s.failSSO(r, "no_group", fmt.Errorf("%.100q is in none of the groups that have access, but in %.100q", who.Name, who.Groups)), nil
	} else if err != nil {
		return s.failSSO(r, "failed", err), nil
	}
	r.enter(opened)
	r.detail += fmt.Sprintf(" as %v", opened.Access)
	s.record(r, opened.Name, http.StatusSeeOther)
	// After the way to our root, no text can name another host.
	return redirect(rootFrom(r.Request) + strings.TrimLeft(flow.Page, "/")), nil
}

// failSSO gives the sign-in page a word for what went wrong, and the log the cause.
func (s *server) failSSO(r *request, problem string, cause error) redirect {
	s.Log.Warn("single sign-on failed", "from", s.clientAddress(r), "error", cause)
	return redirect(rootFrom(r.Request) + "?sso=" + problem)
}
