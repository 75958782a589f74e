package readings

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// valuesAtOnce keeps each transaction short, since the sites' records wait for it.
	valuesAtOnce = 20_000
	day          = 24 * indices.Hour
)

// Invalid says what is wrong with an import, in words for its author.
type Invalid string

func (e Invalid) Error() string { return string(e) }

// Store is what an import needs of the database.
type Store interface {
	Source
	ImportScans(ctx context.Context, site string, records []wire.Record, now time.Time) error
	Standings(ctx context.Context, sites []string, now time.Time) ([]store.Standing, error)
	Retention(ctx context.Context) (store.Retention, error)
}

// Column is one series of a recording, oldest first, and the point that it is to go into.
type Column struct {
	Name, Unit, Point string
	Times             []int64
	Values            []float64 // NaN where there is none
}

// Import says what an import would add, or did.
type Import struct {
	Site   string          `json:"site"`
	Points []ImportedPoint `json:"points"`
	Added  int             `json:"added"`
	Notes  []string        `json:"notes"`
}

// ImportedPoint divides a column's readings into those that are added, and those left out for each reason.
type ImportedPoint struct {
	Column   string      `json:"column"`
	Point    string      `json:"point"`
	New      bool        `json:"new" doc:"The site does not list such a point"`
	From     wire.Moment `json:"from" doc:"Of the readings that are added"`
	To       wire.Moment `json:"to"`
	Added    int         `json:"added"`
	Stored   int         `json:"stored" doc:"The point has a reading within half a row of these"`
	Untimely int         `json:"untimely" doc:"Before 2001, or later than the site's own newest reading or than now"`
	Expired  int         `json:"expired" doc:"Older than the retention of readings"`

	add []bool
}

// Importer is safe for concurrent use, but two imports at once can add the same readings.
type Importer struct {
	store     Store
	fleet     *fleet.Fleet
	observers []Observer
}

// Observer hears of an import as of late data: by a scan with the time of its oldest reading.
type Observer interface {
	Stored(site string, r store.Receipt)
}

// NewImporter makes an Importer.
func NewImporter(s Store, f *fleet.Fleet, observers ...Observer) *Importer {
	return &Importer{s, f, observers}
}

// Preview changes nothing.
func (im *Importer) Preview(ctx context.Context, id string, columns []Column, now time.Time) (*Import, error) {
	site, ok := im.fleet.Site(id)
	if !ok {
		return nil, fmt.Errorf("site %.80q %w", id, store.ErrNotFound)
	}
	if len(columns) == 0 {
		return nil, Invalid("no column has been given a point")
	}
	if err := layoutOf(columns).Check(); err != nil {
		return nil, Invalid(err.Error())
	}
	kept, err := im.store.Retention(ctx)
	if err != nil {
		return nil, err
	}
	window := indices.Span{From: math.MinInt64}
	if kept.ReadingsDays > 0 {
		window.From = (now.UnixMilli()/day - kept.ReadingsDays) * day
	}
	plan := &Import{Site: id, Notes: []string{}}
	for _, c := range columns {
		p := ImportedPoint{Column: c.Name, Point: c.Point, New: true}
		if i := slices.IndexFunc(site.Points, func(p wire.PointInfo) bool { return p.Name == c.Point }); i >= 0 {
			p.New = false
			if unit := site.Points[i].Unit; unit != "" && c.Unit != "" && unit != c.Unit {
				plan.Notes = append(plan.Notes, fmt.Sprintf("%s is in %s and %s in %s. The values are not converted.", c.Name, c.Unit, c.Point, unit))
			}
		}
		window.To = newestAllowed(site, c.Point, now) + 1
		if err := im.sort(ctx, id, c, window, &p); err != nil {
			return nil, fmt.Errorf("read %s: %w", c.Point, err)
		}
		plan.Points, plan.Added = append(plan.Points, p), plan.Added+p.Added
	}
	return plan, nil
}

// newestAllowed keeps an import from taking the place of a value that the site sent.
func newestAllowed(site fleet.View, point string, now time.Time) int64 {
	if live, ok := site.Values[point]; ok && site.LastSeen != nil && site.LastSeen.Sub(live.T) < 7*24*time.Hour {
		return min(live.T.UnixMilli(), now.UnixMilli())
	}
	return now.UnixMilli()
}

