package fleet

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/label"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// View is a site as the API shows it, or the parts of it that changed. It
// shares nothing that the fleet will write to.
type View struct {
	ID string `json:"id"`
	*About
	*Link
	*Status
	Values map[string]ValueView `json:"values,omitzero"`
}

// About changes only when the site is set up differently.
type About struct {
	Name     string            `json:"name"`
	Timezone string            `json:"timezone"`
	Tags     []string          `json:"tags"`
	Points   []wire.PointInfo  `json:"points"`
	Outputs  []wire.OutputInfo `json:"outputs"`
	Version  string            `json:"version"`
	Place    *label.Place      `json:"place,omitempty"`
	Details  map[string]string `json:"details,omitempty"`
	Lacks    []string          `json:"lacks,omitempty" doc:"Secrets that its set-up calls for and its gateway was never given"`

	ReadsLabels bool `json:"reads_labels,omitempty" doc:"Its gateway takes labels and named states in a set-up"`
}

// Link is the state of the site's connection.
type Link struct {
	Connected bool       `json:"connected"`
	LastSeen  *time.Time `json:"last_seen"`
	Backlog   uint64     `json:"backlog"`
	Revoked   *time.Time `json:"revoked"`
	Retired   *time.Time `json:"retired,omitempty" doc:"The live feed says no more of a site once it has said this"`
}

// Status is the active alarms, the assets' states and the gateway's health.
type Status struct {
	Alarms []AlarmView     `json:"alarms"`
	Assets []AssetView     `json:"assets"`
	Health *present.Health `json:"health"`
	Unseen *alarm.Unseen   `json:"cleared_unacknowledged" optional:"true"`

	RetiredAssets []string `json:"retired_assets,omitempty"`
}

// ValueView is a reading. V is nil if it is bad, and Quality says why.
type ValueView struct {
	V       *float64  `json:"v"`
	T       time.Time `json:"t"`
	Quality string    `json:"quality,omitempty"`
}

// AlarmView is an active alarm. It has no ID or State while it is known only
// from a wire.Present.
type AlarmView struct {
	ID       int64         `json:"id,omitempty"`
	State    string        `json:"state,omitempty" enum:"unacknowledged,acknowledged,cleared_unacknowledged,cleared,shelved,suppressed,out_of_service"`
	Source   string        `json:"source" enum:"gateway,cloud"`
	Name     string        `json:"name"`
	Priority wire.Priority `json:"priority"`
	Text     string        `json:"text"`
	Since    *time.Time    `json:"since" nullable:"false"`
}

// AssetView is an asset and its last reported state.
type AssetView struct {
	Name  string          `json:"name"`
	Kind  string          `json:"kind,omitempty"`
	State wire.AssetState `json:"state"`
	Since *time.Time      `json:"since"`
}

// Site shows one site.
func (f *Fleet) Site(id string) (v View, ok bool) {
	ok = f.with(id, func(s *site) parts {
		v = s.view(allParts)
		return 0
	})
	return v, ok
}

// Sites shows every site that is not retired, in order of id.
func (f *Fleet) Sites() []View {
	views := []View{}
	f.each(func(s *site) { views = append(views, s.view(allParts)) })
	return views
}

// each is eachEver without the retired sites.
func (f *Fleet) each(visit func(*site)) {
	f.eachEver(func(s *site) {
		if s.Retired == 0 {
			visit(s)
		}
	})
}

// eachEver visits the sites in order of id. It locks for a site at a time, so
// that a large fleet does not hold up ingest.
func (f *Fleet) eachEver(visit func(*site)) {
	f.mu.Lock()
	ids := slices.Sorted(maps.Keys(f.sites))
	f.mu.Unlock()
	for _, id := range ids {
		f.with(id, func(s *site) parts {
			visit(s)
			return 0
		})
	}
}

