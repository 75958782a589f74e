// Package boxkeys tells the keys of a site file that belong to the box from
// those that belong to the site. The first say how this box reaches its cloud,
// where it keeps its data and whose updates it takes. The rest is the set-up,
// which passes from one box to the next.
package boxkeys

import (
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// Link is the keys by which a box reaches its cloud.
func Link() []yaml.Path {
	return []yaml.Path{{"cloud", "url"}, {"cloud", "password_file"}, {"cloud", "password"}, {"cloud", "ca"}}
}

// Local is the keys that only the site file may set.
func Local() []yaml.Path { return []yaml.Path{{"updates"}, {"data"}} }

// All is every key that belongs to the box.
func All() []yaml.Path { return append(Link(), Local()...) }

// sendEvery is the one key of the cloud's block that is part of the set-up.
func sendEvery() yaml.Path { return yaml.Path{"cloud", "send_every"} }

// Keep gives setup with some keys as the file of a box has them.
func Keep(setup, box string, keys []yaml.Path) (_ string, err error) {
	for _, key := range keys {
		setup, err = yaml.Copy(setup, box, key)
		if err != nil {
			return "", err
		}
	}
	return setup, nil
}

// Setup is the same for two site files that differ only in the keys of the box.
// Comments count. It is for comparing, and is no site file.
func Setup(text string) string {
	every, _ := yaml.Get(text, sendEvery())
	for _, key := range append(Local(), yaml.Path{"cloud"}) {
		if rest, err := yaml.Delete(text, key); err == nil {
			text = rest
		}
	}
	return every + "\n" + strings.TrimSpace(text)
}

// LinkOf is the same for two site files that reach the cloud alike.
func LinkOf(text string) (link string) {
	for _, key := range Link() {
		value, _ := yaml.Get(text, key)
		link += value + "\n"
	}
	return link
}

// Blank reports whether a site file names nothing to read, as enrolment writes it.
func Blank(text string) bool {
	doc, err := yaml.Read(text)
	return err == nil && len(doc.Items(yaml.Path{"buses"}))+len(doc.Items(yaml.Path{"gpio"})) == 0
}

// Secret is one that belongs to the set-up, and that the cloud is never told.
type Secret struct {
	Key      yaml.Path
	Name     string // as people are told it
	Variable string // from which a gateway takes it if its site file has none
	Of       func(*site.Secrets) *site.Secret
}

// Secrets lists them.
func Secrets() []Secret {
	return []Secret{
		{yaml.Path{"sms", "password"}, "sms.password", "FOREWARN_SMS_PASSWORD", func(s *site.Secrets) *site.Secret { return &s.SMS }},
		{yaml.Path{"modem", "pin"}, "modem.pin", "FOREWARN_SIM_PIN", func(s *site.Secrets) *site.Secret { return &s.PIN }},
	}
}

// In reports whether a site file calls for the secret.
func (s Secret) In(text string) bool {
	value, _ := yaml.Get(text, s.Key)
	return strings.TrimSpace(value) != ""
}

// Advice says how to give a box the secrets that it lacks; empty if there are none.
func Advice(lacks []string) string {
	var steps []string
	for _, s := range Secrets() {
		for _, name := range lacks {
			if name == s.Name {
				steps = append(steps, s.Name+" (set "+s.Variable+")")
			}
		}
	}
	if len(steps) == 0 {
		return ""
	}
	return "Enter again at the gateway, and restart it: " + strings.Join(steps, ", ")
}

// Transplant gives a set-up as a box can run it: with that box's own keys, and
// asking for whichever secrets the box holds.
func Transplant(setup, box string) (string, error) {
	keys := All()
	if _, set := yaml.Get(setup, sendEvery()); !set {
		keys = append(keys, sendEvery())
	}
	setup, err := Keep(setup, box, append(keys, yaml.Path{"remote"}))
	for _, s := range Secrets() {
		if err == nil && s.In(setup) && s.In(box) {
			setup, err = yaml.Copy(setup, box, s.Key)
		} else if err == nil && s.In(setup) {
			setup, err = yaml.Set(setup, s.Key, site.Redacted)
		}
	}
	return setup, err
}
