package store

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// siteState is what Append needs to know of a site, kept between commits. It
// mirrors the database, and is thrown away if a commit fails.
type siteState struct {
	id   int64
	name string

	first, newest int64 // times of its first and newest believable records
	created       int64
	watched       int64 // where its unbroken record begins
	heard         int64
	ordinal       int64
	description   wire.Description
	described     int64
	health        *present.Health

	acked    map[string]uint64 // by stream; only those in recent use
	points   map[string]int64
	counters map[string]bool // the points that count something of an asset
	lastEra  record.Era      // whose counters' readings may still be on their way
	layouts  map[uint64]*knownLayout
	assets   map[string]*assetState
	alarms   map[string]*alarmState

	outdated, unjoined map[*assetState]bool // those with outdated, and with historyEnd, set

	// These are not in the database, and are learnt again after a restart.
	paces        map[string]pace // by stream
	boxes        map[string]*box
	speakers     map[subject]speaker
	lastBox      string
	newestStream string // the one that gave newest
	twins        int64  // when two boxes last took turns; 0 if there is one
}

// source is the record that last set an asset's or alarm's present state.
type source struct {
	t      int64
	stream string
}

type assetState struct {
	id int64
	present.Asset
	source
	outdated, historyEnd int64 // as in the table
}

type alarmState struct {
	present.Alarm
	active bool
	source
}

func loadSite(t *tx, name string) *siteState {
	s := &siteState{
		name: name, acked: map[string]uint64{}, points: map[string]int64{},
		assets: map[string]*assetState{}, alarms: map[string]*alarmState{},
		outdated: map[*assetState]bool{}, unjoined: map[*assetState]bool{},
		paces: map[string]pace{}, boxes: map[string]*box{}, speakers: map[subject]speaker{},
	}
	var description, health *string
	if !t.query(`SELECT id, created, first_record, watched, description, described, health FROM sites WHERE name = $1`, name).
		one(&s.id, &s.created, &s.first, &s.watched, &description, &s.described, &health) {
		t.fail(siteMissing(name))
	}
	var d wire.Description
	unlessDamaged(description, &d)
	if eras := t.eras(name, 1); len(eras) > 0 {
		s.lastEra = eras[0]
	}
	s.describe(t, d)
	unlessDamaged(health, &s.health)
	t.query(`SELECT ordinal, newest_record, heard FROM streams WHERE site = $1 ORDER BY ordinal DESC LIMIT 1`, s.id).one(&s.ordinal, &s.newest, &s.heard)

	var (
		id    int64
		point string
	)
	for range t.query(`SELECT id, name FROM points WHERE site = $1`, s.id).rows(&id, &point) {
		s.points[sharedName(point)] = id
	}
	var (
		asset assetState
		code  int
	)
	for range t.query(`SELECT id, name, kind, state, since, t, stream, outdated, history_end, retired FROM assets WHERE site = $1`, s.id).
		rows(&asset.id, &asset.Name, &asset.Kind, &code, &asset.Since, &asset.t, &asset.stream, &asset.outdated, &asset.historyEnd, &asset.Retired) {
		asset.State = stateOf(code)
		a := new(asset)
		s.assets[a.Name] = a
		if a.outdated != 0 {
			s.outdated[a] = true
		}
		if a.historyEnd != 0 {
			s.unjoined[a] = true
		}
	}
	var alarm alarmState
	for range t.query(`SELECT name, active, priority, text, since, t, stream FROM alarms WHERE site = $1`, s.id).
		rows(&alarm.Name, &alarm.active, &alarm.Priority, &alarm.Text, &alarm.Since, &alarm.t, &alarm.stream) {
		s.alarms[alarm.Name] = new(alarm)
	}
	return s
}

func stateOf(code int) wire.AssetState {
	if code < 0 || code >= len(wire.AssetStates) {
		return wire.Unknown
	}
	return wire.AssetStates[code]
}

func (s *siteState) describe(t *tx, d wire.Description) {
	d.Points = t.pointLists.share(d.Points)
	s.description, s.counters, s.layouts = d, countersOf(s.lastEra, record.Present(d)), map[uint64]*knownLayout{}
}

func (s *siteState) status() *present.Site {
	status := &present.Site{Description: s.description, Described: s.described, Health: s.health, Twins: s.twins}
	for _, a := range s.alarms {
		if a.active {
			status.Alarms = append(status.Alarms, a.Alarm)
		}
	}
	for _, a := range s.assets {
		status.Assets = append(status.Assets, a.Asset)
	}
	slices.SortFunc(status.Assets, func(a, b present.Asset) int { return cmp.Compare(a.Name, b.Name) })
	return status
}

