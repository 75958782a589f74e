package auth

import (
	"bytes"
	"context"
	"image/png"
	"strings"
	"time"

	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"
)

// codePeriod is RFC 6238's step in seconds, which every authenticator app assumes.
const codePeriod = 30

// CodeSetup is what an authenticator app needs.
type CodeSetup struct {
	Secret string `json:"secret" doc:"In base 32, for typing in"`
	URL    string `json:"url" doc:"An otpauth: URL"`
	QR     []byte `json:"qr" doc:"That URL as a PNG picture"`
}

// BeginCodes makes a secret, which counts only once ConfirmCodes has seen a code of it.
func (a *Accounts) BeginCodes(ctx context.Context, who Credential, t Attempt) (setup CodeSetup, err error) {
	err = a.asOwner(ctx, who, t, func(u User) error {
		if u.Codes {
			return refuse(Conflict, "one-time codes are on already; turn them off first")
		}
		key, err := totp.Generate(totp.GenerateOpts{Issuer: "Forewarn", AccountName: u.Name, Period: codePeriod})
		if err != nil {
			return err
		}
		picture, err := key.Image(240, 240)
		if err != nil {
			return err
		}
		var file bytes.Buffer
		if err := png.Encode(&file, picture); err != nil {
			return err
		}
		setup, u.CodeSecret, u.CodeStep = CodeSetup{key.Secret(), key.URL(), file.Bytes()}, key.Secret(), 0
		return a.store.SaveUser(ctx, u, false)
	})
	return setup, err
}

// ConfirmCodes turns codes on. It ends the user's sessions, and opens a new one.
func (a *Accounts) ConfirmCodes(ctx context.Context, who Credential, code string) (Opened, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	u, err := a.User(ctx, who.Name)
	if err != nil {
		return Opened{}, err
	} else if who.Kind != Session || u.Codes || u.CodeSecret == "" {
		return Opened{}, refuse(Conflict, "there are no one-time codes waiting to be confirmed")
	}
	if err := a.useCode(&u, code, Forbidden); err != nil {
		return Opened{}, err
	}
	u.Codes = true
	return a.reopen(ctx, u)
}

// EndCodes takes the password and a code.
func (a *Accounts) EndCodes(ctx context.Context, who Credential, t Attempt) error {
	return a.asOwner(ctx, who, t, func(u User) error {
		if !u.Codes {
			return refuse(Conflict, "one-time codes are off already")
		}
		if err := a.useCode(&u, t.Code, Forbidden); err != nil {
			return err
		}
		u.Codes, u.CodeSecret = false, ""
		return a.store.SaveUser(ctx, u, false)
	})
}

// useCode notes in u that a code is spent. Wrong ones count by user, from any
// address: only someone who has the password gets this far.
func (a *Accounts) useCode(u *User, code string, ifWrong Reason) error {
	now := time.Now()
	if !a.byCode.Try(u.Name, now) {
		return refuse(LockedOut, "too many wrong codes; try again in %.0f minutes", Window.Minutes())
	}
	step, ok := codeStep(u.CodeSecret, code, now)
	if !ok {
		return refuse(ifWrong, "that code is wrong; if the next is too, check the phone's clock")
	} else if step <= u.CodeStep {
		return refuse(ifWrong, "that code has been used; wait for the next")
	}
	a.byCode.Forgive(u.Name)
	u.CodeStep = step
	return nil
}

// codeStep finds the step that has this code, allowing one either way for a phone's clock.
func codeStep(secret, code string, now time.Time) (int64, bool) {
	code = strings.Join(strings.Fields(code), "") // apps show it in two halves
	for _, offset := range []int64{1, 0, -1} {
		if step := now.Unix()/codePeriod + offset; hotp.Validate(code, uint64(step), secret) {
			return step, true
		}
	}
	return 0, false
}
