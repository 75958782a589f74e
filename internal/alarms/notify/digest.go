package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const worstListed = 5

// Digest is a regular message of the fleet's figures.
type Digest struct {
	Named
	Day  string               `json:"day"` // mon to sun; empty for every day
	At   string               `json:"at"`
	Zone string               `json:"zone"`
	Tags []string             `json:"tags"`
	To   []delivery.Recipient `json:"to"`

	doneTo time.Time
}

// SaveDigest checks and stores a digest. It is first sent at its next time.
func (s *Service) SaveDigest(ctx context.Context, d *Digest) error {
	d.Tags = append([]string{}, d.Tags...)
	return s.edit(ctx, d.check, func(tx store.NotifyTx, now wire.Moment) { d.ID = tx.SaveSetting(d.ID, kindDigest, d, now) })
}

// DeleteDigest removes a digest.
func (s *Service) DeleteDigest(ctx context.Context, id int64) error {
	return s.edit(ctx, always, func(tx store.NotifyTx, _ wire.Moment) { tx.DeleteSetting(id, kindDigest) })
}

func (d *Digest) check(u *setup) error {
	_, err := minuteOf(d.At)
	if d.Day != "" {
		err = cmp.Or(err, checkDay(d.Day))
	}
	if err = cmp.Or(err, checkZone(d.Zone)); err != nil {
		return Invalid(err.Error())
	}
	return cmp.Or(u.checkRecipients(d.To), room(u.digests, kindDigest, d.Named))
}

// last is the digest's latest time that is not after t, which is in its zone.
func (d Digest) last(t time.Time) time.Time {
	minute, _ := minuteOf(d.At)
	for back := 0; ; back++ {
		day := time.Date(t.Year(), t.Month(), t.Day()-back, 0, 0, 0, 0, time.UTC)
		at := time.Date(day.Year(), day.Month(), day.Day(), 0, minute, 0, 0, t.Location())
		if !at.After(t) && (d.Day == "" || d.Day == dayName(day.Weekday()) || back > 7) {
			return at
		}
	}
}

// sendDigests queues each digest whose time has passed. After a long stop that
// is only the latest.
func (s *Service) sendDigests(ctx context.Context) (failures error) {
	for _, d := range s.Digests() {
		now := s.c.Now()
		if end := d.last(now.In(s.zone(d.Zone))); end.After(d.doneTo) {
			failures = errors.Join(failures, s.sendDigest(ctx, d, end, now))
		}
	}
	return failures
}

func (s *Service) sendDigest(ctx context.Context, d Digest, end, now time.Time) error {
	message, err := s.digest(ctx, d, d.last(end.Add(-time.Second)), end)
	if err != nil {
		return fmt.Errorf("%s: %w", d.Name, err)
	}
	return s.edit(ctx, always, func(tx store.NotifyTx, _ wire.Moment) {
		if !tx.Mark(d.ID, wire.MomentOf(end)) {
			return // it was edited or removed meanwhile
		}
		p := planner{Service: s, u: s.setup.Load(), tx: tx, now: now}
		for _, to := range d.To {
			p.queue(to, message)
		}
	})
}

func (s *Service) digest(ctx context.Context, d Digest, from, to time.Time) (draft, error) {
	period := indices.Span{From: from.UnixMilli(), To: to.UnixMilli()}
	report, err := s.c.History.Report(ctx, history.Query{Assets: s.c.History.Select(history.Filter{Tags: d.Tags}), Range: history.Between(period)})
	if err != nil {
		return draft{}, err
	}
	raised := map[string]int{}
	among := alarm.Filter{Sites: func(id string) bool { return tagged(s.c.Fleet.Tags(id), d.Tags) }}
	count := func(a alarm.Brief) {
		if !a.Muted {
			raised[string(a.Priority)]++
		}
	}
	if err := cmp.Or(report.Worst("af"), s.c.Store.Raises(ctx, among, period, count)); err != nil {
		return draft{}, err
	}
	f := report.Figures
	lines := []string{
		from.Format(localTime) + " to " + to.Format(localTime) + ".",
		fmt.Sprintf("Assets: %d. Data coverage %s. Forced outage rate %s. Failures: %d.", len(report.Assets), percent(f.Coverage), percent(f.FOR), f.Failures),
	}
	if f.Energy != nil {
		lines = append(lines, fmt.Sprintf("Energy: %.1f kWh.", *f.Energy))
	}
	lines = append(lines, "Alarms raised: "+tally(raised, "high", "medium", "low")+".", s.standing(among.Sites))
	for i, a := range report.Assets[:min(len(report.Assets), worstListed)] {
		if af := a.Figures.AF; af != nil && *af < 100 {
			if i == 0 {
				lines = append(lines, "Least available:")
			}
			lines = append(lines, fmt.Sprintf("- %s, %s: %s", a.SiteName, a.Asset, percent(af)))
		}
	}
	return draft{kind: KindDigest, subject: d.Name + ": availability " + percent(f.AF), lines: lines, page: "/indices",
		data: map[string]any{"from": from, "to": to, "figures": f, "alarms_raised": raised}}, nil
}

// standing words how some sites stand now.
func (s *Service) standing(among func(site string) bool) string {
	var sites, connected, active, unacknowledged int
	for _, v := range s.c.Fleet.Vitals() {
		if !among(v.Site) {
			continue
		}
		sites++
		if s.c.Fleet.Connected(v.Site) {
			connected++
		}
		for _, o := range v.Active {
			if o.Held == "" {
				active++
			}
			if o.NeedsAttention() {
				unacknowledged++
			}
		}
	}
	return fmt.Sprintf("Sites connected now: %d of %d. Their active alarms: %d, with %d unacknowledged.", connected, sites, active, unacknowledged)
}

// percent never rounds an outage away.
func percent(v *float64) string {
	switch {
	case v == nil:
		return "unknown"
	case *v > 99.99 && *v < 100:
		return "over 99.99%"
	case *v > 0 && *v < 0.01:
		return "under 0.01%"
	}
	return fmt.Sprintf("%.2f%%", *v)
}
