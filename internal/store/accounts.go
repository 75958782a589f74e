package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

// scopeColumn reads and writes a scope as JSON.
type scopeColumn struct{ *auth.Scope }

func (c scopeColumn) Value() (driver.Value, error) {
	text, err := c.MarshalJSON()
	return string(text), err
}

func (c scopeColumn) Scan(value any) error { return c.UnmarshalJSON(fmt.Appendf(nil, "%s", value)) }

const userColumns = "name, role, scope, may_switch, password_hash, codes, code_secret, code_step, subject"

func userValues(u auth.User) []any {
	return []any{strings.ToLower(u.Name), u.Name, string(u.Role), scopeColumn{&u.Scope}, u.MaySwitch, u.PasswordHash, u.Codes, u.CodeSecret, u.CodeStep, u.Subject}
}

// AddUser adds a user.
func (s *Store) AddUser(ctx context.Context, u auth.User) error {
	return s.update(ctx, func(t *tx) {
		if t.exec(`INSERT INTO users (folded, `+userColumns+`, created) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) ON CONFLICT (folded) DO NOTHING`,
			append(userValues(u), u.Created.UnixMilli())...) == 0 {
			t.fail(fmt.Errorf("user %q %w", u.Name, ErrExists))
		}
	})
}

// SaveUser replaces the user of that name.
func (s *Store) SaveUser(ctx context.Context, u auth.User, endSessions bool) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`UPDATE users SET (`+userColumns+`) = ($2, $3, $4, $5, $6, $7, $8, $9, $10) WHERE folded = $1`, userValues(u)...)
		if endSessions {
			t.endSessions(u.Name)
		}
	})
}

// DeleteUser removes a user and ends the user's sessions.
func (s *Store) DeleteUser(ctx context.Context, name string) error {
	return s.update(ctx, func(t *tx) {
		t.exec(`DELETE FROM users WHERE name = $1`, name)
		t.endSessions(name)
	})
}

func (t *tx) endSessions(name string) {
	t.exec(`DELETE FROM credentials WHERE kind = $1 AND name = $2`, string(auth.Session), name)
}

// Users lists the users by name.
func (s *Store) Users(ctx context.Context) ([]auth.User, error) {
	return s.users(ctx, "ORDER BY folded")
}

// User finds one user.
func (s *Store) User(ctx context.Context, name string) (auth.User, error) {
	users, err := s.users(ctx, "WHERE folded = $1", strings.ToLower(name))
	if err != nil {
		return auth.User{}, err
	} else if len(users) == 0 {
		return auth.User{}, fmt.Errorf("user %.80q %w", name, ErrNotFound)
	}
	return users[0], nil
}

func (s *Store) users(ctx context.Context, tail string, args ...any) ([]auth.User, error) {
	users := []auth.User{}
	err := s.view(ctx, func(t *tx) {
		var (
			u       auth.User
			created int64
		)
		for range t.query(`SELECT `+userColumns+`, created FROM users `+tail, args...).
			rows(&u.Name, &u.Role, scopeColumn{&u.Scope}, &u.MaySwitch, &u.PasswordHash, &u.Codes, &u.CodeSecret, &u.CodeStep, &u.Subject, &created) {
			u.Created = time.UnixMilli(created).UTC()
			users = append(users, u)
		}
	})
	return users, err
}

// Issue stores a credential and returns its secret, which is not kept.
func (s *Store) Issue(ctx context.Context, c auth.Credential) (id int64, secret string, err error) {
	if err := c.Check(); err != nil {
		return 0, "", err
	}
	secret, hash := newSecret()
	err = s.update(ctx, func(t *tx) {
		t.exec(`DELETE FROM credentials WHERE expires BETWEEN 1 AND $1`, c.Created.UnixMilli())
		t.query(`INSERT INTO credentials (hash, kind, name, role, scope, may_switch, created, expires) VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id`,
			hash, string(c.Kind), c.Name, string(c.Role), scopeColumn{&c.Scope}, c.MaySwitch, c.Created.UnixMilli(), max(c.Expires.UnixMilli(), 0)).one(&id)
	})
	return id, secret, err
}

// Lookup finds the credential of that kind that has this secret and is still
// good at now, or returns nil.
func (s *Store) Lookup(ctx context.Context, kind auth.CredentialKind, secret string, now time.Time) (*auth.Credential, error) {
	found, err := s.credentials(ctx, kind, "AND hash = $2 AND (expires = 0 OR expires > $3)", hashSecret(secret), now.UnixMilli())
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

// Tokens lists the API tokens, oldest first.
func (s *Store) Tokens(ctx context.Context) ([]auth.Credential, error) {
	return s.credentials(ctx, auth.Token, "ORDER BY id")
}

func (s *Store) credentials(ctx context.Context, kind auth.CredentialKind, tail string, args ...any) ([]auth.Credential, error) {
	found := []auth.Credential{}
	err := s.view(ctx, func(t *tx) {
		c := auth.Credential{Kind: kind}
		var created int64
		for range t.query(`SELECT id, name, role, scope, may_switch, created FROM credentials WHERE kind = $1 `+tail, append([]any{string(kind)}, args...)...).
			rows(&c.ID, &c.Name, &c.Role, scopeColumn{&c.Scope}, &c.MaySwitch, &created) {
			c.Created = time.UnixMilli(created).UTC()
			found = append(found, c)
		}
	})
	return found, err
}

// Revoke ends a credential.
func (s *Store) Revoke(ctx context.Context, kind auth.CredentialKind, id int64) error {
	return s.update(ctx, func(t *tx) {
		if t.exec(`DELETE FROM credentials WHERE kind = $1 AND id = $2`, string(kind), id) == 0 {
			t.fail(fmt.Errorf("%s %d %w", kind, id, ErrNotFound))
		}
	})
}

// dropFromScopes keeps a later site of the same id from those who could see this one.
func (t *tx) dropFromScopes(site string) {
	for _, table := range []string{"users", "credentials"} {
		var text string
		for range t.query(`SELECT DISTINCT scope FROM ` + table).rows(&text) {
			var scope auth.Scope
			t.fail(scope.UnmarshalJSON([]byte(text)))
			if rest := scope.WithoutSite(site); !rest.Includes(scope) {
				t.exec(`UPDATE `+table+` SET scope = $2 WHERE scope = $1`, text, scopeColumn{&rest})
			}
		}
	}
}
