package livemodel

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
)

func (s *Service) loadStorms(ctx context.Context, now time.Time) error {
	storms, err := s.Store.Storms(ctx, store.Moment(now.UnixMilli()))
	if err == nil {
		s.storms.Store(&storms)
	}
	return err
}

// Storms lists the declared storms that have not ended.
func (s *Service) Storms(now time.Time) []store.Storm {
	return slices.DeleteFunc(append([]store.Storm{}, *s.storms.Load()...), func(storm store.Storm) bool { return !storm.Ends.Time().After(now) })
}

// Declare makes it stormy at the sites with a tag for some hours, in place of any
// storm declared for it before.
func (s *Service) Declare(ctx context.Context, tag string, hours float64, author string, now time.Time) (store.Storm, error) {
	if err := checkHours("a storm", hours); err != nil {
		return store.Storm{}, err
	}
	if !slices.ContainsFunc(s.Fleet.Vitals(), func(v fleet.Vitals) bool { return slices.Contains(s.Fleet.Tags(v.Site), tag) }) {
		return store.Storm{}, invalid("no site has the tag %.100q", tag)
	}
	ends := now.Add(time.Duration(hours * float64(time.Hour)))
	storm := store.Storm{Tag: tag, Author: author, Declared: store.Moment(now.UnixMilli()), Ends: store.Moment(ends.UnixMilli())}
	return storm, s.setStorm(ctx, storm, fmt.Sprintf("%s declared a storm for %s, expected to last %g h", author, tag, hours))
}

// EndStorm ends a declared storm before its time.
func (s *Service) EndStorm(ctx context.Context, tag, author string, now time.Time) error {
	if !slices.ContainsFunc(s.Storms(now), func(storm store.Storm) bool { return storm.Tag == tag }) {
		return fmt.Errorf("storm for the tag %.100q %w", tag, store.ErrNotFound)
	}
	at := store.Moment(now.UnixMilli())
	return s.setStorm(ctx, store.Storm{Tag: tag, Author: author, Declared: at, Ends: at}, author+" ended the storm for "+tag)
}

func (s *Service) setStorm(ctx context.Context, storm store.Storm, text string) error {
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
