package auth

import (
	"cmp"
	"context"
	"strings"
	"time"
)

// Attempt is what someone offers as proof of being a user.
type Attempt struct {
	Name, Password, Code string
	From                 string // the client's address
}

// Counting a name per address keeps a stranger from locking its owner out.
func (t Attempt) pair() string { return t.From + " " + strings.ToLower(t.Name) }

func (a *Accounts) endLockOut(name string) {
	a.byPair.Reset(func(pair string) bool { return strings.SplitN(pair, " ", 2)[1] == strings.ToLower(name) })
	a.byCode.Reset(func(key string) bool { return key == name })
}

// withRoom runs a password hash when there is memory for it, unless ctx ends first.
func (a *Accounts) withRoom(ctx context.Context, hash func()) error {
	select {
	case a.hashing <- struct{}{}:
		defer func() { <-a.hashing }()
		hash()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (a *Accounts) hash(ctx context.Context, password string) (hash string, err error) {
	if err := CheckPassword(password); err != nil {
		return "", invalid("%v", err)
	}
	err = a.withRoom(ctx, func() { hash = Hash(password) })
	return hash, err
}

// tryPassword checks a password, unless there have been too many wrong ones.
// The user is empty if there is none of that name.
func (a *Accounts) tryPassword(ctx context.Context, t Attempt) (u User, matches bool, err error) {
	if now := time.Now(); !a.byPair.Try(t.pair(), now) || !a.byAddress.Try(t.From, now) {
		return u, false, refuse(LockedOut, "too many wrong passwords; try again in %.0f minutes", Window.Minutes())
	}
	u, err = a.User(ctx, t.Name)
	if err == nil {
		err = a.withRoom(ctx, func() { matches = Matches(u.PasswordHash, t.Password) })
	}
	if matches {
		a.byPair.Forgive(t.pair())
		a.byAddress.Forgive(t.From)
	} else if err == nil {
		a.log.Warn("wrong name or password", "from", t.From)
	}
	return u, matches, err
}

// current calls act with the user as it stands now and stays meanwhile, since
// an admin may have changed it while its password was being checked.
func (a *Accounts) current(ctx context.Context, checked User, act func(User) error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	u, err := a.User(ctx, checked.Name)
	if err != nil {
		return err
	} else if u.PasswordHash != checked.PasswordHash {
		return errWrongPassword
	}
	return act(u)
}

var errWrongPassword = refuse(Unproven, "wrong name or password")

// SignIn opens a session. If it fails, the session has only the user's name, if there is such a user.
func (a *Accounts) SignIn(ctx context.Context, t Attempt) (session Opened, err error) {
	t.Name = strings.TrimSpace(t.Name)
	if err := CheckName("the name", t.Name); err != nil {
		return session, err
	}
	checked, matches, err := a.tryPassword(ctx, t)
	session.Name = checked.Name
	if err != nil || !matches {
		return session, cmp.Or(err, errWrongPassword)
	}
	err = a.current(ctx, checked, func(u User) error {
		if u.Codes && t.Code == "" {
			return refuse(NeedsCode, "give the one-time code from your authenticator app too")
		} else if u.Codes {
			if err := a.useCode(&u, t.Code, Unproven); err != nil {
				return err
			}
			if err := a.store.SaveUser(ctx, u, false); err != nil {
				return err
			}
		}
		session, err = a.Open(ctx, NewCredential(Session, u.Name, u.Access))
		return err
	})
	return session, err
}

// asOwner calls act with a signed-in user who has given the password again.
func (a *Accounts) asOwner(ctx context.Context, who Credential, t Attempt, act func(User) error) error {
	if who.Kind != Session {
		return invalid("a token has no password")
	}
	t.Name = who.Name
	u, matches, err := a.tryPassword(ctx, t)
	switch {
	case err != nil:
		return err
	case u.Name == "":
		return invalid("you signed in by a link, and have no password")
	case u.Subject != "":
		return invalid("you sign in through the provider, and have no password here")
	case !matches:
		return refuse(Forbidden, "that is not your present password")
	}
	return a.current(ctx, u, act)
}

// reopen saves a user, ends its sessions and opens a new one.
func (a *Accounts) reopen(ctx context.Context, u User) (Opened, error) {
	if err := a.store.SaveUser(ctx, u, true); err != nil {
		return Opened{}, err
	}
	return a.Open(ctx, NewCredential(Session, u.Name, u.Access))
}

// ChangePassword ends the user's sessions, and opens a new one.
func (a *Accounts) ChangePassword(ctx context.Context, who Credential, t Attempt, password string) (session Opened, err error) {
	err = a.asOwner(ctx, who, t, func(u User) error {
		u.PasswordHash, err = a.hash(ctx, password)
		if err == nil {
			session, err = a.reopen(ctx, u)
		}
		return err
	})
	return session, err
}
