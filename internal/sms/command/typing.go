package command

import (
	"crypto/sha256"
	"crypto/subtle"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Unlock checks the first word of a message against the password, in time that
// does not depend on how much of it matches, and returns the rest with single
// spaces. It forgives what a phone adds by itself: a capital first letter, and a
// comma or full stop after the word. An empty password matches nothing.
func Unlock(message, password string) (command string, ok bool) {
	word, command, _ := strings.Cut(tidy(message), " ")
	password = tidy(password)
	first, size := utf8.DecodeRuneInString(password)
	typed, match := sha256.Sum256([]byte(word)), 0
	for _, form := range []string{password, string(unicode.ToUpper(first)) + password[size:]} {
		for _, after := range []string{"", ",", "."} {
			want := sha256.Sum256([]byte(form + after))
			match |= subtle.ConstantTimeCompare(typed[:], want[:])
		}
	}
	if match == 0 || password == "" {
		return "", false
	}
	return strings.TrimLeft(command, ", "), true
}

// tidy undoes what keyboards do unasked: odd spaces, invisible direction marks,
// full-width forms, curled quotes and other scripts' commas. Joiners stay, since
// Indic and Persian spelling needs them.
func tidy(s string) string {
	s = strings.Map(func(r rune) rune {
		switch {
		case unicode.IsControl(r):
			return ' '
		case unicode.Is(unicode.Cf, r) && !unicode.Is(unicode.Join_Control, r):
			return -1
		case r >= '！' && r <= '～':
			return r - '！' + '!'
		case r == '،' || r == '、':
			return ','
		case r == '‘' || r == '’':
			return '\''
		case r == '“' || r == '”':
			return '"'
		}
		return r
	}, s)
	return strings.Join(strings.Fields(s), " ")
}

// plainDigits turns the digits of any script into 0 to 9. Unicode lays each set
// out from zero to nine, so a digit's value is its distance from the start of the run.
func plainDigits(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsDigit(r) {
			return r
		}
		zero := r
		for unicode.IsDigit(zero - 1) {
			zero--
		}
		return '0' + (r-zero)%10
	}, s)
}

// Mask hides the password wherever it stands as a word of text, in any case.
func Mask(text, password string) string {
	password = tidy(password)
	inWord := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	for i := 0; password != "" && i+len(password) <= len(text); i++ {
		end := i + len(password)
		before, _ := utf8.DecodeLastRuneInString(text[:i])
		after, _ := utf8.DecodeRuneInString(text[end:])
		if strings.EqualFold(text[i:end], password) && !inWord(before) && !inWord(after) {
			text = text[:i] + "***" + text[end:]
			i += 2
		}
	}
	return text
}
