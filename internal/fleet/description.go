package fleet

import "github.com/forewarn-ews/forewarn/internal/wire"

// Description is what a site last said of itself. The caller must not change it.
func (f *Fleet) Description(id string) (d wire.Description) {
	f.with(id, func(s *site) parts {
		d = s.Status.Description
		return 0
	})
	return d
}
