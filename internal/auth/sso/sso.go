// Package sso asks an OpenID Connect provider who someone is, by the
// authorization code flow with PKCE.
package sso

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

const patience = 15 * time.Second

// Provider is where users sign in. It is asked afresh each time, so that it
// need not be in reach when the cloud starts.
type Provider struct {
	Issuer, ClientID, ClientSecret string
	Scopes                         []string // besides openid, profile and email
	GroupsClaim                    string   // a name, or a path with dots
	Groups                         auth.Groups
}

// Flow ties a provider's answer to the browser that asked, which keeps it meanwhile.
type Flow struct{ State, Nonce, Verifier string }

func (p *Provider) discover(ctx context.Context, callback string) (*oidc.Provider, *oauth2.Config, error) {
	found, err := oidc.NewProvider(ctx, p.Issuer)
	if err != nil {
		return nil, nil, fmt.Errorf("ask %s: %w", p.Issuer, err)
	}
	return found, &oauth2.Config{ClientID: p.ClientID, ClientSecret: p.ClientSecret, Endpoint: found.Endpoint(), RedirectURL: callback,
		Scopes: append([]string{oidc.ScopeOpenID, "profile", "email"}, p.Scopes...)}, nil
}

// Begin gives the provider's page, which sends the browser back to callback.
func (p *Provider) Begin(ctx context.Context, callback string) (page string, f Flow, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, client, err := p.discover(ctx, callback)
	if err != nil {
		return "", f, err
	}
	f = Flow{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	return client.AuthCodeURL(f.State, oidc.Nonce(f.Nonce), oauth2.S256ChallengeOption(f.Verifier)), f, nil
}

// Finish trades the code that came back for an identity.
func (p *Provider) Finish(ctx context.Context, callback string, f Flow, state, code string) (who auth.Identity, err error) {
	if f.State == "" || state != f.State {
		return who, errors.New("this browser did not begin that sign-in, or took too long")
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	provider, client, err := p.discover(ctx, callback)
	if err != nil {
		return who, err
	}
	tokens, err := client.Exchange(ctx, code, oauth2.VerifierOption(f.Verifier))
	if err != nil {
		return who, fmt.Errorf("trade the code: %w", err)
	}
	signed, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&oidc.Config{ClientID: p.ClientID}).Verify(ctx, signed)
	if err != nil {
		return who, fmt.Errorf("check the ID token: %w", err)
	} else if token.Nonce != f.Nonce || token.Subject == "" {
		return who, errors.New("the ID token is for another sign-in, or names nobody")
	}
	claims := map[string]any{}
	if err := token.Claims(&claims); err != nil {
		return who, err
	}
	// Some providers keep groups out of the token.
	if claim(claims, p.GroupsClaim) == nil && provider.UserInfoEndpoint() != "" {
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
		if err == nil && info.Subject == token.Subject {
			err = info.Claims(&claims)
		}
		if err != nil {
			return who, fmt.Errorf("ask for the user's groups: %w", err)
		}
	}
	names := slices.Concat(claim(claims, "preferred_username"), claim(claims, "email"), claim(claims, "name"))
	return auth.Identity{Subject: token.Issuer + " " + token.Subject, Name: cmp.Or(append(names, token.Subject)...), Groups: claim(claims, p.GroupsClaim)}, nil
}

// claim reads a string or a list of strings. A name that is no claim is tried as a path.
func claim(claims map[string]any, name string) (texts []string) {
	switch value := claims[name].(type) {
	case string:
		return []string{value}
	case []any:
		for _, item := range value {
			if text, ok := item.(string); ok {
				texts = append(texts, text)
			}
		}
		return texts
	}
	first, rest, _ := strings.Cut(name, ".")
	if inner, ok := claims[first].(map[string]any); ok {
		return claim(inner, rest)
	}
	return nil
}
