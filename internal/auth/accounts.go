package auth

import (
	"cmp"
	"context"
	"crypto/subtle"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
)

// Store keeps users and credentials.
type Store interface {
	Users(ctx context.Context) ([]User, error)
	AddUser(ctx context.Context, u User) error
	SaveUser(ctx context.Context, u User, endSessions bool) error
	DeleteUser(ctx context.Context, name string) error
	Issue(ctx context.Context, c Credential) (id int64, secret string, err error)
	Tokens(ctx context.Context) ([]Credential, error)
	Revoke(ctx context.Context, kind CredentialKind, id int64) error
}

// Accounts manages users and tokens, and signs users in. Whoever manages them
// sees only those whose access their own includes, and can give no more than that.
type Accounts struct {
	store   Store
	log     *slog.Logger
	hashing chan struct{} // each password hash takes 19 MiB

	byPair, byAddress, byCode Limiter

	mu       sync.Mutex // held from reading a user to saving it or opening its session
	setupKey string     // creates the first admin; empty once there is one
}

// New takes the key that may create the first admin.
func New(ctx context.Context, store Store, setupKey string, log *slog.Logger) (*Accounts, error) {
	if has, err := HasAdmin(ctx, store); err != nil {
		return nil, err
	} else if has {
		setupKey = ""
	}
	return &Accounts{store: store, log: log, setupKey: setupKey, hashing: make(chan struct{}, 2),
		byPair: Limiter{Limit: 10}, byAddress: Limiter{Limit: 100}, byCode: Limiter{Limit: 10}}, nil
}

// HasAdmin reports whether some local user can manage every account.
func HasAdmin(ctx context.Context, store Store) (bool, error) {
	users, err := store.Users(ctx)
	if err != nil {
		return false, fmt.Errorf("load the users: %w", err)
	}
	return slices.ContainsFunc(users, User.managesAll), nil
}

// Grant is access as it is asked for. What it leaves out stays as it was; for a
// new account that is every site, and the giver's own right to switch.
type Grant struct {
	Role      Role
	Scope     GivenScope `doc:"Null for every site, which is the default"`
	MaySwitch *bool      `json:"may_switch"`
}

// GivenScope tells a scope of null from none.
type GivenScope struct{ scope *Scope }

// UnmarshalJSON is called for null too.
func (g *GivenScope) UnmarshalJSON(text []byte) error {
	g.scope = &Scope{}
	return g.scope.UnmarshalJSON(text)
}

// over applies g to some access, if the giver may give the result.
func (g Grant) over(a, giver Access) (Access, error) {
	a = Access{Role: cmp.Or(g.Role, a.Role), Scope: *cmp.Or(g.Scope.scope, &a.Scope), MaySwitch: *cmp.Or(g.MaySwitch, &a.MaySwitch)}
	if err := a.Check(); err != nil {
		return a, err
	}
	if !giver.Includes(a) {
		return a, refuse(Forbidden, "you cannot give more than you have, which is %v", giver)
	}
	return a, nil
}

func (g Grant) toNew(giver Access) (Access, error) {
	return g.over(Access{Scope: Everything(), MaySwitch: giver.MaySwitch}, giver)
}

// Users lists by name.
func (a *Accounts) Users(ctx context.Context, by Access) ([]User, error) {
	users, err := a.store.Users(ctx)
	return slices.DeleteFunc(users, func(u User) bool { return !by.Includes(u.Access) }), err
}

// User is empty if there is none of that name.
func (a *Accounts) User(ctx context.Context, name string) (User, error) {
	folded := strings.ToLower(name)
	return a.find(ctx, func(u User) bool { return strings.ToLower(u.Name) == folded })
}

func (a *Accounts) find(ctx context.Context, matches func(User) bool) (User, error) {
	users, err := a.store.Users(ctx)
	if i := slices.IndexFunc(users, matches); i >= 0 {
		return users[i], err
	}
	return User{}, err
}

func (a *Accounts) managed(ctx context.Context, by Access, name string) (User, error) {
	u, err := a.User(ctx, name)
	if err == nil && (u.Name == "" || !by.Includes(u.Access)) {
		return User{}, refuse(Unknown, "user %.80q not found", name)
	}
	return u, err
}

// AddUser adds a local account.
func (a *Accounts) AddUser(ctx context.Context, by Access, name, password string, g Grant) (User, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.addUser(ctx, by, name, password, g)
}

func (a *Accounts) addUser(ctx context.Context, by Access, name, password string, g Grant) (u User, err error) {
	u = User{Name: strings.TrimSpace(name), Created: time.Now().UTC().Truncate(time.Millisecond)}
	u.Access, err = g.toNew(by)
	if err := cmp.Or(CheckName("the name", u.Name), err); err != nil {
		return u, err
	}
	u.PasswordHash, err = a.hash(ctx, password)
	if err == nil {
		err = a.store.AddUser(ctx, u)
	}
	if err == nil && u.managesAll() {
		a.setupKey = ""
	}
	return u, err
}

