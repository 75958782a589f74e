package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Role says what a user or token may do. Each includes those before it.
type Role string

const (
	Viewer   Role = "viewer"
	Operator Role = "operator"
	Admin    Role = "admin"
)

var roles = []Role{Viewer, Operator, Admin}

// Check reports whether r is a role.
func (r Role) Check() error {
	if !slices.Contains(roles, r) {
		return fmt.Errorf("role %.40q is not viewer, operator or admin", r)
	}
	return nil
}

// Includes reports whether r may do all that other may.
func (r Role) Includes(other Role) bool { return slices.Index(roles, r) >= slices.Index(roles, other) }

// User is a person who signs in. Names ignore letter case.
type User struct {
	Name         string    `json:"name"`
	Role         Role      `json:"role"`
	Created      time.Time `json:"created"`
	PasswordHash string    `json:"-"`
}

func userMissing(name string) error { return fmt.Errorf("user %.80q %w", name, ErrNotFound) }

// AddUser adds a user.
func (s *Store) AddUser(ctx context.Context, u User) error {
	return s.update(ctx, func(t *tx) {
		if t.exec(`INSERT INTO users (folded, name, password_hash, role, created) VALUES ($1, $2, $3, $4, $5) ON CONFLICT (folded) DO NOTHING`,
			strings.ToLower(u.Name), u.Name, u.PasswordHash, string(u.Role), u.Created.UnixMilli()) == 0 {
			t.fail(fmt.Errorf("user %q %w", u.Name, ErrExists))
		}
	})
}

// Users lists the users by name.
func (s *Store) Users(ctx context.Context) ([]User, error) { return s.users(ctx, "ORDER BY folded") }

// User finds one user.
func (s *Store) User(ctx context.Context, name string) (User, error) {
	users, err := s.users(ctx, "WHERE folded = $1", strings.ToLower(name))
	if err != nil {
		return User{}, err
	} else if len(users) == 0 {
		return User{}, userMissing(name)
	}
	return users[0], nil
}

func (s *Store) users(ctx context.Context, tail string, args ...any) ([]User, error) {
	users := []User{}
	err := s.view(ctx, func(t *tx) {
		var (
			u       User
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
func (s *Store) ChangeUser(ctx context.Context, name string, role Role, passwordHash string) error {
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
		var was Role
		if !t.query(`SELECT name, role FROM users WHERE folded = $1`, folded).one(&name, &was) {
			t.fail(userMissing(name))
		}
		t.exec(statement, append([]any{folded}, args...)...)
		t.exec(`DELETE FROM credentials WHERE kind = $1 AND name = $2`, string(Session), name)
		if was == Admin && !t.query(`SELECT 1 FROM users WHERE role = $1`, string(Admin)).one(new(int)) {
			t.fail(conflict("that is the last admin: make another one first"))
		}
	})
}

// CredentialKind is what a secret was issued for.
type CredentialKind string

const (
	Token   CredentialKind = "token"   // for programs; does not expire
	Session CredentialKind = "session" // a browser's cookie
	Link    CredentialKind = "link"    // opens a session
)

// Lifetime is how long a session or a link lasts.
const Lifetime = 30 * 24 * time.Hour

// Credential is what a secret stands for.
type Credential struct {
	ID      int64          `json:"id"`
	Kind    CredentialKind `json:"-"`
	Name    string         `json:"name"`
	Role    Role           `json:"role"`
	Created time.Time      `json:"created"`
}

// Issue makes a credential and returns its secret, which is not kept.
func (s *Store) Issue(ctx context.Context, kind CredentialKind, name string, role Role) (id int64, secret string, err error) {
	if err := role.Check(); err != nil {
		return 0, "", err
	}
	secret, hash := newSecret()
	now, expires := time.Now().UnixMilli(), int64(0)
	if kind != Token {
		expires = now + Lifetime.Milliseconds()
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
func (s *Store) Lookup(ctx context.Context, kind CredentialKind, secret string, now time.Time) (*Credential, error) {
	found, err := s.credentials(ctx, kind, "AND hash = $2 AND (expires = 0 OR expires > $3)", hashSecret(secret), now.UnixMilli())
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

// Tokens lists the API tokens, oldest first.
func (s *Store) Tokens(ctx context.Context) ([]Credential, error) {
	return s.credentials(ctx, Token, "ORDER BY id")
}

func (s *Store) credentials(ctx context.Context, kind CredentialKind, tail string, args ...any) ([]Credential, error) {
	found := []Credential{}
	err := s.view(ctx, func(t *tx) {
		c := Credential{Kind: kind}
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
func (s *Store) Revoke(ctx context.Context, kind CredentialKind, id int64) error {
	return s.update(ctx, func(t *tx) {
		if t.exec(`DELETE FROM credentials WHERE kind = $1 AND id = $2`, string(kind), id) == 0 {
			t.fail(fmt.Errorf("%s %d %w", kind, id, ErrNotFound))
		}
	})
}
