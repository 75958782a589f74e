// Package label is what people say of a site in the cloud: its name, tags,
// place and details. They take the place of what its gateway describes.
package label

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // sites' zones, on a machine that has none
	"unicode"
	"unicode/utf8"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Bounds on a site's details.
const (
	MaxDetails = 50
	maxDetail  = 500 // characters in one
)

// Labels are set in the cloud. Nil means not set, or in a change, not changed.
type Labels struct {
	Name     *string            `json:"name"`
	Tags     *[]string          `json:"tags"`
	Timezone *string            `json:"timezone" doc:"Empty goes back to the gateway's"`
	Place    *Place             `json:"place" doc:"0, 0 goes back to the gateway's"`
	Details  *map[string]string `json:"details" doc:"Such as owner, village and rating. They replace those that it had"`
}

// Place is where a site is, in degrees north and east.
type Place struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

// With gives l with those of change that are set.
func (l Labels) With(change Labels) Labels {
	return Labels{
		Name: cmp.Or(change.Name, l.Name), Tags: cmp.Or(change.Tags, l.Tags), Timezone: cmp.Or(change.Timezone, l.Timezone),
		Place: cmp.Or(change.Place, l.Place), Details: cmp.Or(change.Details, l.Details),
	}
}

// CheckText refuses what cannot be a name or a tag.
func CheckText(what, text string) error {
	if n := utf8.RuneCountInString(text); n == 0 || n > 100 || strings.ContainsFunc(text, unicode.IsControl) || strings.TrimSpace(text) != text {
		return fmt.Errorf("%s needs 1 to 100 printable characters, with no space at either end", what)
	}
	return nil
}

// Check gives the first mistake in those that are set.
func (l Labels) Check() error {
	var errs []error
	if l.Name != nil && *l.Name != "" {
		errs = append(errs, CheckText("the name", *l.Name))
	}
	if l.Tags != nil {
		if len(*l.Tags) > wire.MaxTags {
			return fmt.Errorf("a site has up to %d tags", wire.MaxTags)
		}
		for _, tag := range *l.Tags {
			errs = append(errs, CheckText("a tag", tag))
		}
	}
	if l.Timezone != nil {
		if _, err := time.LoadLocation(*l.Timezone); err != nil || *l.Timezone == "Local" {
			errs = append(errs, fmt.Errorf("%.60q is no time zone; write one such as Asia/Kolkata", *l.Timezone))
		}
	}
	if p := l.Place; p != nil && !(math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180) {
		errs = append(errs, errors.New("a place needs a latitude from -90 to 90 and a longitude from -180 to 180"))
	}
	if l.Details != nil {
		errs = append(errs, checkDetails(*l.Details))
	}
	return cmp.Or(errs...)
}

func checkDetails(details map[string]string) error {
	if len(details) > MaxDetails {
		return fmt.Errorf("a site has up to %d details", MaxDetails)
	}
	for _, name := range slices.Sorted(maps.Keys(details)) {
		if err := CheckText("the name of a detail", name); err != nil {
			return err
		}
		if utf8.RuneCountInString(details[name]) > maxDetail {
			return fmt.Errorf("the detail %q may have %d characters", name, maxDetail)
		}
	}
	return nil
}
