package influx

import (
	"fmt"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/testpeer"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// BenchmarkShipAFleet ships one scan of 17 values from each of 10,000 sites,
// which is ten seconds of such a fleet, to a real InfluxDB.
func BenchmarkShipAFleet(b *testing.B) {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	peer := testpeer.Influx(b)
	client := New(Config{URL: peer.URL, Bucket: peer.Bucket})
	db, err := store.Open(b.Context(), b.TempDir())
	check(err)
	defer db.Close()
	check(db.UseInflux(b.Context(), store.InfluxCopy, peer.Bucket, client))
	var points []string
	for i := range 17 {
		points = append(points, fmt.Sprint("drive.point", i))
	}
	scan, deliveries := &wire.Scan{Layout: wire.NewLayout(points), Values: ramp(len(points))}, make([]store.Delivery, 10_000)
	for i := range deliveries {
		deliveries[i].Site = fmt.Sprint("site", i)
		_, err := db.AddSite(b.Context(), deliveries[i].Site)
		check(err)
	}
	shipper, seq := store.Shipper{Store: db, Mine: func(string) bool { return true }, Write: client.Write}, uint64(0)
	arrive := func() {
		seq++
		for i := range deliveries {
			deliveries[i].Batch = &wire.Batch{Stream: "s", Records: []wire.Record{{Seq: seq, Time: time.Now(), Scan: scan}}}
		}
		_, err := db.Append(b.Context(), time.Now(), deliveries)
		check(err)
	}
	ship := func() {
		for more := true; more; check(err) {
			more, err = shipper.Ship(b.Context())
		}
	}
	arrive()
	ship() // makes the series
	for b.Loop() {
		b.StopTimer()
		arrive()
		b.StartTimer()
		ship()
	}
}
