package config

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site"
)

// Edit is a change by SMS: of a port, of the password, or else of the phonebook.
type Edit struct {
	By        string   `json:"by"`
	Port      *Port    `json:"port,omitempty"`
	Password  string   `json:"password,omitempty"`
	Phonebook []string `json:"phonebook,omitempty"`
	// Was is a hash of what the site file said about the entry at the time.
	// Setup.Edit fills it in.
	Was string `json:"was"`
}

// Port is what an SMS can change of a port. An empty text is left as it is.
type Port struct {
	Number     int    `json:"number"`
	Enabled    bool   `json:"enabled"`
	ActiveHigh bool   `json:"active_high"`
	Raised     string `json:"raised,omitempty"`
	Restored   string `json:"restored,omitempty"`
}

func (p *Port) level() string {
	if p.ActiveHigh {
		return "high"
	}
	return "low"
}

func (p *Port) indexIn(cfg *site.Config) int {
	return slices.IndexFunc(cfg.Ports, func(q site.Port) bool { return q.Number == p.Number })
}

func smsOf(cfg *site.Config) *site.SMS { return cmp.Or(cfg.SMS, &site.SMS{}) }

// entry names what e changes.
func (e Edit) entry() string {
	switch {
	case e.Port != nil:
		return "port " + strconv.Itoa(e.Port.Number)
	case e.Password != "":
		return "the SMS password"
	}
	return "the phonebook"
}

// Summary is for people, and never holds the password.
func (e Edit) Summary() string {
	switch p := e.Port; {
	case p != nil && !p.Enabled:
		return e.entry() + " is disabled"
	case p != nil && p.Raised != "":
		return fmt.Sprintf("%s is active %s, %q", e.entry(), p.level(), p.Raised)
	case p != nil:
		return e.entry() + " is active " + p.level()
	case e.Password != "":
		return e.entry() + " is changed"
	}
	return e.entry() + " is " + cmp.Or(strings.Join(e.Phonebook, ", "), "empty")
}

// entryIn is a hash of what cfg says about e's entry.
func (e Edit) entryIn(cfg *site.Config) string {
	var says []any
	switch {
	case e.Port != nil:
		if i := e.Port.indexIn(cfg); i >= 0 {
			p := cfg.Ports[i]
			says = []any{p.Point, p.Enabled, p.ActiveHigh, p.Raised, p.Restored}
		}
	case e.Password != "":
		says = []any{string(smsOf(cfg).Password)}
	default:
		says = []any{strings.Join(slices.Sorted(slices.Values(smsOf(cfg).Phonebook)), " ")}
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendln(nil, says...)))
}

// holdsIn reports whether cfg says what e asks for.
func (e Edit) holdsIn(cfg *site.Config) bool {
	switch want := e.Port; {
	case want != nil && want.indexIn(cfg) < 0:
		return false
	case want != nil:
		p := cfg.Ports[want.indexIn(cfg)]
		return p.Enabled == want.Enabled && p.ActiveHigh == want.ActiveHigh &&
			p.Raised == cmp.Or(want.Raised, p.Raised) && p.Restored == cmp.Or(want.Restored, p.Restored)
	case e.Password != "":
		return string(smsOf(cfg).Password) == e.Password
	}
	return slices.Equal(smsOf(cfg).Phonebook, e.Phonebook)
}

// Edit gives s with e in force. Its errors are short, to be sent as a text.
func (s *Setup) Edit(e Edit) (*Setup, error) {
	if e.Password != "" {
		if _, err := s.Config.WithSMSPassword(site.Secret(e.Password)); err != nil {
			return nil, err
		}
	}
	e.Was = e.entryIn(s.file.Config)
	edits := slices.Clone(s.edits)
	i := slices.IndexFunc(edits, func(old Edit) bool { return old.entry() == e.entry() })
	if e.Port != nil {
		port, old := *e.Port, &Port{}
		if i >= 0 {
			old = edits[i].Port
		}
		port.Raised, port.Restored = cmp.Or(strings.TrimSpace(port.Raised), old.Raised), cmp.Or(strings.TrimSpace(port.Restored), old.Restored)
		e.Port = &port
	}
	if i >= 0 {
		edits = slices.Delete(edits, i, i+1)
	}
	shared := s.shared
	var err error
	shared.Text, err = e.writeTo(shared.Text, s.Config)
	if err != nil {
		return nil, err
	}
	next, err := s.file.with(shared, s.revision, append(edits, e), len(s.lacks) > 0)
	if problems, ok := errors.AsType[site.Problems](err); ok {
		return nil, errors.New(problems[0].Cause)
	} else if err != nil {
		return nil, err
	}
	if !e.holdsIn(next.Config) {
		return nil, fmt.Errorf("%s cannot be set in this configuration", e.entry())
	}
	return next, nil
}

// writeTo changes the text that cfg was read from, no more than is needed.
func (e Edit) writeTo(text string, cfg *site.Config) (_ string, err error) {
	switch {
	case e.Password != "" || e.holdsIn(cfg):
		return text, nil
	case e.Port == nil:
		return yaml.SetList(text, yaml.Path{"sms", "phonebook"}, e.Phonebook)
	}
	i := e.Port.indexIn(cfg)
	if i < 0 {
		return "", fmt.Errorf("the site has no %s", e.entry())
	}
	set := func(differs bool, key, value string) {
		if differs && value != "" && err == nil {
			// A text must stay a text, and not name a variable.
			text, err = yaml.Set(text, yaml.Path{"ports", i, key}, strings.ReplaceAll(value, "${", "$${"))
		}
	}
	was, is := cfg.Ports[i], e.Port
	set(was.Enabled != is.Enabled, "enabled", strconv.FormatBool(is.Enabled))
	set(was.ActiveHigh != is.ActiveHigh, "active", is.level())
	set(was.Raised != is.Raised, "raised", is.Raised)
	set(was.Restored != is.Restored, "restored", is.Restored)
	return text, err
}
