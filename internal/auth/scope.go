package auth

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const maxLimits = 1000

// Scope says which sites someone may see: all of them, or those that it names
// and those that have one of its tags. The zero value allows nothing.
type Scope struct {
	all         bool
	tags, sites []string // sorted
}

// Limits is a limited Scope as the API and the database spell it.
type Limits struct {
	Tags  []string `json:"tags" doc:"Every site that has one of these tags"`
	Sites []string `json:"sites" doc:"And these sites"`
}

// Everything allows every site, and what belongs to the cloud itself.
func Everything() Scope { return Scope{all: true} }

// OnlySites allows these sites and no other.
func OnlySites(ids ...string) Scope { return (&Limits{Sites: ids}).Scope() }

// Scope allows what l lists. A nil l is no limit.
func (l *Limits) Scope() Scope {
	if l == nil {
		return Everything()
	}
	return Scope{tags: slices.Compact(slices.Sorted(slices.Values(l.Tags))), sites: slices.Compact(slices.Sorted(slices.Values(l.Sites)))}
}

// Limits is nil for Everything.
func (s Scope) Limits() *Limits {
	if s.all {
		return nil
	}
	return &Limits{Tags: append([]string{}, s.tags...), Sites: append([]string{}, s.sites...)}
}

// All reports whether s is Everything.
func (s Scope) All() bool { return s.all }

// Sites lists those that s names, in order. The caller must not change it.
func (s Scope) Sites() []string { return s.sites }

// Allows reports whether s covers a site that has these tags now.
func (s Scope) Allows(site string, tags []string) bool {
	return s.all || has(s.sites, site) || slices.ContainsFunc(tags, s.HasTag)
}

// HasTag reports whether s covers every site with the tag, whichever they are.
func (s Scope) HasTag(tag string) bool { return s.all || has(s.tags, tag) }

// Includes reports whether s covers all that other does, however sites are tagged.
func (s Scope) Includes(other Scope) bool {
	return s.all || !other.all && hasAll(s.tags, other.tags) && hasAll(s.sites, other.sites)
}

func (s Scope) union(other Scope) Scope {
	if s.all || other.all {
		return Everything()
	}
	return (&Limits{Tags: slices.Concat(s.tags, other.tags), Sites: slices.Concat(s.sites, other.sites)}).Scope()
}

// WithoutSite no longer names a site.
func (s Scope) WithoutSite(site string) Scope {
	s.sites = slices.DeleteFunc(slices.Clone(s.sites), func(other string) bool { return other == site })
	return s
}

func (s Scope) check() error {
	if len(s.tags)+len(s.sites) > maxLimits {
		return invalid("a scope lists up to %d tags and sites; give the sites a tag", maxLimits)
	}
	for _, name := range slices.Concat(s.tags, s.sites) {
		if err := CheckName("a tag or site of the scope", name); err != nil {
			return err
		}
	}
	return nil
}

// Key is the same for equal scopes, and differs otherwise.
func (s Scope) Key() string { return fmt.Sprintf("%t%q%q", s.all, s.tags, s.sites) }

func (s Scope) String() string {
	var parts []string
	for _, tag := range s.tags {
		parts = append(parts, "tag "+tag)
	}
	for _, site := range s.sites {
		parts = append(parts, "site "+site)
	}
	switch {
	case s.all:
		return "every site"
	case len(parts) == 0:
		return "no site"
	}
	return strings.Join(parts, ", ")
}

// MarshalJSON writes the Limits, which for Everything is null.
func (s Scope) MarshalJSON() ([]byte, error) { return json.Marshal(s.Limits()) }

// UnmarshalJSON refuses a misspelt key, which would change what is allowed.
func (s *Scope) UnmarshalJSON(text []byte) error {
	var limits *Limits
	d := json.NewDecoder(bytes.NewReader(text))
	d.DisallowUnknownFields()
	if err := d.Decode(&limits); err != nil {
		return errors.New(`a scope is null, or an object such as {"tags": ["north"], "sites": ["se2"]}`)
	}
	*s = limits.Scope()
	return nil
}

func has(sorted []string, item string) bool {
	_, found := slices.BinarySearch(sorted, item)
	return found
}

func hasAll(sorted, items []string) bool {
	return !slices.ContainsFunc(items, func(item string) bool { return !has(sorted, item) })
}
