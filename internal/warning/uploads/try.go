package uploads

import (
	"bytes"
	"cmp"
	"context"
	"fmt"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
	"github.com/forewarn-ews/forewarn/internal/warning/trial"
)

// Choices are the flags of `cloud detect`.
type Choices struct {
	Format       Format             `json:"format"`
	Learn        string             `json:"learn" doc:"A duration or a number of rows; 30d by default"`
	Watch        []string           `json:"watch" doc:"By default, all but those given"`
	Given        []string           `json:"given"`
	Direction    detector.Direction `json:"direction" doc:"above, below or, by default, both"`
	FalsePerYear float64            `json:"false_per_year"`

	Failures  string   `json:"failures" doc:"The id of an uploaded log"`
	Asset     string   `json:"asset" doc:"Which machine of the log was recorded"`
	Parts     []string `json:"parts"`
	LeastLead string   `json:"least_lead"`
	MostLead  string   `json:"most_lead"`
}

func (c Choices) options() (opts trial.Options, err error) {
	read, err := c.Format.options()
	if err != nil {
		return opts, err
	}
	opts = trial.Options{Learn: c.Learn, Watch: c.Watch, Given: c.Given, Direction: c.Direction, FalsePerYear: c.FalsePerYear, Zone: read.Zone, Charts: true}
	opts.LeastLead, err = duration.Parse(cmp.Or(c.LeastLead, "0s"))
	if err != nil {
		return opts, Invalid(fmt.Sprintf("--least-lead: %v", err))
	}
	opts.MostLead, err = duration.Parse(cmp.Or(c.MostLead, "0s"))
	if err != nil {
		return opts, Invalid(fmt.Sprintf("--most-lead: %v", err))
	}
	return opts, nil
}

// Try begins to run the detector over an upload.
func (s *Service) Try(ctx context.Context, owner, id string, c Choices) (Upload, error) {
	opts, err := c.options()
	if err != nil {
		return Upload{}, err
	}
	var log file
	if c.Failures != "" {
		log, err = s.file(owner, c.Failures)
	}
	if err != nil {
		return Upload{}, err
	}
	return s.start(ctx, owner, id, func(ctx context.Context, f file, tell progress) (job Job, err error) {
		if log.raw != nil {
			var notes []table.Problem
			opts.Failures, notes, err = trial.ReadFailures(log.raw, trial.LogOptions{Zone: opts.Zone, Dates: c.Format.Dates, Asset: c.Asset, Hint: f.name, Parts: c.Parts})
			if err != nil {
				return job, log.refusal(err)
			}
			for _, note := range notes {
				job.Notes = append(job.Notes, note.In(log.name))
			}
		}
		r, err := f.read(c.Format, tell.of("reading"))
		if err != nil {
			return job, err
		}
		opts.Progress = tell.of("trying")
		result, err := trial.Run(ctx, r, opts)
		if err != nil {
			return job, err
		}
		return job, job.keep(result, f.name)
	})
}

// keep draws the report, which is then all that needs the charts.
func (j *Job) keep(result *trial.Result, title string) error {
	var report bytes.Buffer
	if err := result.WriteReport(&report, title); err != nil {
		return fmt.Errorf("write the report: %w", err)
	}
	result.Charts = nil
	for i := range result.Warnings {
		result.Warnings[i].Chart = nil
	}
	j.Trial, j.report = result, report.Bytes()
	return nil
}

// Report gives the page that the last trial of an upload made.
func (s *Service) Report(owner, id string) (page []byte, err error) {
	err = s.with(owner, id, func(u *upload) error {
		page = u.report
		if page == nil {
			return fmt.Errorf("report %w: no trial of this recording has ended", store.ErrNotFound)
		}
		return nil
	})
	return page, err
}
