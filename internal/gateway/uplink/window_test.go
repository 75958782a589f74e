package uplink

import (
	"testing"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
)

func TestOnlySmallBatchesWidenTheWindow(t *testing.T) {
	for f, want := range map[flight]int{{bytes: 70}: 8, {bytes: 300}: 3, {bytes: 5000}: 2, {bytes: 70, limit: leastLimit}: 2} {
		f.lane = outbox.Events
		w := newWindow()
		for w.hasRoom(outbox.Events) {
			w.flights = append(w.flights, f)
		}
		if len(w.flights) != want || !w.hasRoom(outbox.Samples) {
			t.Errorf("%+v: %d unacked, want %d", f, len(w.flights), want)
		}
	}
}