// sort decides about each of a column's readings. One that lies within half a row
// of a stored one is left out, so that the same file in another zone does not
// double the readings either.
func (im *Importer) sort(ctx context.Context, site string, c Column, window indices.Span, p *ImportedPoint) error {
	p.add = make([]bool, len(c.Times))
	if len(c.Times) == 0 {
		return nil
	}
	near, stored, next := usualStep(c.Times)/2, make([]bool, len(c.Times)), 0
	err := im.store.Series(ctx, site, c.Point, indices.Span{From: c.Times[0] - near, To: c.Times[len(c.Times)-1] + near + 1}, func(r store.Reading) bool {
		for ; next < len(c.Times) && c.Times[next] <= r.T+near; next++ {
			stored[next] = c.Times[next] >= r.T-near
		}
		return next < len(c.Times)
	})
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	for i, t := range c.Times {
		switch {
		case math.IsNaN(c.Values[i]) || math.IsInf(c.Values[i], 0):
		case stored[i] || p.Added > 0 && t == int64(p.To):
			p.Stored++
		case t >= window.To || !store.Believable(t, window.To):
			p.Untimely++
		case t < window.From:
			p.Expired++
		default:
			if p.Added == 0 {
				p.From = wire.Moment(t)
			}
			p.add[i], p.Added, p.To = true, p.Added+1, wire.Moment(t)
		}
	}
	return nil
}

// usualStep is the lower quartile of the times between rows, so that a long gap
// or a point that reports by exception does not widen it.
func usualStep(times []int64) int64 {
	var steps []int64
	for i := 1; i < len(times); i += 1 + len(times)/10_000 {
		if step := times[i] - times[i-1]; step > 0 {
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	return min(steps[len(steps)/4], day)
}

func layoutOf(columns []Column) *wire.Layout {
	points := make([]string, len(columns))
	for i, c := range columns {
		points[i] = c.Point
	}
	return wire.NewLayout(points)
}

// Import stores what Preview would. If it is cut short, another adds the rest.
func (im *Importer) Import(ctx context.Context, site string, columns []Column, now time.Time, progress func(share float64)) (*Import, error) {
	plan, err := im.Preview(ctx, site, columns, now)
	if err != nil || plan.Added == 0 {
		return plan, err
	}
	done := 0
	for from, to := 0, 0; from < len(columns) && err == nil; from = to {
		for to < len(columns) && slices.Equal(columns[to].Times, columns[from].Times) {
			to++
		}
		err = im.write(ctx, site, columns[from:to], plan.Points[from:to], func(added int) {
			done += added
			progress(float64(done) / float64(plan.Added))
		})
	}
	if done > 0 {
		err = errors.Join(err, im.announce(context.WithoutCancel(ctx), plan, now))
	}
	if err != nil {
		return nil, fmt.Errorf("after %d of %d readings: %w", done, plan.Added, err)
	}
	return plan, nil
}

// write stores columns that share their times.
func (im *Importer) write(ctx context.Context, site string, columns []Column, points []ImportedPoint, stored func(added int)) error {
	layout, times := layoutOf(columns), columns[0].Times
	var records []wire.Record
	added := 0
	for row, t := range times {
		scan, before := &wire.Scan{Layout: layout, Values: make([]reading.Value, len(columns))}, added
		for i, c := range columns {
			scan.Values[i].Quality = reading.Absent
			if points[i].add[row] {
				scan.Values[i], added = reading.Of(c.Values[row]), added+1
			}
		}
		if added > before {
			records = append(records, wire.Record{Time: time.UnixMilli(t), Scan: scan})
		}
		if len(records)*len(columns) >= valuesAtOnce || row == len(times)-1 && added > 0 {
			if err := im.store.ImportScans(ctx, site, records, time.Now()); err != nil {
				return err
			}
			stored(added)
			records, added = nil, 0
		}
	}
	return nil
}

// announce has the site list its new points, and tells the observers.
func (im *Importer) announce(ctx context.Context, plan *Import, now time.Time) error {
	oldest := now.UnixMilli()
	for _, p := range plan.Points {
		if p.Added > 0 {
			oldest = min(oldest, int64(p.From))
		}
	}
	for _, o := range im.observers {
		o.Stored(plan.Site, store.Receipt{Stored: []wire.Record{{Time: time.UnixMilli(oldest), Scan: &wire.Scan{Layout: wire.NewLayout(nil)}}}})
	}
	standings, err := im.store.Standings(ctx, []string{plan.Site}, now)
	for _, s := range standings {
		im.fleet.ShowImported(plan.Site, s.Latest)
	}
	return err
}
