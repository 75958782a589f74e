package auth

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// ExternalLifetime is how long a session from single sign-on lasts, and so how
// long a change of groups at the provider can take to count.
const ExternalLifetime = 12 * time.Hour

// Identity is someone for whom a provider vouches.
type Identity struct {
	Subject string // never changes, and is nobody else's
	Name    string
	Groups  []string
}

// Groups says what the members of each of a provider's groups may do.
type Groups map[string]Access

// Add reads a line such as "North Ops=operator,tag:north,site:se2,no-switch".
func (g Groups) Add(line string) error {
	at := strings.LastIndex(line, "=") // a group may be named like cn=ops,dc=example
	if at < 1 {
		return invalid("write it as GROUP=ROLE, and then any of ,tag:TAG ,site:SITE and ,no-switch")
	}
	group, parts := strings.TrimSpace(line[:at]), strings.Split(line[at+1:], ",")
	access, limits := Unlimited(Role(strings.TrimSpace(parts[0]))), Limits{}
	for _, part := range parts[1:] {
		switch kind, name, _ := strings.Cut(strings.TrimSpace(part), ":"); kind {
		case "tag":
			limits.Tags = append(limits.Tags, strings.TrimSpace(name))
			access.Scope = limits.Scope()
		case "site":
			limits.Sites = append(limits.Sites, strings.TrimSpace(name))
			access.Scope = limits.Scope()
		case "no-switch":
			access.MaySwitch = false
		default:
			return invalid("%.60q is none of tag:TAG, site:SITE and no-switch", part)
		}
	}
	if _, twice := g[group]; twice {
		return invalid("the group %.60q is given twice", group)
	}
	if err := access.Check(); err != nil {
		return err
	}
	g[group] = access
	return nil
}

// access gives the highest role of any of the groups, on the sites of the groups
// that have that role. A viewer of all who operates one district thus gets that
// district alone: one role must not spread to the sites of another.
func (g Groups) access(memberOf []string) (best Access, found bool) {
	for _, group := range memberOf {
		switch a, known := g[group]; {
		case !known:
		case !found || !best.Role.Includes(a.Role):
			best, found = a, true
		case a.Role != best.Role:
		default:
			best.Scope = best.Scope.union(a.Scope)
		}
	}
	// Switching needs groups that allow it on all of those sites.
	var switched Scope
	best.MaySwitch = false
	for _, group := range memberOf {
		if a := g[group]; a.Switches() {
			switched = switched.union(a.Scope)
			best.MaySwitch = switched.Includes(best.Scope)
		}
	}
	return best, found
}

// SignInAs opens a session for someone whom the provider knows. It keeps a user
// for each, whose access is set afresh every time. It never signs in to a local account.
func (a *Accounts) SignInAs(ctx context.Context, who Identity, groups Groups) (Opened, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	u, err := a.find(ctx, func(u User) bool { return u.Subject == who.Subject })
	if err != nil {
		return Opened{}, err
	}
	access, admitted := groups.access(who.Groups)
	switch known := u.Name != ""; {
	case !admitted && known:
		err = a.store.DeleteUser(ctx, u.Name)
	case known:
		changed := !u.Includes(access) || !access.Includes(u.Access)
		u.Access = access
		err = a.store.SaveUser(ctx, u, changed)
	case admitted:
		u = User{Access: access, Subject: who.Subject, Created: time.Now()}
		u.Name, err = a.freeName(ctx, who.Name)
		if err == nil {
			err = a.store.AddUser(ctx, u)
		}
	}
	if err == nil && !admitted {
		err = refuse(Forbidden, "the provider knows you, but none of your groups has access here")
	}
	if err != nil {
		return Opened{}, err
	}
	session := NewCredential(Session, u.Name, u.Access)
	session.Expires = session.Created.Add(ExternalLifetime)
	return a.Open(ctx, session)
}

// freeName numbers a name that another user has.
func (a *Accounts) freeName(ctx context.Context, wanted string) (string, error) {
	wanted = strings.TrimSpace(fmt.Sprintf("%.90s", wanted))
	if err := CheckName("the name that the provider gives", wanted); err != nil {
		return "", err
	}
	name := wanted
	for n := 2; ; n++ {
		if u, err := a.User(ctx, name); err != nil || u.Name == "" {
			return name, err
		}
		name = fmt.Sprintf("%s (%d)", wanted, n)
	}
}
