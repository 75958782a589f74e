package uploads

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/recording"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/history/readings"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Format is what a file cannot say of itself, as the flags of `cloud detect`.
type Format struct {
	Timezone string            `json:"timezone" doc:"Of times that name none: a name or an offset. UTC by default"`
	Dates    string            `json:"dates" doc:"dmy, mdy or ymd, if the file does not settle it"`
	Decimal  string            `json:"decimal" doc:"point or comma, likewise"`
	Sheet    string            `json:"sheet"`
	Columns  map[string]string `json:"columns" doc:"Headings for time, date, name and value"`
	Where    []string          `json:"where" doc:"Keeps the rows with COLUMN=VALUE"`
}

func (f Format) options() (opts recording.Options, err error) {
	opts = recording.Options{Dates: f.Dates, MostValues: maxValues,
		Options: table.Options{Sheet: f.Sheet, Columns: f.Columns, Where: f.Where, Decimal: f.Decimal, MostBytes: maxUnpacked}}
	if f.Timezone != "" {
		opts.Zone, err = recording.ParseZone(f.Timezone)
	}
	if err != nil {
		return opts, Invalid(err.Error())
	}
	return opts, nil
}

// refusal names the file that a mistake is in.
func (f file) refusal(err error) error {
	if problem, ok := errors.AsType[table.Problem](err); ok {
		return Invalid(problem.In(f.name))
	}
	return err
}

func (f file) read(format Format, progress func(float64)) (*recording.Recording, error) {
	opts, err := format.options()
	if err != nil {
		return nil, err
	}
	opts.Progress = progress
	r, err := recording.Read(f.raw, opts)
	return r, f.refusal(err)
}

// Contents is what a recording was found to hold.
type Contents struct {
	From    wire.Moment     `json:"from" nullable:"false"`
	To      wire.Moment     `json:"to" nullable:"false"`
	Columns []Column        `json:"columns"`
	Notes   []table.Problem `json:"notes"`
}

// Column is one series of a recording.
type Column struct {
	Name     string  `json:"name"`
	Unit     string  `json:"unit"`
	Readings int     `json:"readings"`
	Low      float64 `json:"low"`
	High     float64 `json:"high"`
}

// Contents reads an upload.
func (s *Service) Contents(ctx context.Context, owner, id string, format Format) (c Contents, err error) {
	err = s.await(ctx, owner, id, func(f file) error {
		r, err := f.read(format, nil)
		if err != nil {
			return err
		}
		from, to := r.Span()
		c = Contents{From: wire.Moment(from), To: wire.Moment(to), Notes: append([]table.Problem{}, r.Notes...)}
		for _, series := range r.Series {
			c.Columns = append(c.Columns, summary(series))
		}
		return nil
	})
	return c, err
}

func summary(s recording.Series) Column {
	c := Column{Name: s.Name, Unit: s.Unit}
	for _, v := range s.Values {
		switch {
		case math.IsNaN(v) || math.IsInf(v, 0):
		case c.Readings == 0:
			c.Readings, c.Low, c.High = 1, v, v
		default:
			c.Readings, c.Low, c.High = c.Readings+1, min(c.Low, v), max(c.High, v)
		}
	}
	return c
}

// Placing says where an upload's readings go in a site.
type Placing struct {
	Upload string            `json:"upload"`
	Format Format            `json:"format"`
	Points map[string]string `json:"points" doc:"The point for each column that is wanted. By default, every column goes to the point of its name"`
}

func (p Placing) columns(f file, progress func(float64)) (columns []readings.Column, err error) {
	r, err := f.read(p.Format, progress)
	if err != nil {
		return nil, err
	}
	points := make([]string, len(r.Series))
	for _, name := range slices.Sorted(maps.Keys(p.Points)) {
		i, err := r.Find(name)
		if err != nil {
			return nil, Invalid(fmt.Sprintf("%s: %v", f.name, err))
		}
		points[i] = p.Points[name]
	}
	for i, s := range r.Series {
		if p.Points == nil {
			points[i] = s.Name
		}
		if points[i] != "" {
			columns = append(columns, readings.Column{Name: s.Name, Unit: s.Unit, Point: points[i], Times: s.Times, Values: s.Values})
		}
	}
	return columns, nil
}

// Preview says what Import would add to a site.
func (s *Service) Preview(ctx context.Context, owner, site string, p Placing) (plan *readings.Import, err error) {
	err = s.await(ctx, owner, p.Upload, func(f file) error {
		columns, err := p.columns(f, nil)
		if err == nil {
			plan, err = s.importer.Preview(ctx, site, columns, time.Now())
		}
		return err
	})
	return plan, err
}

// Import begins to add an upload's readings to a site.
func (s *Service) Import(ctx context.Context, owner, site string, p Placing) (Upload, error) {
	return s.start(ctx, owner, p.Upload, func(ctx context.Context, f file, tell progress) (job Job, err error) {
		columns, err := p.columns(f, tell.of("reading"))
		if err == nil {
			job.Import, err = s.importer.Import(ctx, site, columns, time.Now(), tell.of("importing"))
		}
		return job, err
	})
}
