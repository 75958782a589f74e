// Package trial answers "would it have warned me?". It runs the detector over a
// recording, and sets its warnings beside a log of failures.
package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/format/duration"
	"github.com/forewarn-ews/forewarn/internal/format/recording"
	"github.com/forewarn-ews/forewarn/internal/warning/detector"
)

// Options are the user's choices. Messages call each by its flag.
type Options struct {
	Learn        string   // --learn: a duration or a number of rows; empty for 30 days
	Watch        []string // --watch: empty for all that are not Given
	Given        []string // --given
	Direction    detector.Direction
	FalsePerYear float64
	Zone         *time.Location // of the times in sentences; nil for UTC

	// Failures is nil if there is no log. A warning counts for a failure if it begins
	// from MostLead to LeastLead before it: by default 1,440 and 48 steps, which are
	// 60 and 2 days when 10 days or more are learnt.
	Failures            []Failure
	LeastLead, MostLead time.Duration

	Charts   bool                // fill in Result.Charts and each Warning's Chart
	Progress func(share float64) // if set, is told now and then how much is done
}

// Result is what the detector made of a recording.
type Result struct {
	Rows     int        `json:"rows"`
	From     time.Time  `json:"from"`
	To       time.Time  `json:"to"`
	Judged   *time.Time `json:"judged_from" doc:"When learning ended; null if the recording is too short"`
	Step     float64    `json:"step_seconds" doc:"The time over which rows are averaged"`
	Years    float64    `json:"years" doc:"Judged time that has readings"`
	Settings string     `json:"settings" doc:"In words"`

	Readings   []Reading `json:"readings"`
	Conditions []string  `json:"conditions"`

	Warnings     []Warning `json:"warnings" doc:"The first 1,000"`
	WarningCount int       `json:"warning_count"`
	TimeWarned   float64   `json:"time_warned_percent"`
	*Marks                 // with a log of failures

	Charts []Chart `json:"charts,omitempty" doc:"One for each reading"`

	zone     *time.Location
	rowTimes []int64
	verdicts []verdict
}

// Reading is how a watched reading stood at the end.
type Reading struct {
	Name    string         `json:"name"`
	Unit    string         `json:"unit"`
	State   detector.State `json:"state"`
	Notices string         `json:"notices" doc:"The smallest lasting change that would be warned of, such as 4.5 °C or 20%; empty while learning"`
}

// Run feeds a recording to a new detector, as the cloud feeds it a site's readings.
func Run(ctx context.Context, r *recording.Recording, opts Options) (*Result, error) {
	watched, given, err := choose(r, opts)
	if err != nil {
		return nil, err
	}
	result := &Result{zone: opts.Zone, rowTimes: rowTimes(slices.Concat(watched, given)), Warnings: []Warning{}, Conditions: []string{}}
	if result.zone == nil {
		result.zone = time.UTC
	}
	settings := detector.Settings{Direction: opts.Direction, FalsePerYear: opts.FalsePerYear}
	settings.Learn, err = learnTime(opts.Learn, result.rowTimes)
	if err != nil {
		return nil, fmt.Errorf("--learn: %w", err)
	}
	settings = settings.WithDefaults()
	if err := settings.Check(len(watched), len(given)); err != nil {
		return nil, err
	}
	step := settings.Step().Milliseconds()
	window, err := leadWindow(opts, step)
	if err != nil {
		return nil, err
	}
	first, last := result.rowTimes[0], result.rowTimes[len(result.rowTimes)-1]
	result.Rows, result.From, result.To, result.Step = len(result.rowTimes), moment(first), moment(last), settings.Step().Seconds()
	result.Settings = describe(settings)

	labels := detector.Labels{Readings: labelsOf(watched), Conditions: labelsOf(given)}
	in := detector.Input{Readings: inputs(watched, len(result.rowTimes), step), Conditions: inputs(given, len(result.rowTimes), step)}
	d, log := detector.New(settings, len(watched), len(given), first-step), newJournal(result, labels, step, opts.Charts)
	const rowsAtOnce = 1 << 15
	for row := rowsAtOnce; in.Through <= last; row += rowsAtOnce {
		in.Through = last + step
		if row < len(result.rowTimes) {
			in.Through = result.rowTimes[row]
		}
		d.Feed(in, log.see)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if opts.Progress != nil {
			opts.Progress(min(float64(row)/float64(len(result.rowTimes)), 1))
		}
	}
	log.finish(d.Status())
	if opts.Failures != nil {
		result.mark(opts.Failures, log.onsets, window)
	}
	return result, nil
}