func (s *site) view(of parts) View {
	v := View{ID: s.ID}
	if of&partAbout != 0 {
		v.About = s.about()
	}
	if of&partLink != 0 {
		v.Link = &Link{Connected: s.connected, LastSeen: timeOrNil(s.Heard), Backlog: s.backlog, Revoked: timeOrNil(s.Revoked), Retired: timeOrNil(s.Retired)}
	}
	if of&partStatus != 0 {
		v.Status = s.status()
	}
	if of&partValues != 0 {
		v.Values = make(map[string]ValueView, len(s.Latest))
		for _, p := range s.points() {
			if r, ok := s.Latest[p.Name]; ok && r.OK() {
				v.Values[p.Name] = ValueView{V: &r.V, T: time.UnixMilli(r.T).UTC()}
			} else if ok {
				v.Values[p.Name] = ValueView{T: time.UnixMilli(r.T).UTC(), Quality: r.Quality.String()}
			}
		}
	}
	return v
}

func timeOrNil(millis int64) *time.Time {
	if millis == 0 {
		return nil
	}
	return new(time.UnixMilli(millis).UTC())
}

func (s *site) about() *About {
	d := s.Status.Description
	return &About{Name: cmp.Or(valueOf(s.Labels.Name), d.Name, s.ID), Timezone: cmp.Or(valueOf(s.Labels.Timezone), d.Timezone, "UTC"),
		Tags: append([]string{}, s.tags()...), Points: s.points(), Outputs: append([]wire.OutputInfo{}, d.Outputs...), Version: d.Version,
		Details: valueOf(s.Labels.Details), Lacks: d.Lacks, ReadsLabels: d.ReadsLabels, Place: s.place()}
}

func (s *site) place() *label.Place {
	if valueOf(s.Labels.Place) != (label.Place{}) {
		return s.Labels.Place
	}
	if d := s.Status.Description; d.Lat != nil && d.Lon != nil {
		return &label.Place{Lat: *d.Lat, Lon: *d.Lon}
	}
	return nil
}

// valueOf is the zero value for nil.
func valueOf[T any](p *T) T { return *cmp.Or(p, new(T)) }

func (s *site) tags() []string {
	if s.Labels.Tags != nil {
		return *s.Labels.Tags
	}
	return s.Status.Description.Tags
}

// points lists the described points, then any others. Those that a
// description left out and that have not been read since are retired. The caller
// must not change the list.
func (s *site) points() []wire.PointInfo {
	described := s.Status.Description.Points
	others := len(s.Latest)
	for _, p := range described {
		if _, read := s.Latest[p.Name]; read {
			others--
		}
	}
	if others == 0 && len(described) > 0 {
		return slices.Clip(described)
	}
	points := append([]wire.PointInfo{}, described...)
	listed := byName(described, func(p wire.PointInfo) string { return p.Name })
	for name, r := range s.Latest {
		if _, ok := listed[name]; !ok && (len(described) == 0 || r.T >= s.Status.Described) {
			points = append(points, wire.PointInfo{Name: name})
		}
	}
	slices.SortFunc(points[len(described):], func(a, b wire.PointInfo) int { return cmp.Compare(a.Name, b.Name) })
	return points
}

func (s *site) status() *Status {
	assets := s.Status.Assets
	if s.ahead != nil {
		assets = s.ahead.assets
	}
	status := &Status{Alarms: s.alarmViews(), Assets: []AssetView{}, Health: s.Status.Health, Unseen: s.alarms.Unseen}
	described := byName(s.Status.Description.Assets, func(a wire.AssetInfo) string { return a.Name })
	for _, a := range s.Status.Assets {
		if a.Retired != 0 {
			status.RetiredAssets = append(status.RetiredAssets, a.Name)
		}
	}
	for _, a := range assets {
		info, listed := described[a.Name]
		dropped := !listed && s.Status.Described != 0 && a.State == wire.Unknown && a.Since != 0 && s.Retired == 0
		if !dropped && !slices.Contains(status.RetiredAssets, a.Name) {
			status.Assets = append(status.Assets, AssetView{Name: a.Name, Kind: cmp.Or(info.Kind, a.Kind), State: a.State, Since: timeOrNil(a.Since)})
		}
	}
	return status
}
