package store

import (
	"context"

	"github.com/forewarn-ews/forewarn/internal/history/record"
)

// Properties is record.Properties.
type Properties = record.Properties

// Meter is a record.Meter without limits.
type Meter struct {
	Ref
	Edges []int64
}

// Energy is Rises for meters without limits.
func (s *Store) Energy(ctx context.Context, meters []Meter, visit func(i int, first int64, sums []float64)) error {
	all := make([]record.Meter, len(meters))
	for i, m := range meters {
		all[i] = record.Meter{Site: m.Site, Point: m.Name, Edges: m.Edges}
	}
	return s.Rises(ctx, all, func(i int, r record.Reading) { visit(i, r.First, r.Rises) })
}
