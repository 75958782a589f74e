package fleet

import (
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// Resolve puts the sites that have a scope's tags now in place of those tags.
// The store needs that, since it goes only by the sites that a scope names.
func (f *Fleet) Resolve(scope auth.Scope) auth.Scope {
	if scope.All() {
		return scope
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return auth.OnlySites(f.within(scope)...)
}

func (f *Fleet) within(scope auth.Scope) []string {
	ids := []string{}
	for id, s := range f.sites {
		if scope.Allows(id, s.tags()) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

func setOf(ids []string) map[string]bool {
	set := make(map[string]bool, len(ids))
	for _, id := range ids {
		set[id] = true
	}
	return set
}

type audienceKey struct {
	form  Form
	scope string
}

// audience is the subscribers who share their messages, in one round of sending.
// What follows needs the fleet's lock.
type audience struct {
	form     Form
	scope    auth.Scope
	readers  []*Subscription
	change   message
	news     bool // change has a site or an event
	shrunk   bool // a site that was shown has left the scope
	snapshot message
}

// audiences begins each one's message with the waiting events that it may see.
func (f *Fleet) audiences(now time.Time) map[audienceKey]*audience {
	all := map[audienceKey]*audience{}
	for sub := range f.subscribers {
		if all[sub.audience] == nil {
			events := slices.DeleteFunc(append([]store.Event{}, f.events...), func(e store.Event) bool {
				s := f.sites[e.Site]
				return !sub.scope.All() && (s == nil || !sub.scope.Allows(s.ID, s.tags()))
			})
			events = fairShare(events, maxEvents)
			all[sub.audience] = &audience{form: sub.form, scope: sub.scope, news: len(events) > 0,
				change: sub.form.message(header{Type: "change", Now: now.UTC(), Events: events})}
		}
		all[sub.audience].readers = append(all[sub.audience].readers, sub)
	}
	return all
}

// tell adds what changed at a site, or all of one that has entered the scope.
func (a *audience) tell(s *site) {
	changed, allowed := s.changed, a.scope.Allows(s.ID, s.tags())
	if !a.scope.All() && changed&partAbout != 0 { // its tags may have changed
		for _, sub := range a.readers {
			if allowed && !sub.shown[s.ID] {
				changed, sub.shown[s.ID] = allParts, true
			}
			a.shrunk = a.shrunk || !allowed && sub.shown[s.ID]
		}
	}
	if allowed {
		a.change.add(s, changed)
		a.news = true
	}
}

// takeBack makes a new snapshot if a site has left the scope, since a change cannot remove one.
func (f *Fleet) takeBack(a *audience, now time.Time) {
	if !a.shrunk {
		return
	}
	ids := f.within(a.scope)
	a.snapshot = a.form.message(header{Type: "snapshot", Now: now.UTC()})
	for _, id := range ids {
		if f.sites[id].Retired == 0 {
			a.snapshot.add(f.sites[id], allParts)
		}
	}
	for _, sub := range a.readers {
		sub.shown = setOf(ids)
	}
}
