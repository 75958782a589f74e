package history

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/format/table"
	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/indices/outagelog"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// draft is a Preview in the making.
type draft struct {
	*Preview
	*placer
	log      *outagelog.Log
	now      int64
	rowsSpan indices.Span   // from its first start to its last end
	zone     *time.Location // that the sender chose, if any
	assets   []*draftAsset
}

// draftAsset is an asset and its rows. Two names in a log may stand for one.
type draftAsset struct {
	store.Ref
	name int // the first in Preview.Assets
	rows []logRow
}

// Preview reads a log and changes nothing.
func (s *Service) Preview(ctx context.Context, u Upload) (_ *Preview, err error) {
	d := &draft{now: time.Now().UnixMilli(), Preview: &Preview{Assets: []LogAsset{}, Sample: []LogRow{}, Earlier: []EarlierRow{}}}
	u.Kind, err = cleanKind(u.Kind)
	if err != nil {
		return nil, err
	}
	d.placer = s.newPlacer(u)
	if u.Timezone != "" {
		d.zone = s.zone(u.Timezone)
		if d.zone == nil {
			return nil, invalid("%.80q is not a time zone such as Asia/Kolkata", u.Timezone)
		}
	}
	if err := d.read(); err != nil {
		return nil, err
	}
	d.Rows, d.Unusable, d.Problems, d.Notes = len(d.log.Entries), len(d.log.Problems), firstOf(d.log.Problems), firstOf(d.log.Notes)
	if d.Rows == 0 {
		return d.Preview, nil
	}
	causes, err := s.Causes(ctx, auth.Everything())
	if err != nil {
		return nil, err
	}
	if err := d.place(causes); err != nil {
		return nil, err
	}
	return d.Preview, s.compare(ctx, d)
}

func firstOf(problems []table.Problem) []table.Problem {
	return append([]table.Problem{}, problems[:min(len(problems), maxShown)]...)
}

// zoneAt is the zone of a site's rows: never that of the sender's browser, so
// that a log is read alike whoever sends it.
func (d *draft) zoneAt(site string) *time.Location { return cmp.Or(d.zone, d.zones[site], time.UTC) }

// read fills in the log and the period that it covers.
func (d *draft) read() (err error) {
	u := d.Upload
	if u.Site != "" && d.zones[u.Site] == nil {
		return invalid("there is no site %.80q", u.Site)
	}
	zones := map[logName]*time.Location{}
	zoneOf := func(substation, asset string) *time.Location {
		name := logName{substation, asset}
		if zones[name] == nil {
			site, _, _ := d.target(name)
			zones[name] = d.zoneAt(site)
		}
		return zones[name]
	}
	d.log, err = outagelog.Read(u.Content, outagelog.Options{ZoneOf: zoneOf, Dates: u.Dates, RepeatedHour: u.RepeatedHour, Unit: u.Unit, States: u.States,
		Options: table.Options{Sheet: u.Sheet, Columns: u.Columns, Where: u.Where, Decimal: u.Decimal}})
	if err != nil {
		return Invalid(err.Error())
	}
	if len(d.log.Entries) > maxLogRows {
		return invalid("the log has %d rows and the limit is %d; split it by year", len(d.log.Entries), maxLogRows)
	}
	d.log.Refuse(func(e outagelog.Entry) string {
		switch {
		case e.From < earliest:
			return "it is from before 1970"
		case e.To > d.now:
			return "it reaches into the future; leave its end empty if it is still going, or enter it as planned work"
		}
		return ""
	})
	zone := d.zoneAt(u.Site)
	d.Timezone = zone.String()
	if len(d.log.Entries) == 0 {
		return nil
	}
	zone = zoneOf(d.log.Entries[0].Substation, d.log.Entries[0].Asset)
	d.rowsSpan = indices.Span{From: math.MaxInt64}
	for _, e := range d.log.Entries {
		d.rowsSpan = indices.Span{From: min(d.rowsSpan.From, e.From), To: max(d.rowsSpan.To, e.To, e.From+1)}
	}
	d.period, err = d.periodIn(zone)
	d.Timezone, d.From, d.To = zone.String(), utc(d.period.From), utc(d.period.To)
	if end := d.openUntil(); end == d.now {
		d.log.CheckOpen(end, "the time of the import")
	} else {
		d.log.CheckOpen(end, "the end of the days covered")
	}
	if slices.ContainsFunc(d.log.Entries, func(e outagelog.Entry) bool { return e.State.Outage() && e.Customers == nil }) && d.log.HasCustomers {
		d.log.Notes = append(d.log.Notes, table.Problem{Cause: "an outage with no number of customers interrupts all whom its asset serves"})
	}
	return err
}

// periodIn is the time that the log covers at a site in zone. Of today it covers
// no more than its rows do, so that the same file covers the same time all day.
func (d *draft) periodIn(zone *time.Location) (indices.Span, error) {
	first, last := indices.DateAt(d.rowsSpan.From, zone), indices.DateAt(d.rowsSpan.To-1, zone)
	from, to, err := outagelog.Range(cmp.Or(d.Upload.From, first.String()), cmp.Or(d.Upload.To, (last+1).String()), zone)
	if err != nil {
		return indices.Span{}, Invalid(err.Error())
	}
	period := indices.Span{From: from, To: min(to, max(d.rowsSpan.To, indices.DateAt(d.now, zone).Start(zone)))}
	if period.From < earliest || period.From >= period.To {
		return period, invalid("the period that the log covers must lie in the past, after 1970")
	}
	return period, nil
}

