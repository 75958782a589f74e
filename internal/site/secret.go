package site

import (
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/textfile"
	"github.com/forewarn-ews/forewarn/internal/format/yaml"
)

// Redacted stands in a site file for a secret that was left out of it.
const Redacted = "<redacted>"

// Secrets are all that a site file keeps from the cloud.
type Secrets struct{ Cloud, SMS, PIN Secret }

// Secrets gives the values for Source.Secrets.
func (c *Config) Secrets() (s Secrets) {
	if c.Cloud != nil {
		s.Cloud = c.Cloud.Password
	}
	if c.SMS != nil {
		s.SMS = c.SMS.Password
	}
	if c.Modem != nil {
		s.PIN = c.Modem.PIN
	}
	return s
}

// lackSecret reports a secret that cannot be had, as far as the Source cares.
func (f field) lackSecret(format string, args ...any) {
	switch {
	case f.s.Detached:
	case f.s.SecretsOptional:
		f.warn(format, args...)
	default:
		f.fail(format, args...)
	}
}

// secret reads a password or a PIN. present stands in for Redacted.
func (f field) secret(present Secret) Secret {
	f.s.secret = true
	if f.set() && strings.TrimSpace(f.node.Text) == Redacted {
		if present == "" {
			f.lackSecret("is %s, but there is no present value to keep", Redacted)
		}
		return present
	}
	if text, ok := f.expand(f.lackSecret); ok {
		return Secret(text)
	}
	return ""
}

// secretFile reads a file that holds one secret.
func (f field) secretFile() (path string, _ Secret) {
	name, ok := f.filled()
	if !ok {
		return "", ""
	}
	path = f.s.abs(name)
	if f.s.Detached {
		return path, ""
	}
	raw, err := f.s.ReadFile(path)
	if err != nil {
		f.lackSecret("%q cannot be read: %v", f.node.Text, withoutPath(err))
		return path, ""
	}
	text, err := textfile.Decode(raw, yaml.MaxScalar)
	if err == nil {
		if secret := strings.TrimSpace(string(text.UTF8)); secret != "" && checkLine(secret, yaml.MaxScalar) == nil {
			return path, Secret(secret)
		}
	}
	f.reject("must hold the password alone, on one line")
	return path, ""
}