// A site keeps every point and asset that it has ever named, with their past.
// These bound them. Those in its description have MaxPoints more, so that
// describing itself always gives a site's present ones room.
const (
	maxPointNames = 10 * wire.MaxPoints
	maxAssetNames = 2 * wire.MaxPoints
)

func tooMany(things string, limit int) error {
	return fmt.Errorf("the site has used up its %d names of %s; it can still add those that it describes", limit, things)
}

// storable is the part of a scan whose points are known, or described and within the bound.
func (s *siteState) storable(scan *wire.Scan) *wire.Scan {
	var (
		names     []string
		values    []reading.Value
		described = map[string]bool{}
		room      = maxPointNames + wire.MaxPoints - len(s.points)
	)
	for _, p := range s.description.Points {
		described[p.Name] = true
	}
	for i, name := range scan.Layout.Points {
		if s.points[name] == 0 {
			if !described[name] || room == 0 {
				continue
			}
			room--
		}
		names, values = append(names, name), append(values, scan.Values[i])
	}
	kept := &wire.Scan{Layout: wire.NewLayout(names), Values: values}
	if kept.Layout.Check() != nil { // a name is repeated
		return &wire.Scan{Layout: wire.NewLayout(nil)}
	}
	return kept
}

// knownLayout saves looking up the points of each scan by name.
type knownLayout struct {
	points   []int64
	counters []int // positions of the points that are counters
}

// Bounds on the layouts remembered for a site. Past either, the others are forgotten.
const (
	maxLayouts      = 256
	maxLayoutPoints = 2 * wire.MaxPoints
)

func (s *siteState) layout(t *tx, l *wire.Layout) (*knownLayout, error) {
	if known := s.layouts[l.ID]; known != nil {
		return known, nil
	}
	ids, err := s.pointIDs(t, l)
	if err != nil {
		return nil, err
	}
	known, held := &knownLayout{points: ids}, len(ids)
	for p, name := range l.Points {
		if s.counters[name] {
			known.counters = append(known.counters, p)
		}
	}
	for _, other := range s.layouts {
		held += len(other.points)
	}
	if len(s.layouts) >= maxLayouts || held > maxLayoutPoints {
		clear(s.layouts)
	}
	s.layouts[l.ID] = known
	return known, nil
}

// pointIDs finds the points of a layout, adding those that are new.
func (s *siteState) pointIDs(t *tx, l *wire.Layout) ([]int64, error) {
	ids := make([]int64, len(l.Points))
	missing := 0
	for i, name := range l.Points {
		ids[i] = s.points[name]
		if ids[i] == 0 {
			missing++
		}
	}
	if missing == 0 {
		return ids, nil
	}
	if err := l.Check(); err != nil {
		return nil, err
	}
	if len(s.points)+missing > maxPointNames && len(s.storable(&wire.Scan{Layout: l, Values: make([]reading.Value, len(ids))}).Values) < len(ids) {
		return nil, tooMany("points", maxPointNames)
	}
	for i, name := range l.Points {
		if ids[i] == 0 {
			t.query(`INSERT INTO points (site, name) VALUES ($1, $2) RETURNING id`, s.id, name).one(&ids[i])
			s.points[name] = ids[i]
		}
	}
	return ids, nil
}

// asset finds an asset, adding it if it is new.
func (s *siteState) asset(t *tx, name string) (*assetState, error) {
	if a := s.assets[name]; a != nil {
		return a, nil
	}
	described := func(a wire.AssetInfo) bool { return a.Name == name }
	if n := len(s.assets); n >= maxAssetNames+wire.MaxPoints || n >= maxAssetNames && !slices.ContainsFunc(s.description.Assets, described) {
		return nil, tooMany("assets", maxAssetNames)
	}
	a := &assetState{Asset: present.Asset{Name: name, State: wire.Unknown}}
	t.query(`INSERT INTO assets (site, name) VALUES ($1, $2) RETURNING id`, s.id, name).one(&a.id)
	s.assets[name] = a
	return a, nil
}

// roomForAlarm reports whether the site can have another. A restored one makes way.
func (s *siteState) roomForAlarm(t *tx) bool {
	for name, a := range s.alarms {
		if len(s.alarms) < wire.MaxPoints {
			break
		}
		if !a.active {
			s.forgetAlarm(t, name)
		}
	}
	return len(s.alarms) < wire.MaxPoints
}

func (s *siteState) forgetAlarm(t *tx, name string) {
	t.exec(`DELETE FROM alarms WHERE site = $1 AND name = $2`, s.id, name)
	delete(s.alarms, name)
}

// alarm finds an alarm, adding it if it is new.
func (s *siteState) alarm(name string) *alarmState {
	if s.alarms[name] == nil {
		s.alarms[name] = &alarmState{Alarm: present.Alarm{Name: name}}
	}
	return s.alarms[name]
}
