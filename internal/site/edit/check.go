package edit

import (
	"errors"
	"fmt"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/format/yaml"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Problem is a mistake in a draft, with as much of its place as is known.
type Problem struct {
	File  string `json:"file,omitempty"`
	Line  int    `json:"line,omitempty"`
	Kind  string `json:"kind,omitempty"`
	Name  string `json:"name,omitempty"`
	Key   string `json:"key,omitempty"`
	Cause string `json:"cause"`
}

func (p Problem) Error() string {
	text := p.Cause
	if p.Key != "" {
		text = p.Key + ": " + text
	}
	if p.Kind != "" {
		text = strings.TrimSpace(p.Kind+" "+p.Name) + ": " + text
	}
	return text
}

// ParseWhole reads all of a configuration, with nothing from the disk or the environment.
func ParseWhole(c wire.Config) (*site.Config, error) {
	profiles := map[string][]byte{}
	for name, text := range c.Files {
		profiles[name] = []byte(text)
	}
	return site.Parse([]byte(c.Text), site.Source{Detached: true, Profiles: profiles})
}

// Parse reads a site's configuration for its points and rules. It fails with
// site.ErrUnavailable if they depend on something that only the gateway has.
func Parse(c wire.Config) (*site.Config, error) {
	cfg, err := ParseWhole(c)
	if !errors.Is(err, site.ErrUnavailable) {
		return cfg, err
	}
	for _, key := range []string{"cloud", "modem", "sms", "data"} {
		c.Text, err = yaml.Delete(c.Text, yaml.Path{key})
		if err != nil {
			return nil, err
		}
	}
	return ParseWhole(c)
}

// Locked reports whether a site that runs c refuses every revision.
func Locked(c wire.Config) bool {
	if _, given := yaml.Get(c.Text, yaml.Path{"remote"}); !given {
		return false
	}
	cfg, err := Parse(c)
	return err == nil && !cfg.Remote
}

// Check lists the mistakes in a site's configuration that can be seen away from its gateway.
func Check(id string, c wire.Config) []Problem {
	if c.Size() > wire.MaxConfig {
		return []Problem{{Cause: fmt.Sprintf("a site file and its profiles may have %d bytes together", wire.MaxConfig)}}
	}
	found := []Problem{}
	cfg, err := ParseWhole(c)
	if err == nil && cfg.ID != id {
		found = append(found, Problem{Cause: fmt.Sprintf("this is the file of site %s, not of %s", cfg.ID, id)})
	}
	problems, ok := errors.AsType[site.Problems](err)
	if err != nil && !ok {
		found = append(found, Problem{Cause: err.Error()})
	}
	for _, p := range problems {
		if !errors.Is(site.Problems{p}, site.ErrUnavailable) {
			found = append(found, place(p))
		}
	}
	return found
}

// place gives a problem the field of the form at which it is shown.
func place(p site.Problem) Problem {
	if p.Entry.Kind == "" {
		return Problem{File: p.File, Line: p.Line, Cause: p.Cause}
	}
	if p.Key == "start" { // the block has no field of its own
		p.Key = "start.when"
	}
	return Problem{File: p.File, Line: p.Line, Kind: p.Entry.Kind, Name: p.Entry.Name, Key: p.Key, Cause: p.Detail}
}