// CreateFirstAdmin uses the set-up key up.
func (a *Accounts) CreateFirstAdmin(ctx context.Context, key, name, password string) (Opened, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.setupKey == "" || subtle.ConstantTimeCompare([]byte(key), []byte(a.setupKey)) != 1 {
		return Opened{}, refuse(Forbidden, "this set-up link has been used or replaced; until there is an admin, the server prints a new one each time it starts")
	}
	u, err := a.addUser(ctx, Unlimited(Admin), name, password, Grant{Role: Admin})
	if err != nil {
		return Opened{}, err
	}
	return a.Open(ctx, NewCredential(Session, u.Name, u.Access))
}

// Change is what an admin changes of a user.
type Change struct {
	Grant
	Password *string
	Codes    *bool `json:"one_time_codes" doc:"Only false: turns them off for a user who has lost the phone"`
}

// ChangeUser ends the user's sessions. A new password ends a lock-out.
func (a *Accounts) ChangeUser(ctx context.Context, by Access, name string, c Change) (User, error) {
	if c == (Change{}) {
		return User{}, c.Role.Check()
	} else if c.Codes != nil && *c.Codes {
		return User{}, invalid("users turn on one-time codes themselves, on their account's page")
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	was, err := a.managed(ctx, by, name)
	if err != nil {
		return was, err
	} else if was.Subject != "" {
		return was, refuse(Conflict, "%s signs in through the provider, whose groups decide the access", was.Name)
	}
	u := was
	u.Access, err = c.over(was.Access, by)
	if err == nil && c.Password != nil {
		u.PasswordHash, err = a.hash(ctx, *c.Password)
	}
	if err == nil && !u.managesAll() {
		err = a.checkNotLast(ctx, was)
	}
	if err != nil {
		return was, err
	}
	if c.Codes != nil {
		u.Codes, u.CodeSecret = false, ""
	}
	if err := a.store.SaveUser(ctx, u, true); err != nil {
		return was, err
	}
	if u.managesAll() {
		a.setupKey = ""
	}
	if c.Password != nil || c.Codes != nil {
		a.endLockOut(u.Name)
	}
	return u, nil
}

// DeleteUser ends the user's sessions too.
func (a *Accounts) DeleteUser(ctx context.Context, by Access, name string) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	u, err := a.managed(ctx, by, name)
	if err == nil {
		err = a.checkNotLast(ctx, u)
	}
	if err != nil {
		return err
	}
	return a.store.DeleteUser(ctx, u.Name)
}

func (a *Accounts) checkNotLast(ctx context.Context, u User) error {
	other, err := a.find(ctx, func(other User) bool { return other.managesAll() && other.Name != u.Name })
	if err == nil && u.managesAll() && other.Name == "" {
		return refuse(Conflict, "that is the last admin: make another one first")
	}
	return err
}

// Tokens lists the API tokens, oldest first.
func (a *Accounts) Tokens(ctx context.Context, by Access) ([]Credential, error) {
	tokens, err := a.store.Tokens(ctx)
	return slices.DeleteFunc(tokens, func(c Credential) bool { return !by.Includes(c.Access) }), err
}

// AddToken makes an API token.
func (a *Accounts) AddToken(ctx context.Context, by Access, name string, g Grant) (Opened, error) {
	access, err := g.toNew(by)
	if err := cmp.Or(CheckName("the name", name), err); err != nil {
		return Opened{}, err
	}
	return a.Open(ctx, NewCredential(Token, name, access))
}

// DeleteToken revokes an API token.
func (a *Accounts) DeleteToken(ctx context.Context, by Access, id int64) error {
	tokens, err := a.Tokens(ctx, by)
	if err != nil {
		return err
	} else if !slices.ContainsFunc(tokens, func(c Credential) bool { return c.ID == id }) {
		return refuse(Unknown, "token %d not found", id)
	}
	return a.store.Revoke(ctx, Token, id)
}

// Scopes gives those of the limited users and tokens, each under words that name it.
func (a *Accounts) Scopes(ctx context.Context) (map[string]*Limits, error) {
	users, err := a.store.Users(ctx)
	tokens, tokenErr := a.store.Tokens(ctx)
	scopes := map[string]*Limits{}
	for _, u := range users {
		scopes[fmt.Sprintf("the user %q", u.Name)] = u.Scope.Limits()
	}
	for _, c := range tokens {
		scopes[fmt.Sprintf("token %d, %q,", c.ID, c.Name)] = c.Scope.Limits()
	}
	maps.DeleteFunc(scopes, func(_ string, l *Limits) bool { return l == nil })
	return scopes, cmp.Or(err, tokenErr)
}

// Opened is a new credential with its secret, which is not kept.
type Opened struct {
	Credential
	Secret string
}

// Open issues a credential.
func (a *Accounts) Open(ctx context.Context, c Credential) (o Opened, err error) {
	o.Credential = c
	o.ID, o.Secret, err = a.store.Issue(ctx, c)
	return o, err
}
