package fleet

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// ShowAlarms shows a change to alarms that came from no record.
func (f *Fleet) ShowAlarms(u store.AlarmUpdate) {
	f.mu.Lock()
	for _, a := range u.Sites {
		if a.Site == "" {
			f.own.setAlarms(a)
		} else if s := f.sites[a.Site]; s != nil {
			f.mark(s, s.setAlarms(a))
		}
	}
	f.mu.Unlock()
	f.Announce(u.Events...)
}

// setAlarms keeps the newer, since ingest and operators report in any order.
func (s *site) setAlarms(a alarm.Standing) parts {
	if a.Version < s.alarms.Version {
		return 0
	}
	s.alarms = a
	return partStatus
}

// alarmViews lists the gateway's active alarms and the cloud's, worst first.
func (s *site) alarmViews() []AlarmView {
	views, stored := []AlarmView{}, map[string]alarm.Occurrence{}
	for _, o := range s.alarms.Active {
		if o.Source == alarm.SourceGateway {
			stored[o.Name] = o
		} else {
			views = append(views, AlarmView{ID: o.ID, State: o.State, Source: o.Source, Name: o.Name, Priority: o.Priority, Text: o.Text, Since: new(o.Raised.Time())})
		}
	}
	alarms := s.Status.Alarms
	if s.ahead != nil {
		alarms = s.ahead.alarms
	}
	for _, a := range alarms {
		v := AlarmView{Source: alarm.SourceGateway, Name: a.Name, Priority: a.Priority, Text: a.Text, Since: new(store.Moment(a.Since).Time())}
		if o := stored[a.Name]; int64(o.Raised) == a.Since {
			v.ID, v.State = o.ID, o.State
		}
		views = append(views, v)
	}
	slices.SortFunc(views, func(a, b AlarmView) int {
		return cmp.Or(cmp.Compare(b.rank(), a.rank()), b.Since.Compare(*a.Since), cmp.Compare(a.Name, b.Name))
	})
	return views
}

// rank puts an alarm under a hold below all others.
func (v AlarmView) rank() int {
	if v.State == alarm.Shelved || v.State == alarm.Suppressed || v.State == alarm.OutOfService {
		return v.Priority.Rank() - len(wire.Priorities)
	}
	return v.Priority.Rank()
}

// Tags are a site's tags, which the caller must not change.
func (f *Fleet) Tags(id string) (tags []string) {
	f.with(id, func(s *site) parts {
		tags = s.tags()
		return 0
	})
	return tags
}

// Vitals is what the cloud's own alarms about a site are judged by. Nothing in
// it may be changed.
type Vitals struct {
	Site     string        // empty for the cloud itself
	Heard    int64         // 0 if never
	Patience time.Duration // the longest silence that is normal; 0 if it never said
	Backlog  bool          // it is sending old records
	Behind   bool          // its stored alarms and states are older than those in Present
	Present  []present.Alarm
	Health   *present.Health
	Active   []alarm.Occurrence

	Connected     time.Time     // since when; zero if it is not
	Read          int64         // when its last reading arrived; 0 if it has had none
	ReadEvery     time.Duration // the longest normal gap between readings; 0 if not known
	NothingToRead bool          // its gateway describes no point
	Twins         int64         // as in present.Site

	Revoked    bool
	Reinstated time.Time // zero unless in this run
}

func (s *site) vitals() Vitals {
	v := Vitals{Site: s.ID, Heard: s.Heard, Backlog: s.backlog > 0, Behind: s.ahead != nil, Active: s.alarms.Active,
		Revoked: s.Revoked != 0, Reinstated: s.reinstated, Read: cmp.Or(s.readAt, s.readBefore)}
	if s.patience != defaultPatience {
		v.Patience = s.patience
	}
	if s.Status != nil {
		d := s.Status.Description
		v.Health, v.Twins, v.ReadEvery = s.Status.Health, s.Status.Twins, s.readEvery()
		v.NothingToRead = d.Version != "" && d.Platform != "" && len(d.Points) == 0
	}
	if s.connected {
		v.Connected = s.arrived
	}
	if s.ahead != nil {
		v.Present = s.ahead.alarms
	}
	return v
}

// VitalsOf gives those of one site, or of the cloud itself if id is empty.
func (f *Fleet) VitalsOf(id string) Vitals {
	f.mu.Lock()
	defer f.mu.Unlock()
	if id == "" {
		return f.own.vitals()
	} else if s := f.sites[id]; s != nil {
		return s.vitals()
	}
	return Vitals{Site: id}
}

// Vitals gives those of every site, in no order.
func (f *Fleet) Vitals() []Vitals { return f.AppendVitals(nil) }

// AppendVitals is Vitals for a caller who asks often, and keeps a list for it.
func (f *Fleet) AppendVitals(all []Vitals) []Vitals {
	f.mu.Lock()
	defer f.mu.Unlock()
	all = slices.Grow(all, len(f.sites))
	for _, s := range f.sites {
		if s.Retired == 0 {
			all = append(all, s.vitals())
		}
	}
	return all
}

// CloudAlarms lists the cloud's own active alarms whose names start with prefix:
// those about itself, and about sites that are not retired.
func (f *Fleet) CloudAlarms(prefix string) (found []alarm.Occurrence) {
	f.mu.Lock()
	defer f.mu.Unlock()
	collect := func(s *site) {
		for _, o := range s.alarms.Active {
			if s.Retired == 0 && o.Source == alarm.SourceCloud && strings.HasPrefix(o.Name, prefix) {
				found = append(found, o)
			}
		}
	}
	for _, s := range f.sites {
		collect(s)
	}
	collect(&f.own)
	return found
}