func moment(t int64) time.Time { return time.UnixMilli(t).UTC() }

func choose(r *recording.Recording, opts Options) (watched, given []recording.Series, err error) {
	find := func(flag string, names []string) (found []int, err error) {
		for _, name := range names {
			i, err := r.Find(strings.TrimSpace(name))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", flag, err)
			}
			if !slices.Contains(found, i) {
				found = append(found, i)
			}
		}
		return found, nil
	}
	conditions, err := find("--given", opts.Given)
	if err != nil {
		return nil, nil, err
	}
	readings, err := find("--watch", opts.Watch)
	if err != nil {
		return nil, nil, err
	}
	for i := range r.Series {
		if len(opts.Watch) == 0 && !slices.Contains(conditions, i) {
			readings = append(readings, i)
		}
	}
	for _, i := range readings {
		if slices.Contains(conditions, i) {
			return nil, nil, fmt.Errorf("%q is in both --watch and --given", r.Series[i].Name)
		}
		watched = append(watched, r.Series[i])
	}
	for _, i := range conditions {
		given = append(given, r.Series[i])
	}
	if len(watched) == 0 {
		return nil, nil, errors.New("--given names every reading, so none is left to watch")
	}
	return watched, given, nil
}

// rowTimes is every time that any series has, once.
func rowTimes(series []recording.Series) []int64 {
	times := slices.Clone(series[0].Times)
	for i, s := range series[1:] {
		if !slices.Equal(s.Times, series[i].Times) {
			times = append(times, s.Times...)
		}
	}
	if !slices.IsSorted(times) {
		slices.Sort(times)
	}
	return slices.Compact(times)
}

// learnTime reads a duration, or takes the time of so many rows.
func learnTime(text string, times []int64) (time.Duration, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return detector.DefaultLearn, nil
	}
	rows, err := strconv.Atoi(strings.TrimSpace(strings.TrimSuffix(text, "rows")))
	if err != nil {
		learn, err := duration.Parse(text)
		if err == nil && learn <= 0 {
			err = fmt.Errorf("%q leaves no time to learn", text)
		}
		return learn, err
	}
	if rows < 10 || rows >= len(times) {
		return 0, fmt.Errorf("give from 10 rows to fewer than the %d that there are, or a duration such as 30d", len(times))
	}
	return max(time.Duration(times[rows]-times[0])*time.Millisecond, detector.MinLearn), nil
}

func labelsOf(series []recording.Series) []detector.Label {
	labels := make([]detector.Label, len(series))
	for i, s := range series {
		labels[i] = detector.Label{Name: s.Name, Unit: s.Unit}
	}
	return labels
}

// inputs lets the values of a series that has times of its own, as a historian's
// tag does, stand for a little over their usual gap.
func inputs(series []recording.Series, rows int, step int64) []detector.Series {
	all := make([]detector.Series, len(series))
	for i, s := range series {
		all[i] = detector.Series{Times: s.Times, Values: s.Values}
		if 3*len(s.Times) > 2*rows {
			continue
		}
		gaps := []int64{step}
		for n := 1; n < min(len(s.Times), 100); n++ {
			gaps = append(gaps, s.Times[n]-s.Times[n-1])
		}
		slices.Sort(gaps)
		all[i].Hold = gaps[len(gaps)/2] * 3 / 2
	}
	return all
}

func describe(s detector.Settings) string {
	side := map[detector.Direction]string{detector.Above: "above", detector.Below: "below", detector.Both: "above or below"}[s.Direction]
	return fmt.Sprintf("It learns for %s, warns of readings %s normal, and aims at %g false warnings a year or fewer.", Length(s.Learn), side, s.FalsePerYear)
}

// Length words a duration in the largest unit of which it has two or more.
func Length(d time.Duration) string {
	size, unit := time.Second, "s"
	switch {
	case d >= 48*time.Hour:
		size, unit = 24*time.Hour, "days"
	case d >= 2*time.Hour:
		size, unit = time.Hour, "h"
	case d >= 2*time.Minute:
		size, unit = time.Minute, "min"
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", float64(d)/float64(size)), ".0") + " " + unit
}
