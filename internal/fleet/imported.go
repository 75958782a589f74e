package fleet

import "github.com/forewarn-ews/forewarn/internal/store"

// ShowImported shows the newest stored readings of a site after an import, as a
// restart would. Any that the site has sent since then stay.
func (f *Fleet) ShowImported(id string, latest map[string]store.Reading) {
	f.with(id, func(s *site) parts {
		for point, r := range latest {
			if r.T > s.Latest[point].T {
				s.Latest[point] = r
			}
		}
		return partAbout | partValues
	})
}
