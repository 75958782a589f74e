// Package fleet holds how every site stands right now, in memory, and tells
// subscribers what changes.
package fleet

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// defaultPatience is how long a site that never said how often it speaks may
// be silent and still count as connected.
const defaultPatience = 15 * time.Minute

// parts is a set of the parts of a site's view.
type parts uint8

const (
	partLink   parts = 1 << iota // connected, last seen, backlog, revoked
	partValues                   // readings
	partStatus                   // alarms and assets
	partAbout                    // name, tags, points
	allParts   = partLink | partValues | partStatus | partAbout
)

type site struct {
	store.Site
	connected bool
	patience  time.Duration
	backlog   uint64
	ahead     *ahead
	alarms    alarm.Standing
	changed   parts

	reinstated time.Time // zero unless in this run
	arrived    time.Time // when it last connected
	clockSet   time.Time // when it last said that its clock was set
	readAt     int64     // when its last reading arrived; 0 if none has in this run
	readBefore int64     // the time of its newest reading when this run began
	longestGap int64     // between two such arrivals
}

// ahead is the alarms and states from a wire.Present. They are shown in place
// of the stored ones until the event backlog has caught up with them.
type ahead struct {
	stream string
	seq    uint64
	alarms []present.Alarm
	assets []present.Asset
}

// Fleet is safe for concurrent use.
type Fleet struct {
	mu          sync.Mutex
	sites       map[string]*site
	own         site // holds the cloud's alarms about itself
	changed     []*site
	events      []store.Event
	urgent      chan struct{}
	subscribers map[*Subscription]bool
}

// New starts from the stored sites, none of them connected.
func New(sites []store.Site) *Fleet {
	f := &Fleet{sites: map[string]*site{}, urgent: make(chan struct{}, 1), subscribers: map[*Subscription]bool{}}
	for _, s := range sites {
		loaded := &site{Site: s, patience: defaultPatience}
		loaded.trimLatest(nil)
		for _, r := range s.Latest {
			loaded.readBefore = max(loaded.readBefore, r.T)
		}
		f.sites[s.ID] = loaded
	}
	return f
}

// Add shows a site that has just been registered.
func (f *Fleet) Add(id string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sites[id] = &site{Site: store.Site{ID: id, Status: &present.Site{}, Latest: map[string]store.Reading{}}, patience: defaultPatience}
	f.mark(f.sites[id], allParts)
}

// Has reports whether the site is registered.
func (f *Fleet) Has(id string) bool { return f.with(id, func(*site) parts { return 0 }) }

// Admits reports whether the site is registered and not revoked.
func (f *Fleet) Admits(id string) (admitted bool) {
	f.with(id, func(s *site) parts {
		admitted = s.Revoked == 0
		return 0
	})
	return admitted
}

// Revoke stops admitting a site.
func (f *Fleet) Revoke(id string, now time.Time) {
	f.with(id, func(s *site) parts {
		s.Revoked, s.connected = cmp.Or(s.Revoked, now.UnixMilli()), false
		return partLink
	})
}

// Reinstate admits a site again, and reports whether it was revoked.
func (f *Fleet) Reinstate(id string, now time.Time) (was bool) {
	f.with(id, func(s *site) parts {
		was = s.Revoked != 0
		if was {
			s.Revoked, s.Retired, s.reinstated = 0, 0, now
			return allParts
		}
		return 0
	})
	return was
}

// with runs change on a site, if there is one, and notes the parts it changed.
func (f *Fleet) with(id string, change func(*site) parts) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	s := f.sites[id]
	if s != nil {
		f.mark(s, change(s))
	}
	return s != nil
}

func (f *Fleet) mark(s *site, changed parts) {
	if changed != 0 && s.Retired != 0 {
		changed |= partLink // which tells a subscriber to drop it
	}
	if s.changed == 0 && changed != 0 {
		f.changed = append(f.changed, s)
	}
	s.changed |= changed
	if changed&partStatus != 0 {
		f.hurry()
	}
}

func (f *Fleet) hurry() {
	select {
	case f.urgent <- struct{}{}:
	default:
	}
}

// SetLabels applies those of l that are set.
func (f *Fleet) SetLabels(id string, l label.Labels) {
	f.with(id, func(s *site) parts {
		s.Labels = s.Labels.With(l)
		return partAbout
	})
}

// Tagged lists the sites of each tag, in order of id.
func (f *Fleet) Tagged() map[string][]string {
	tagged := map[string][]string{}
	f.each(func(s *site) {
		for _, tag := range slices.Compact(slices.Sorted(slices.Values(s.tags()))) {
			tagged[tag] = append(tagged[tag], s.ID)
		}
	})
	return tagged
}

