package auth

import (
	"fmt"
	"slices"
	"time"
)

// Role says what a user or token may do. Each includes those before it.
type Role string

const (
	Viewer   Role = "viewer"
	Operator Role = "operator"
	Admin    Role = "admin"
)

// Roles lists them, the lowest first.
var Roles = []Role{Viewer, Operator, Admin}

// Check reports whether r is a role.
func (r Role) Check() error {
	if !slices.Contains(Roles, r) {
		return fmt.Errorf("role %.40q is not viewer, operator or admin", r)
	}
	return nil
}

// Includes reports whether r may do all that other may.
func (r Role) Includes(other Role) bool { return slices.Index(Roles, r) >= slices.Index(Roles, other) }

// User is a person who signs in. Names ignore letter case.
type User struct {
	Name         string    `json:"name"`
	Role         Role      `json:"role"`
	Created      time.Time `json:"created"`
	PasswordHash string    `json:"-"`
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
