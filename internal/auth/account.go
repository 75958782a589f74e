package auth

import (
	"cmp"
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

var roles = []Role{Viewer, Operator, Admin}

// Check reports whether r is a role.
func (r Role) Check() error {
	if !slices.Contains(roles, r) {
		return invalid("role %.40q is not viewer, operator or admin", r)
	}
	return nil
}

// Includes reports whether r may do all that other may.
func (r Role) Includes(other Role) bool { return slices.Index(roles, r) >= slices.Index(roles, other) }

// Access is all that a user or token may do and see.
type Access struct {
	Role      Role  `json:"role"`
	Scope     Scope `json:"scope" doc:"Null for every site"`
	MaySwitch bool  `json:"may_switch" doc:"Whether it may switch outputs, given the role of operator or admin"`
}

// Unlimited is all that a role can have.
func Unlimited(role Role) Access { return Access{Role: role, Scope: Everything(), MaySwitch: true} }

// Switches reports whether a may switch outputs.
func (a Access) Switches() bool { return a.MaySwitch && a.Role.Includes(Operator) }

// Includes reports whether a may do and see all that other may.
func (a Access) Includes(other Access) bool {
	return a.Role.Includes(other.Role) && a.Scope.Includes(other.Scope) && (a.Switches() || !other.Switches())
}

// Check reports why a cannot be given to anyone.
func (a Access) Check() error { return cmp.Or(a.Role.Check(), a.Scope.check()) }

func (a Access) String() string {
	text := string(a.Role)
	if !a.Scope.All() {
		text += " for " + a.Scope.String()
	}
	if !a.MaySwitch && a.Role != Viewer {
		text += ", without switching"
	}
	return text
}

// User is a person who signs in. Names ignore letter case.
type User struct {
	Name string `json:"name"`
	Access
	Created      time.Time `json:"created"`
	Codes        bool      `json:"one_time_codes" doc:"Whether signing in takes a one-time code too"`
	PasswordHash string    `json:"-"`
	CodeSecret   string    `json:"-"` // in base 32; not yet confirmed unless Codes is set
	CodeStep     int64     `json:"-"` // of the last code that was accepted
	Subject      string    `json:"subject,omitempty" doc:"Who this is to the single sign-on provider; absent for a local account"`
}

// managesAll reports whether u can mend any other account, whether or not a provider is in reach.
func (u User) managesAll() bool { return u.Subject == "" && u.Includes(Unlimited(Admin)) }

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
	ID   int64          `json:"id"`
	Kind CredentialKind `json:"-"`
	Name string         `json:"name"`
	Access
	Created time.Time `json:"created"`
	Expires time.Time `json:"-"` // zero for never
}

// NewCredential lasts as long as its kind does.
func NewCredential(kind CredentialKind, name string, access Access) Credential {
	c := Credential{Kind: kind, Name: name, Access: access, Created: time.Now()}
	if kind != Token {
		c.Expires = c.Created.Add(Lifetime)
	}
	return c
}

// Author names the holder in what is stored. A token cannot pass for a user.
func (c Credential) Author() string {
	if c.Kind == Token {
		return c.Name + " (token)"
	}
	return c.Name
}
