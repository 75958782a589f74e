package fleet

import (
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/store"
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

func TestAFloodOfEventsHidesNoOtherSites(t *testing.T) {
	f := New(nil)
	_, sub, _ := f.Subscribe(Plain, auth.Everything(), time.Now())
	f.Announce(store.Event{Site: "quiet", Text: "Tripped"})
	for range 50 * maxEvents {
		f.Announce(store.Event{Site: "noisy", Text: "Chatter"})
	}
	f.Announce(store.Event{Site: "noisy", Text: "Newest"})
	f.send(time.Now(), allParts, false)
	text := string(<-sub.Changes)
	if !strings.Contains(text, "Tripped") || !strings.Contains(text, "Newest") || strings.Count(text, "Chatter") != maxEvents-2 {
		t.Errorf("%d of the flood, in %.200s", strings.Count(text, "Chatter"), text)
	}
}
