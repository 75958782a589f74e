package site

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// The With methods return a changed copy, checked as the file would be. The
// copy shares whatever did not change, so neither may be modified.

// WithPort changes a port that the site already has. An empty text keeps the
// present one.
func (c *Config) WithPort(number int, enabled, activeHigh bool, raised, restored string) (*Config, error) {
	i := slices.IndexFunc(c.Ports, func(p Port) bool { return p.Number == number })
	if i < 0 {
		return nil, fmt.Errorf("the site has no port %d", number)
	}
	raised, restored = strings.TrimSpace(raised), strings.TrimSpace(restored)
	if err := cmp.Or(checkLine(raised, wire.MaxText), checkLine(restored, wire.MaxText)); err != nil {
		return nil, fmt.Errorf("a text %w", err)
	}
	next := *c
	next.Ports = slices.Clone(c.Ports)
	p := &next.Ports[i]
	p.Enabled, p.ActiveHigh = enabled, activeHigh
	p.Raised, p.Restored = cmp.Or(raised, p.Raised), cmp.Or(restored, p.Restored)
	return &next, nil
}

// WithPhonebook replaces the phonebook. A number given twice is kept once.
func (c *Config) WithPhonebook(numbers []string) (*Config, error) {
	if len(numbers) > maxPhonebook {
		return nil, fmt.Errorf("the phonebook may have at most %d numbers", maxPhonebook)
	}
	var book []string
	for _, text := range numbers {
		number, ok := plainNumber(text)
		if !ok {
			return nil, fmt.Errorf("%.30q %s", text, notANumber)
		}
		if !slices.Contains(book, number) {
			book = append(book, number)
		}
	}
	return c.withSMS(func(s *SMS) { s.Phonebook = book })
}

// WithSMSPassword replaces the password of SMS commands.
func (c *Config) WithSMSPassword(password Secret) (*Config, error) {
	text := string(password)
	if text == "" || text == Redacted || strings.ContainsFunc(text, unicode.IsSpace) || checkLine(text, maxScalar) != nil {
		return nil, errors.New("the password must be one word")
	}
	return c.withSMS(func(s *SMS) { s.Password = password })
}

func (c *Config) withSMS(change func(*SMS)) (*Config, error) {
	if c.SMS == nil {
		return nil, errors.New(`the site file has no "sms" section`)
	}
	next := *c
	next.SMS = new(*c.SMS)
	change(next.SMS)
	return &next, nil
}
