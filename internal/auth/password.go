// Package auth decides who may do and see what: accounts, roles and scopes.
package auth

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"
)

// Bounds on a password, in characters.
const (
	MinPassword = 10
	MaxPassword = 1000
)

// The Argon2id cost of a new hash. Each hash names its own, so these can rise.
const (
	memoryKiB = 19 * 1024
	passes    = 2
	costs     = "m=%d,t=%d,p=1"
)

var b64 = base64.RawStdEncoding

// CheckPassword reports why a password may not be chosen.
func CheckPassword(password string) error {
	if n := utf8.RuneCountInString(password); n < MinPassword || n > MaxPassword {
		return fmt.Errorf("a password needs %d to %d characters", MinPassword, MaxPassword)
	}
	return nil
}

// Hash gives the password's Argon2id hash in the PHC string form.
func Hash(password string) string {
	salt := make([]byte, 16)
	rand.Read(salt)
	return fmt.Sprintf("$argon2id$v=19$"+costs+"$%s$%s", memoryKiB, passes, b64.EncodeToString(salt), derive(password, salt, memoryKiB, passes))
}

// Matches reports whether password is the one behind hash. With an empty hash
// it takes as long to say no, which hides whether a user exists.
func Matches(hash, password string) bool {
	var memory, time uint32
	if fields := strings.Split(hash, "$"); len(fields) == 6 {
		_, costErr := fmt.Sscanf(fields[3], costs, &memory, &time)
		if salt, err := b64.DecodeString(fields[4]); err == nil && costErr == nil && time > 0 {
			return subtle.ConstantTimeCompare([]byte(derive(password, salt, memory, time)), []byte(fields[5])) == 1
		}
	}
	Hash(password)
	return false
}

// derive normalises first, since keyboards differ in how they spell an accent.
func derive(password string, salt []byte, memory, time uint32) string {
	return b64.EncodeToString(argon2.IDKey([]byte(norm.NFKC.String(password)), salt, time, memory, 1, 32))
}
