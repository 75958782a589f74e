package fleet

import "github.com/forewarn-ews/forewarn/internal/store"

// Recall shows a site as the database has it, in place of receipts that were
// lost on their way from another process.
func (f *Fleet) Recall(stored store.Standing) {
	f.with(stored.Alarms.Site, func(s *site) parts {
		s.Status = stored.Status
		s.setAlarms(stored.Alarms)
		for point, r := range stored.Latest {
			if r.T > s.Latest[point].T {
				s.Latest[point] = r
			}
		}
		return allParts
	})
}
