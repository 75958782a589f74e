package history

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"

	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const minute = 60_000

// directory finds assets by a name in any letter case.
type directory map[string][]store.Ref

func fold(name string) string { return strings.ToLower(oneLine(name)) }

// at is the asset of that name at a site, preferring the same spelling.
func (d directory) at(site, name string) (asset store.Ref, exists bool) {
	asset = store.Ref{Site: site, Name: name}
	for _, known := range d[fold(name)] {
		if known.Site == site && (!exists || known.Name == name) {
			asset, exists = known, true
		}
	}
	return asset, exists
}

// resolve says which asset a name in a log stands for.
func (s *Service) resolve(d directory, u Upload, name string) LogAsset {
	site, asset := u.Site, name
	if before, after, ok := strings.Cut(name, "/"); ok && s.fleet.Has(before) {
		site, asset = before, after
	}
	if target := u.Assets[name]; target != "" {
		before, after, _ := strings.Cut(target, "/")
		site, asset = before, cmp.Or(after, asset)
	}
	same := d[fold(asset)]
	if site == "" && len(same) == 1 {
		site = same[0].Site
	}
	ref, exists := d.at(site, oneLine(asset))
	switch {
	case site == "" && len(same) > 1:
		return LogAsset{Name: name, Problem: "several sites have an asset of this name; choose one"}
	case site == "":
		return LogAsset{Name: name, Problem: "no site has an asset of this name; choose the site to add it to"}
	case !s.fleet.Has(site):
		return LogAsset{Name: name, Problem: fmt.Sprintf("there is no site %.80q", site)}
	case strings.Trim(ref.Name, ".") == "" || len(ref.Name) > wire.MaxName:
		return LogAsset{Name: name, Problem: fmt.Sprintf("an asset needs a name of up to %d bytes", wire.MaxName)}
	}
	return LogAsset{Name: name, Site: site, Asset: ref.Name, New: !exists}
}

// place finds the asset for each name's rows, and what is new for it.
func (s *Service) place(ctx context.Context, p *Preview, u Upload, rows map[string][]indices.Logged) error {
	if len(rows) > maxLogAssets {
		return invalid("the log names %d assets and the limit is %d; is the right column taken for the asset?", len(rows), maxLogAssets)
	}
	d := directory{}
	for _, a := range s.fleet.Assets() {
		d[fold(a.Name)] = append(d[fold(a.Name)], a.Ref)
	}
	logs := map[store.Ref]int{} // two names may stand for one asset
	for _, name := range slices.Sorted(maps.Keys(rows)) {
		a := s.resolve(d, u, name)
		a.Rows = len(rows[name])
		if a.Problem == "" {
			ref := store.Ref{Site: a.Site, Name: a.Asset}
			if err := s.compare(ctx, p, &a, rows[name]); err != nil {
				return err
			}
			if _, seen := logs[ref]; !seen {
				logs[ref] = len(p.logs)
				p.logs = append(p.logs, store.AssetLog{Asset: ref, Rows: []indices.Logged{{Span: p.period, State: wire.InService}}})
			}
			p.logs[logs[ref]].Rows = append(p.logs[logs[ref]].Rows, rows[name]...)
		}
		p.Assets, p.Added = append(p.Assets, a), p.Added+a.Added
	}
	return nil
}

// compare counts the rows that are new for an asset. Each of the others takes
// the form that it was stored in, and is stored again: either import can then
// be undone by itself.
func (s *Service) compare(ctx context.Context, p *Preview, a *LogAsset, rows []indices.Logged) (err error) {
	var stored []indices.Logged
	if ref := (store.Ref{Site: a.Site, Name: a.Asset}); !a.New {
		stored, err = s.store.Logged(ctx, ref)
		if err != nil {
			return err
		}
		a.Measured, err = s.store.MeasuredHours(ctx, ref, p.period)
		if err != nil {
			return err
		}
	}
	stored = indices.Standing(stored)
	slices.SortStableFunc(stored, func(a, b indices.Logged) int { return cmp.Compare(a.From, b.From) })
	matched := make([]bool, len(stored))
	for i, row := range rows {
		if k := match(stored, matched, row); k >= 0 {
			rows[i], matched[k] = stored[k], true
		} else {
			a.Added++
		}
	}
	p.Changes = p.Changes || a.Added > 0 || !covers(stored, p.period)
	return nil
}

// match finds row among the stored ones, preferring one not yet matched; -1 if
// it is not there.
func match(stored []indices.Logged, matched []bool, row indices.Logged) int {
	found := -1
	first := sort.Search(len(stored), func(k int) bool { return stored[k].From > row.From-minute })
	for k := first; k < len(stored) && stored[k].From < row.From+minute; k++ {
		if !repeats(row, stored[k]) {
			continue
		}
		found = k
		if !matched[k] {
			break
		}
	}
	return found
}

// repeats reports whether row says nothing that old does not. A spreadsheet
// that is saved again may lose its seconds, or some of its columns.
func repeats(row, old indices.Logged) bool {
	same := func(t, was int64) bool { return t == was || t%minute <= 1 && max(t-was, was-t) < minute }
	return same(row.From, old.From) && same(row.To, old.To) && row.State == old.State &&
		(row.Cause == "" || row.Cause == old.Cause) && (row.Customers == nil || old.Customers != nil && *row.Customers == *old.Customers)
}

// covers reports whether the stored rows, in order of start, cover all of period.
func covers(stored []indices.Logged, period indices.Span) bool {
	for _, row := range stored {
		if row.State == wire.InService && row.From <= period.From {
			period.From = max(period.From, row.To)
		}
	}
	return period.From >= period.To
}