// openUntil is when a row without an end ends: now, unless the log is an old one
// or was said to cover less.
func (d *draft) openUntil() int64 {
	if d.Upload.To == "" && d.now-d.rowsSpan.To <= outagelog.LongestOpen {
		return d.now
	}
	_, to, err := outagelog.Range("1970-01-01", d.Upload.To, d.zoneAt(d.Site))
	if err == nil && to >= d.now {
		return d.now
	}
	return d.period.To
}

// place gives each name its asset, and each asset its rows.
func (d *draft) place(causes []string) error {
	var names []logName
	index, shared := map[logName]int{}, map[logName]bool{}
	for _, e := range d.log.Entries {
		name := logName{e.Substation, e.Asset}
		if _, seen := shared[name]; !seen {
			names, shared[name] = append(names, name), d.log.Name(e) != e.Asset
		}
	}
	if len(names) > maxLogAssets {
		return invalid("the log names %d assets and the limit is %d; is the right column taken for the asset?", len(names), maxLogAssets)
	}
	slices.SortFunc(names, func(a, b logName) int { return cmp.Compare(a.String(), b.String()) })
	assets := map[store.Ref]*draftAsset{}
	for i, name := range names {
		a := d.resolve(name, shared[name])
		index[name], d.Assets = i, append(d.Assets, a)
		if ref := (store.Ref{Site: a.Site, Name: a.Asset}); a.Problem == "" && assets[ref] == nil {
			assets[ref] = &draftAsset{Ref: ref, name: i}
			d.assets = append(d.assets, assets[ref])
		}
	}
	spelt, openUntil := map[string]string{}, d.openUntil()
	for _, e := range d.log.Entries {
		if _, seen := spelt[e.Cause]; !seen {
			spelt[e.Cause] = spelling(causes, shorten(oneLine(e.Cause), maxCause))
		}
		row := logRow{Logged: indices.Logged{Span: e.Span, State: e.State, Cause: spelt[e.Cause], Customers: e.Customers},
			open: e.Open != outagelog.Closed, counted: d.log.HasCustomers, name: index[logName{e.Substation, e.Asset}]}
		if row.open {
			row.To = openUntil
		}
		row.To = max(row.To, row.From+1) // a trip and reclose within the log's last digit still counts
		a := &d.Assets[row.name]
		a.Rows++
		if len(d.Sample) < sampleRows {
			d.Sample = append(d.Sample, LogRow{e.Row, a.Name, d.shown(row.Logged, a.Site)})
		}
		if asset := assets[store.Ref{Site: a.Site, Name: a.Asset}]; asset != nil {
			asset.rows = append(asset.rows, row)
		}
	}
	return nil
}

func (d *draft) shown(l indices.Logged, site string) Row {
	return Row{utc(l.From), utc(l.To), d.zoneAt(site).String(), l.State, l.Cause, l.Customers}
}

// compare finds what the log changes for each asset, and what to store for that.
func (s *Service) compare(ctx context.Context, d *draft) error {
	sum := sha256.New()
	fmt.Fprintf(sum, "%q %q\n%s", d.Sheet, d.Where, d.Content)
	d.fingerprint = fmt.Sprintf("%x", sum.Sum(nil))
	imports, err := s.store.Imports(ctx, math.MaxInt64, math.MaxInt32)
	if err != nil {
		return err
	}
	sources := map[int64]source{}
	for _, in := range imports {
		sources[in.ID] = source{s.zone(in.Zone), in.Fingerprint == d.fingerprint}
	}
	for _, a := range d.assets {
		period, err := d.periodIn(d.zoneAt(a.Site))
		if err != nil {
			return err
		}
		var earlier []indices.Logged
		if first := &d.Assets[a.name]; !first.New {
			earlier, err = s.store.Logged(ctx, a.Ref)
			if err != nil {
				return err
			}
			first.Measured, err = s.store.MeasuredHours(ctx, a.Ref, period)
			if err != nil {
				return err
			}
		}
		d.merge(a, newStored(earlier), period, sources)
	}
	return s.compareDropped(ctx, d, imports, sources)
}

func (d *draft) merge(a *draftAsset, earlier stored, period indices.Span, sources map[int64]source) {
	log := record.AssetLog{Site: a.Site, Asset: a.Name, Rows: []indices.Logged{{Span: period, State: wire.InService}}}
	if first := &d.Assets[a.name]; first.Kind == "" && d.Kind != "" {
		first.Kind, log.Kind, d.Changes = d.Kind, d.Kind, true
	}
	earlier.match(a.rows)
	for _, row := range a.rows {
		log.Rows = append(log.Rows, row.Logged)
		if row.added {
			d.Assets[row.name].Added++
			d.Added++
		}
	}
	earlier.fates(a.rows, d.zoneAt(a.Site), period, sources, func(old indices.Logged, fate string) { d.settle(&log, old, fate) })
	d.Changes = d.Changes || d.Added+d.Replaced+d.Removed > 0 || !earlier.covers(period)
	d.logs = append(d.logs, log)
}

// settle counts the fate of an earlier row, and adds to log what takes it out.
func (d *draft) settle(log *record.AssetLog, old indices.Logged, fate string) {
	switch {
	case fate == Replaced:
		d.Replaced++
	case d.Replace:
		fate = Removed
		d.Removed++
	default:
		d.Kept++
	}
	if len(d.Earlier) < maxShown {
		d.Earlier = append(d.Earlier, EarlierRow{log.Site, log.Asset, old.Import, fate, d.shown(old, log.Site)})
	}
	if fate != Kept {
		log.Rows = append(log.Rows, indices.Logged{Span: indices.Span{From: old.From, To: old.From}, State: old.State})
	}
}
