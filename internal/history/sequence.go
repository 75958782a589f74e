package history

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/export"
	"github.com/forewarn-ews/forewarn/internal/history/disturbance"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// maxSequence bounds the events that are searched for disturbances at once.
	maxSequence     = 20_000
	maxDisturbances = 50
	maxShownSteps   = 500
	// MaxExported bounds the events in one file.
	MaxExported = 50_000
)

// EventSource gives events, newest first.
type EventSource interface {
	Events(ctx context.Context, f store.EventFilter, after *store.Event, limit int) ([]store.Event, error)
}

// Disturbance is one of a site's.
type Disturbance struct {
	Site   string `json:"site"`
	Events int    `json:"events" doc:"Of which the first 500 are given as steps"`
	disturbance.Disturbance
}

// Disturbances is the newest of those in a range.
type Disturbances struct {
	Disturbances []Disturbance `json:"disturbances" doc:"Newest first"`
	Next         wire.Moment   `json:"next" doc:"If not null, there may be more: ask again with this as to"`
}

// FindDisturbances searches the events that f selects by site and time. points
// gives a site's description of them.
func FindDisturbances(ctx context.Context, source EventSource, f store.EventFilter, points func(site string) []wire.PointInfo) (Disturbances, error) {
	f.Types, f.Text = []string{store.EventChange, store.EventAlarm, store.EventRestored}, ""
	events, err := source.Events(ctx, f, nil, maxSequence)
	steps, described := map[string][]disturbance.Step{}, map[string]map[string]wire.PointInfo{}
	for _, e := range slices.Backward(events) {
		if described[e.Site] == nil {
			described[e.Site] = map[string]wire.PointInfo{}
			for _, p := range points(e.Site) {
				described[e.Site][p.Name] = p
			}
		}
		if step, ok := stepOf(e, described[e.Site][e.Name]); ok {
			steps[e.Site] = append(steps[e.Site], step)
		}
	}
	found := Disturbances{Disturbances: []Disturbance{}}
	for site, list := range steps {
		for _, d := range disturbance.Find(list) {
			count := len(d.Steps)
			d.Steps = d.Steps[:min(count, maxShownSteps)]
			found.Disturbances = append(found.Disturbances, Disturbance{site, count, d})
		}
	}
	slices.SortFunc(found.Disturbances, func(a, b Disturbance) int {
		return cmp.Or(b.Steps[0].T.Compare(a.Steps[0].T), cmp.Compare(a.Site, b.Site))
	})
	if len(found.Disturbances) > maxDisturbances {
		found.Disturbances = found.Disturbances[:maxDisturbances]
		found.Next = wire.MomentOf(found.Disturbances[maxDisturbances-1].Steps[0].T)
	} else if len(events) == maxSequence {
		found.Next = wire.Moment(events[maxSequence-1].T)
	}
	return found, err
}

// stepOf leaves out measurements, which a station may stamp too.
func stepOf(e store.Event, point wire.PointInfo) (_ disturbance.Step, ok bool) {
	step := disturbance.Step{T: utc(e.T), Text: e.Text, Clock: e.Clock(), Doubtful: e.Doubtful, Name: e.Name, Label: point.Label}
	if e.Type != store.EventChange {
		step.Alarm, step.On = true, new(e.Type == store.EventAlarm)
		return step, true
	}
	var detail struct{ Value *float64 }
	if json.Unmarshal([]byte(e.Detail), &detail) != nil || point.Unit != "" {
		return step, false
	}
	if v := detail.Value; v != nil {
		step.On = new(*v == 1)
		return step, *v == 0 || *v == 1
	}
	return step, true
}

// EventTable is events, which come newest first, as a sheet in order of time. The
// times are text, since a spreadsheet would round them to the second.
func EventTable(events []store.Event, zone *time.Location) export.Table {
	t := export.Table{Name: "Events", Header: []string{"Time (" + zone.String() + ")", "Clock", "Site", "Type", "Name", "Priority", "Text"}}
	for _, e := range slices.Backward(events) {
		clock := e.StampedBy()
		if e.Doubtful {
			clock += " (doubtful)"
		}
		t.Rows = append(t.Rows, []any{time.UnixMilli(e.T).In(zone).Format("2006-01-02T15:04:05.000Z07:00"), clock, e.Site, e.Type, e.Name, string(e.Priority), e.Text})
	}
	return t
}
