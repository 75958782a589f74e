package livemodel

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/livemodel/catalog"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

func (s *Service) loadStorms(ctx context.Context, now time.Time) error {
	storms, err := s.Store.Storms(ctx, wire.Moment(now.UnixMilli()))
	if err == nil {
		s.storms.Store(&storms)
	}
	return err
}

// Storms lists the declared storms that have not ended.
func (s *Service) Storms(now time.Time) []catalog.Storm {
	return slices.DeleteFunc(append([]catalog.Storm{}, *s.storms.Load()...), func(storm catalog.Storm) bool { return !storm.Ends.Time().After(now) })
}

// Declare makes it stormy at the sites with a tag for some hours, in place of any
// storm declared for it before.
func (s *Service) Declare(ctx context.Context, tag string, hours float64, author string, now time.Time) (catalog.Storm, error) {
	if err := checkHours("a storm", hours); err != nil {
		return catalog.Storm{}, err
	}
	if !slices.ContainsFunc(s.Fleet.Vitals(), func(v fleet.Vitals) bool { return slices.Contains(s.Fleet.Tags(v.Site), tag) }) {
		return catalog.Storm{}, invalid("no site has the tag %.100q", tag)
	}
	ends := now.Add(time.Duration(hours * float64(time.Hour)))
	storm := catalog.Storm{Tag: tag, Author: author, Declared: wire.Moment(now.UnixMilli()), Ends: wire.Moment(ends.UnixMilli())}
	return storm, s.setStorm(ctx, storm, fmt.Sprintf("%s declared a storm for %s, expected to last %g h", author, tag, hours))
}

// EndStorm ends a declared storm before its time.
func (s *Service) EndStorm(ctx context.Context, tag, author string, now time.Time) error {
	if !slices.ContainsFunc(s.Storms(now), func(storm catalog.Storm) bool { return storm.Tag == tag }) {
		return fmt.Errorf("storm for the tag %.100q %w", tag, store.ErrNotFound)
	}
	at := wire.Moment(now.UnixMilli())
	return s.setStorm(ctx, catalog.Storm{Tag: tag, Author: author, Declared: at, Ends: at}, author+" ended the storm for "+tag)
}

func (s *Service) setStorm(ctx context.Context, storm catalog.Storm, text string) error {
	s.editing.Lock()
	defer s.editing.Unlock()
	if err := s.Store.SetStorm(ctx, storm); err != nil {
		return err
	}
	if err := s.loadStorms(ctx, storm.Declared.Time()); err != nil {
		return err
	}
	all := s.entries("")
	s.mu.Lock()
	for _, e := range all {
		s.hurry(e)
	}
	s.mu.Unlock()
	event, err := s.Store.Log(ctx, store.Event{T: int64(storm.Declared), Type: store.EventAction, Name: "storm", Text: text})
	if err == nil {
		s.Fleet.Announce(event)
	}
	return err
}
