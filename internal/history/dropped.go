package history

import (
	"context"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/history/record"
	"github.com/forewarn-ews/forewarn/internal/indices"
	"github.com/forewarn-ews/forewarn/internal/store"
)

// maxVersions is how many earlier imports of a log are searched for assets that it has dropped.
const maxVersions = 10

// compareDropped settles the rows that earlier versions of the log gave to assets
// which it no longer names, at its own sites. A version is the same file, or one of the same name.
func (s *Service) compareDropped(ctx context.Context, d *draft, imports []record.Import, sources map[int64]source) error {
	sites, seen := map[string]bool{}, map[store.Ref]bool{}
	for _, a := range d.assets {
		sites[a.Site], seen[a.Ref] = true, true
	}
	var versions []int64
	for _, in := range imports {
		sameName := in.File != "" && in.File == d.fileName() && in.From < d.period.To && d.period.From < in.To
		if in.Undone == 0 && (sources[in.ID].sameFile || sameName) && len(versions) < maxVersions {
			versions = append(versions, in.ID)
		}
	}
	for _, id := range versions {
		assets, err := s.store.ImportedAssets(ctx, id)
		if err != nil {
			return err
		}
		for _, a := range assets {
			if seen[a] || !sites[a.Site] {
				continue
			}
			seen[a] = true
			rows, err := s.store.Logged(ctx, a)
			if err != nil {
				return err
			}
			log := record.AssetLog{Site: a.Site, Asset: a.Name}
			newStored(rows).fates(nil, d.zoneAt(a.Site), d.period, sources, func(old indices.Logged, fate string) {
				if slices.Contains(versions, old.Import) {
					d.settle(&log, old, fate)
				}
			})
			if len(log.Rows) > 0 {
				d.logs, d.Changes = append(d.logs, log), true
			}
		}
	}
	return nil
}
