package store

import (
	"fmt"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func raising(from, n int) (deliveries []Delivery) {
	for seq := from; seq < from+n; seq++ {
		deliveries = append(deliveries, Delivery{Site: "se2", Batch: &wire.Batch{Stream: "s", Records: []wire.Record{
			{Seq: uint64(seq), Time: april, Alarm: &wire.Alarm{Name: fmt.Sprint("a", seq), Active: true, Priority: wire.Low}},
		}}})
	}
	return deliveries
}

func TestASitesAlarmsAreReadOnceForACommit(t *testing.T) {
	receipts, err := openWithSite(t, t.TempDir()).Append(t.Context(), april, raising(1, 30))
	noError(t, err)
	first, last := receipts[0], receipts[29]
	if first.Alarms != last.Alarms || first.Status != last.Status || len(first.Alarms.Active) != 30 || len(first.Status.Alarms) != 30 {
		t.Errorf("%+v, and at last %+v", first, last)
	}
}

// BenchmarkFlood commits 25 small messages of a site that has 4,900 active alarms.
func BenchmarkFlood(b *testing.B) {
	s, seq := openWithSite(b, b.TempDir()), 4901
	_, err := s.Append(b.Context(), april, raising(1, 4900))
	noError(b, err)
	for ; b.Loop(); seq += 25 {
		deliveries := raising(seq, 25)
		for i, d := range deliveries {
			d.Batch.Records[0].Alarm = &wire.Alarm{Name: "chatter", Active: (seq+i)%2 == 0, Priority: wire.Low}
		}
		_, err := s.Append(b.Context(), april, deliveries)
		noError(b, err)
	}
}
