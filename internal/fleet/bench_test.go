package fleet

import (
	"fmt"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// BenchmarkSnapshot is of 10,000 sites with 17 points each.
func BenchmarkSnapshot(b *testing.B) {
	now := time.Now()
	sites := make([]store.Site, 10_000)
	for i := range sites {
		s := store.Site{ID: fmt.Sprint("pump-", i), Heard: now.UnixMilli(), Latest: map[string]store.Reading{},
			Status: &present.Site{Assets: []present.Asset{{Name: "pump", State: wire.InService, Since: now.UnixMilli()}}}}
		for j := range 17 {
			name := fmt.Sprint("drive.point_", j)
			s.Status.Description.Points = append(s.Status.Description.Points, wire.PointInfo{Name: name, Unit: "V", Every: 10})
			s.Latest[name] = store.Reading{T: now.UnixMilli(), Value: reading.Value{V: float64((i*7919+j*613)%5000) / 100}}
		}
		sites[i] = s
	}
	f := New(sites)
	for name, form := range map[string]Form{"plain": Plain, "compact": Compact} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				snapshot, sub, err := f.Subscribe(form, auth.Everything(), now)
				if err != nil {
					b.Fatal(err)
				}
				f.Unsubscribe(sub)
				b.ReportMetric(float64(len(snapshot))/1e6, "MB")
			}
		})
	}
}
