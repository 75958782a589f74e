package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/alarms/notify/delivery"
	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/history"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const worstListed = 5

// Digest is a regular message of the fleet's figures.
type Digest struct {
	Named
	Day     string               `json:"day"` // mon to sun, or Monthly; empty for every day
	At      string               `json:"at"`
	Zone    string               `json:"zone"`
	Tags    []string             `json:"tags"`
	To      []delivery.Recipient `json:"to"`
	Target  *float64             `json:"target,omitempty" doc:"Of a monthly one: the availability that a site should reach, in percent; 95 by default"`
	ScopeOf string               `json:"scope_of,omitempty" doc:"A user. The digest covers only the sites that this user may see when it is sent"`

	doneTo time.Time
}

// SaveDigest checks and stores a digest. It is first sent at its next time.
func (s *Service) SaveDigest(ctx context.Context, d *Digest) error {
	d.Tags = append([]string{}, d.Tags...)
	if d.ScopeOf != "" {
		if _, err := s.c.Store.User(ctx, d.ScopeOf); errors.Is(err, store.ErrNotFound) {
			return invalid("there is no user %.80q", d.ScopeOf)
		} else if err != nil {
			return err
		}
	}
	return s.edit(ctx, d.check, func(tx store.NotifyTx, now wire.Moment) { d.ID = tx.SaveSetting(d.ID, kindDigest, d, now) })
}

// DeleteDigest removes a digest.
func (s *Service) DeleteDigest(ctx context.Context, id int64) error {
	return s.edit(ctx, always, func(tx store.NotifyTx, _ wire.Moment) { tx.DeleteSetting(id, kindDigest) })
}

func (d *Digest) check(u *setup) error {
	_, err := minuteOf(d.At)
	if d.Target != nil && !(*d.Target >= 0 && *d.Target <= 100) {
		return invalid("the target is an availability from 0 to 100 percent")
	}
	if d.Day != "" && d.Day != Monthly {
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
		due := d.Day == "" || d.Day == dayName(day.Weekday()) || d.Day == Monthly && day.Day() == reportDay
		if !at.After(t) && (due || back > 31) {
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
	messages, byScope := make([]draft, len(d.To)), map[string]draft{}
	for i, to := range d.To {
		scopes, err := s.scopesOf(ctx, d, to)
		key := scopes[0].Key() + scopes[1].Key()
		if errors.Is(err, store.ErrNotFound) {
			messages[i] = draft{kind: KindDigest, subject: d.Name + " was not sent", page: "/notifications",
				lines: []string{"It is limited to what the user " + d.ScopeOf + " may see, and there is no such user any more."}}
			continue
		}
		if _, made := byScope[key]; !made && err == nil {
			byScope[key], err = s.digest(ctx, d, scopes, end)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", d.Name, err)
		}
		messages[i] = byScope[key]
	}
	return s.edit(ctx, always, func(tx store.NotifyTx, _ wire.Moment) {
		if !tx.Mark(d.ID, wire.MomentOf(end)) {
			return // it was edited or removed meanwhile
		}
		p := planner{Service: s, u: s.setup.Load(), tx: tx, now: now}
		for i, to := range d.To {
			p.queue(to, messages[i])
		}
	})
}

// scopesOf gives what limits a digest for one recipient: the user that it names,
// and the user whose name is the recipient's address.
func (s *Service) scopesOf(ctx context.Context, d Digest, to delivery.Recipient) ([2]auth.Scope, error) {
	scopes := [2]auth.Scope{auth.Everything(), auth.Everything()}
	for i, name := range []string{d.ScopeOf, to.To} {
		user, err := s.c.Store.User(ctx, name)
		switch {
		case err == nil:
			scopes[i] = user.Scope
		case !errors.Is(err, store.ErrNotFound), i == 0 && name != "":
			return scopes, err
		}
	}
	return scopes, nil
}

// digest covers the time up to `to`.
func (s *Service) digest(ctx context.Context, d Digest, scopes [2]auth.Scope, to time.Time) (draft, error) {
	covers := func(id string) bool {
		tags := s.c.Fleet.Tags(id)
		return tagged(tags, d.Tags) && scopes[0].Allows(id, tags) && scopes[1].Allows(id, tags)
	}
	group := slices.DeleteFunc(s.c.History.Select(history.Filter{}), func(a history.Asset) bool { return !covers(a.Site) })
	if d.Day == Monthly {
		unheard := slices.DeleteFunc(s.c.Fleet.NeverHeard(), func(id string) bool { return !covers(id) })
		return s.monthly(ctx, d, group, unheard, to)
	}
	from := d.last(to.Add(-time.Second))
	period := indices.Span{From: from.UnixMilli(), To: to.UnixMilli()}
	report, err := s.c.History.Report(ctx, history.Query{Assets: group, Range: history.Between(period)})
	if err != nil {
		return draft{}, err
	}
	raised := map[string]int{}
	sites := append(s.c.Fleet.IDs(), "") // and the cloud itself
	among := alarm.Filter{Scope: auth.OnlySites(slices.DeleteFunc(sites, func(id string) bool { return !covers(id) })...)}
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
	if f.Water != nil {
		lines = append(lines, fmt.Sprintf("Water: %.1f m3.", *f.Water))
	}
	lines = append(lines, "Alarms raised: "+tally(raised, "high", "medium", "low")+".", s.standing(covers))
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
