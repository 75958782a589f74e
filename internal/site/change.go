package site

import (
	"errors"
	"strings"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// WithSMSPassword returns a copy with another password for SMS commands,
// checked as the file's would be. The copy shares whatever did not change, so
// neither may be modified.
func (c *Config) WithSMSPassword(password Secret) (*Config, error) {
	text := string(password)
	if text == "" || text == Redacted || strings.ContainsFunc(text, unicode.IsSpace) || checkLine(text, yaml.MaxScalar) != nil {
		return nil, errors.New("the password must be one word")
	}
	if c.SMS == nil {
		return nil, errors.New(`the site file has no "sms" section`)
	}
	next := *c
	next.SMS = new(*c.SMS)
	next.SMS.Password = password
	return &next, nil
}