// Heard notes any sign of life from a site, and reports whether it was
// connected already.
func (f *Fleet) Heard(id string, now time.Time) (was bool) {
	f.with(id, func(s *site) parts {
		was, s.connected, s.Heard = s.connected, s.Revoked == 0, now.UnixMilli()
		if !was {
			s.arrived = now
		}
		return partLink
	})
	return was
}

// Connected reports whether a site is in reach.
func (f *Fleet) Connected(id string) (connected bool) {
	f.with(id, func(s *site) parts {
		connected = s.connected
		return 0
	})
	return connected
}

// Offline notes that a site has left, by its own word or its will.
func (f *Fleet) Offline(id string) {
	f.with(id, func(s *site) parts {
		s.connected = false
		return partLink
	})
}

// Hello notes a gateway's greeting. One with a backlog follows it with Present.
func (f *Fleet) Hello(id string, h *wire.Hello) {
	f.with(id, func(s *site) parts {
		if h.Quiet > 0 {
			s.patience = 2*h.Quiet + 30*time.Second
		}
		s.backlog = 0
		return partLink
	})
}

// Present shows how a site says that it stands. acked is the high-water mark
// of p.Stream.
func (f *Fleet) Present(id string, p *wire.Present, acked uint64, now time.Time) {
	a := &ahead{stream: p.Stream, seq: p.Seq}
	for _, r := range p.Records {
		if r.Alarm != nil && r.Alarm.Active && len(a.alarms) < wire.MaxPoints {
			a.alarms = append(a.alarms, present.Alarm{Name: r.Alarm.Name, Priority: r.Alarm.Priority, Text: r.Alarm.Text, Since: shownAt(r, now)})
		}
		if r.State != nil && len(a.assets) < wire.MaxPoints {
			a.assets = append(a.assets, present.Asset{Name: r.State.Asset, State: r.State.Is, Since: shownAt(r, now)})
		}
	}
	if acked >= p.Seq {
		a = nil
	}
	f.with(id, func(s *site) parts {
		s.ahead, s.backlog = a, p.Backlog
		return partLink | partStatus | s.read(p.Records, byDate, now)
	})
}

// Stored shows what a batch added to the database.
func (f *Fleet) Stored(id, stream string, r store.Receipt, now time.Time) {
	f.with(id, func(s *site) parts {
		changed := partLink | s.read(r.Stored, s.freshnessOf(r, now), now)
		s.backlog -= min(s.backlog, uint64(len(r.Stored)))
		if r.Status != nil {
			changed |= partStatus
			if slices.ContainsFunc(r.Stored, describes) {
				changed = allParts
			}
			s.Status = r.Status
		}
		if r.Alarms != nil {
			changed |= s.setAlarms(*r.Alarms)
		}
		if s.ahead != nil && (s.ahead.stream == stream && r.Acked >= s.ahead.seq || slices.ContainsFunc(r.Stored, startsAfresh)) {
			s.ahead = nil
			changed |= partStatus
		}
		return changed
	})
	f.Announce(r.Events...)
}

func describes(r wire.Record) bool    { return r.Describe != nil }
func startsAfresh(r wire.Record) bool { return r.Notice != nil && r.Notice.Fresh }

// shownAt is the record's time, or now if that cannot be right.
func shownAt(r wire.Record, now time.Time) int64 {
	if t := r.Time.UnixMilli(); store.Believable(t, now.UnixMilli()) {
		return t
	}
	return now.UnixMilli()
}

// Asset is an asset with what is needed to select and measure it.
type Asset struct {
	store.Ref
	Kind       string
	Retired    int64    // when it or its site was; 0 if neither
	Tags       []string // its site's
	Energy     string   // the point that counts its energy
	EnergyUnit string
	Place      *label.Place // its site's; nil if not known
}

// Assets lists every asset that the database holds, in order of site.
func (f *Fleet) Assets() []Asset {
	f.mu.Lock()
	defer f.mu.Unlock()
	var all []Asset
	for _, id := range slices.Sorted(maps.Keys(f.sites)) {
		s := f.sites[id]
		described := byName(s.Status.Description.Assets, func(a wire.AssetInfo) string { return a.Name })
		for _, a := range s.Status.Assets {
			info := described[a.Name]
			asset := Asset{Ref: store.Ref{Site: id, Name: a.Name}, Kind: cmp.Or(info.Kind, a.Kind), Retired: cmp.Or(a.Retired, s.Retired), Tags: s.tags(), Energy: info.Energy}
			asset.Place = s.place()
			for _, p := range s.Status.Description.Points {
				if p.Name == info.Energy {
					asset.EnergyUnit = p.Unit
				}
			}
			all = append(all, asset)
		}
	}
	return all
}

func byName[T any](list []T, name func(T) string) map[string]T {
	m := make(map[string]T, len(list))
	for _, item := range list {
		m[name(item)] = item
	}
	return m
}
