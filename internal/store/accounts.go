package store

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

func userMissing(name string) error { return fmt.Errorf("user %.80q %w", name, ErrNotFound) }

// AddUser adds a user.
func (s *Store) AddUser(ctx context.Context, u auth.User) error {
	return s.update(ctx, func(t *tx) {
		if t.exec(`INSERT INTO users (folded, name, password_hash, role, created) VALUES ($1, $2, $3, $4, $5) ON CONFLICT (folded) DO NOTHING`,
			strings.ToLower(u.Name), u.Name, u.PasswordHash, string(u.Role), u.Created.UnixMilli()) == 0 {
			t.fail(fmt.Errorf("user %q %w", u.Name, ErrExists))
		}
	})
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
		return auth.User{}, userMissing(name)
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
		for range t.query(`SELECT name, role, created, password_hash FROM users `+tail, args...).rows(&u.Name, &u.Role, &created, &u.PasswordHash) {
			u.Created = time.UnixMilli(created).UTC()
			users = append(users, u)
		}
	})
	return users, err
}

// ChangeUser sets a user's role and password hash, each unless empty, and ends
// the user's sessions.
func (s *Store) ChangeUser(ctx context.Context, name string, role auth.Role, passwordHash string) error {
	return s.alterUser(ctx, name, `UPDATE users SET role = COALESCE(NULLIF($2, ''), role),
		password_hash = COALESCE(NULLIF($3, ''), password_hash) WHERE folded = $1`, string(role), passwordHash)
}

// DeleteUser removes a user and ends the user's sessions.
func (s *Store) DeleteUser(ctx context.Context, name string) error {
	return s.alterUser(ctx, name, `DELETE FROM users WHERE folded = $1`)
}

func (s *Store) alterUser(ctx context.Context, name, statement string, args ...any) error {
	folded := strings.ToLower(name)
	return s.update(ctx, func(t *tx) {
		var was auth.Role
		if !t.query(`SELECT name, role FROM users WHERE folded = $1`, folded).one(&name, &was) {
			t.fail(userMissing(name))
		}
		t.exec(statement, append([]any{folded}, args...)...)
		t.exec(`DELETE FROM credentials WHERE kind = $1 AND name = $2`, string(auth.Session), name)
		if was == auth.Admin && !t.query(`SELECT 1 FROM users WHERE role = $1`, string(auth.Admin)).one(new(int)) {
			t.fail(conflict("that is the last admin: make another one first"))
		}
	})
}

// Issue makes a credential and returns its secret, which is not kept.
func (s *Store) Issue(ctx context.Context, kind auth.CredentialKind, name string, role auth.Role) (id int64, secret string, err error) {
	if err := role.Check(); err != nil {
		return 0, "", err
	}
	secret, hash := newSecret()
	now, expires := time.Now().UnixMilli(), int64(0)
	if kind != auth.Token {
		expires = now + auth.Lifetime.Milliseconds()
	}
	err = s.update(ctx, func(t *tx) {
		t.exec(`DELETE FROM credentials WHERE expires BETWEEN 1 AND $1`, now)
		t.query(`INSERT INTO credentials (hash, kind, name, role, created, expires) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id`,
			hash, string(kind), name, string(role), now, expires).one(&id)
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
		for range t.query(`SELECT id, name, role, created FROM credentials WHERE kind = $1 `+tail, append([]any{string(kind)}, args...)...).
			rows(&c.ID, &c.Name, &c.Role, &created) {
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
