package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/wait"
)

// Go lets garbage grow to the size of the live heap and stacks. That doubles the
// memory of a large fleet, whose connections are nearly all of it, and has a
// small cloud collect all the time under a burst of messages.
//
// A low limit would save the memory, but a goroutine that allocates near the limit
// is made to help the collector, and alarms then wait for it. So the limit is
// left fairly high, and collections are started well before it.
const (
	leastGarbage = 32 << 20 // bytes between collections
	earlyPercent = 12       // of what is live: a collection is started
	leastPercent = 30       // of what is live: the limit
	earlyGap     = time.Second
	lookEvery    = 250 * time.Millisecond
)

// paceCollector runs until ctx ends, unless GOGC sets the pace.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	var (
		samples   = []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/cycles/total:gc-cycles"}}
		cycles    uint64
		collected time.Time
	)
	followHeap()
	for wait.For(ctx, lookEvery) {
		metrics.Read(samples)
		live, all := samples[0].Value.Uint64(), samples[1].Value.Uint64()
		if n := samples[2].Value.Uint64(); n != cycles {
			cycles, collected = n, time.Now()
		}
		if time.Since(collected) >= earlyGap && all > live+max(leastGarbage, live*earlyPercent/100) {
			runtime.GC()
		}
	}
}

// followHeap sets the limit now, and after each collection.
func followHeap() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new([32]byte), func(struct{}) { followHeap() }, struct{}{}) // too large to share a block with others
}

func gcPercent(live uint64) int {
	const smallestHeap = 4 << 20 // Go's own, at 100%
	return max(leastPercent, int(100*leastGarbage/max(live, smallestHeap)))
}
