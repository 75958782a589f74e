// Package config works out what a gateway runs from its site file, a revision
// from the cloud and changes by SMS. docs/reference/remote-setup.md gives the rules.
package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/site/boxkeys"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Setup is one state of a site's configuration. It never changes: Revise and
// Edit give a new one.
type Setup struct {
	Config *site.Config // with its secrets

	shared   wire.Config // without them
	file     *File
	revision string   // the ID of the one that shared comes from; empty: the site file
	closed   []string // servers that it asks for and that the site file does not allow
	edits    []Edit   // in force, at most one for each entry
	lacks    []string // secrets that it calls for and does without
}

// with checks a configuration and gives it the site's secrets. If lenient, it
// does without those that the box was never given.
func (f *File) with(shared wire.Config, revision string, edits []Edit, lenient bool) (*Setup, error) {
	cfg, err := f.parse(shared, lenient)
	if err != nil {
		return nil, err
	}
	for _, e := range edits {
		// A configuration without a password takes no commands, whatever setpw said.
		if e.Password != "" && cfg.SMS != nil && (cfg.SMS.Password != "" || f.optional) {
			cfg.SMS.Password = site.Secret(e.Password)
		}
	}
	closed := f.closeUnlisted(&cfg.Serve)
	s := &Setup{Config: cfg, closed: closed, shared: shared, file: f, revision: revision, edits: edits}
	for _, secret := range boxkeys.Secrets() {
		if lenient && secret.In(shared.Text) && *secret.Of(new(cfg.Secrets())) == "" {
			s.lacks = append(s.lacks, secret.Name)
		}
	}
	return s, nil
}

// Lacks names the secrets that s calls for and does without.
func (s *Setup) Lacks() []string { return s.lacks }

// resume gives what was stored, with the keys of the box as the file now has them.
func (f *File) resume(st stored, edits []Edit) (_ *Setup, err error) {
	shared := *st.Shared
	if st.File != f.shared.Hash() {
		keys := boxkeys.All()
		if st.Link == f.linkHash() { // a revision may have moved the site to another broker
			keys = boxkeys.Local()
		}
		shared.Text, err = boxkeys.Keep(shared.Text, f.shared.Text, keys)
		if err != nil {
			return nil, err
		}
	}
	return f.with(shared, st.Revision, edits, st.Lenient)
}

// Resolve gives what is in force at start-up, from the entries that Save gave.
// The notes tell of each stored change that no longer holds.
func (f *File) Resolve(saved map[string][]byte) (s *Setup, notes []string) {
	st, err := load(saved)
	if err != nil {
		notes = append(notes, fmt.Sprintf("The stored set-up cannot be read (%v), so the site file takes over", err))
	}
	var edits []Edit
	for _, e := range st.Edits {
		if e.Was == e.entryIn(f.Config) || e.Password != "" && f.optional && smsOf(f.Config).Password == "" {
			edits = append(edits, e)
		} else if !e.holdsIn(f.Config) {
			notes = append(notes, fmt.Sprintf("The site file has changed %s, which replaces what %s set by SMS", e.entry(), e.By))
		}
	}
	switch {
	case st.Shared == nil:
	case st.File == f.shared.Hash() || st.Setup == f.setupHash():
		s, err = f.resume(st, edits)
		if err == nil {
			return s, notes
		}
		notes = append(notes, fmt.Sprintf("The stored set-up no longer passes its checks, so the site file takes over: %v", err))
	case st.Revision != "":
		notes = append(notes, "The site file has been edited, so it takes over from the revision that the cloud sent")
	}
	s = &Setup{Config: f.Config, shared: f.shared, file: f}
	for _, e := range edits {
		if next, err := s.Edit(e); err == nil {
			s = next
		} else {
			notes = append(notes, fmt.Sprintf("What %s set by SMS for %s is dropped: %v", e.By, e.entry(), err))
		}
	}
	return s, notes
}

// Revise checks a revision whose author started from s. Changes by SMS that it
// leaves as they are stay in force as such; its author has seen the others go.
func (s *Setup) Revise(r *wire.Revision) (*Setup, error) {
	lenient := r.Takeover || len(s.lacks) > 0
	if err := s.file.admit(r.Config, lenient); err != nil {
		return nil, err
	}
	next, err := s.file.with(r.Config, r.ID, s.edits, lenient)
	if err != nil {
		return nil, err
	}
	switch was, is := s.Config, next.Config; {
	case is.ID != was.ID:
		return nil, errors.New("site: the id can only be changed at the site")
	case is.Data != was.Data:
		return nil, errors.New("data: the folder can only be changed at the site")
	case is.Cloud == nil:
		return nil, errors.New("cloud: without this section the site would be cut off")
	case !is.Remote:
		return nil, errors.New("remote: it can only be switched off at the site")
	case is.Updates != nil && !reflect.DeepEqual(is.Updates, s.file.Config.Updates):
		return nil, errors.New("updates: the keys and the trial can only be changed at the site")
	}
	// A new box takes over all the rest, and is not held up by this afterwards.
	for _, server := range next.closed {
		if !r.Takeover && !slices.Contains(s.closed, server) {
			return nil, errors.New(onlyAtTheSite(server))
		}
	}
	next.edits = slices.DeleteFunc(slices.Clone(s.edits), func(e Edit) bool { return e.Password == "" && !e.holdsIn(next.Config) })
	return next, nil
}

// Differences says, a line for each, what is in force besides the site file.
func (s *Setup) Differences() (lines []string) {
	if s.revision != "" {
		lines = append(lines, "A revision from the cloud is in force in place of the site file, until that is edited")
	}
	for _, server := range s.closed {
		lines = append(lines, "Not in force: "+onlyAtTheSite(server))
	}
	for _, e := range s.edits {
		lines = append(lines, fmt.Sprintf("A change by SMS from %s is in force: %s", e.By, e.Summary()))
	}
	return lines
}

// Updates is what the site file itself says of updates, whatever else is in
// force: the cloud must never choose whose code runs here.
func (s *Setup) Updates() site.Updates { return *cmp.Or(s.file.Config.Updates, &site.Updates{}) }

// Hash is what a revision that starts from s has as its Base.
func (s *Setup) Hash() string { return s.shared.Hash() }

// Shared is the configuration without its secrets, or why the cloud cannot have it.
func (s *Setup) Shared() (*wire.Config, error) {
	if s.file.private != nil {
		return nil, s.file.private
	}
	// A record that no message can hold would block its stream for good.
	if text, _ := json.Marshal(s.shared); s.shared.Size() > wire.MaxConfig || len(text) > wire.MaxMessage*7/8 {
		return nil, fmt.Errorf("with its profiles it is over the limit of %d bytes", wire.MaxConfig)
	}
	return new(s.shared), nil
}
