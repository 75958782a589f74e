package cloud

import (
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/ingest"
)

func TestHealthBlamesTheDatabaseAndTheWatchdogOnlyTheProgram(t *testing.T) {
	now := time.Now()
	before := ingest.Stats{Messages: 5, QueuedBytes: 100}
	for name, c := range map[string]struct {
		ingest.Stats
		healthy, fed bool
	}{
		"idle":            {ingest.Stats{Messages: 5}, true, true},
		"busy":            {ingest.Stats{Messages: 6, QueuedBytes: 100}, true, true},
		"slow commit":     {ingest.Stats{Messages: 5, QueuedBytes: 100, Committing: now.Add(-commitPatience)}, true, true},
		"hung database":   {ingest.Stats{Messages: 5, QueuedBytes: 100, Committing: now.Add(-time.Hour)}, false, true},
		"stuck in a lock": {before, true, false},
	} {
		if healthy, fed := storing(c.Stats, now) == nil, moving(before, c.Stats); healthy != c.healthy || fed != c.fed {
			t.Errorf("%s: healthy %t, fed %t", name, healthy, fed)
		}
	}
}
