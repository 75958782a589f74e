package auth

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Reason is why something about an account was refused.
type Reason int

const (
	Invalid   Reason = iota // the request makes no sense
	Unproven                // wrong name, password or code
	NeedsCode               // the password was right, and a one-time code must come with it
	Forbidden
	Unknown // no such account, as far as the caller may know
	Conflict
	LockedOut
)

// Refusal is an error that the caller may read.
type Refusal struct {
	Reason Reason
	Text   string
}

func (e *Refusal) Error() string { return e.Text }

func refuse(reason Reason, format string, args ...any) error {
	return &Refusal{reason, fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error { return refuse(Invalid, format, args...) }

// CheckName checks a name that a person chose.
func CheckName(what, text string) error {
	if n := utf8.RuneCountInString(text); n == 0 || n > 100 || strings.ContainsFunc(text, unicode.IsControl) || strings.TrimSpace(text) != text {
		return invalid("%s needs 1 to 100 printable characters, with no space at either end", what)
	}
	return nil
}
