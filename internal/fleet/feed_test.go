package fleet

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
)

func TestAStalledSubscriberIsDroppedByBytesAndOneThatReadsIsNot(t *testing.T) {
	f, text := New(nil), make([]byte, 5<<20)
	_, stalled, _ := f.Subscribe(Plain, auth.Everything(), time.Now())
	_, reading, _ := f.Subscribe(Plain, auth.Everything(), time.Now())
	queued := 0
	for stalled.offer(text) {
		queued += len(text)
	}
	if _, open := <-stalled.Changes; open || queued > maxBehindBytes+len(text) {
		t.Errorf("%d bytes were queued; still open: %v", queued, open)
	}
	for range 20 {
		if !reading.offer(text) {
			t.Fatal("dropped")
		}
		<-reading.Changes
	}
}
