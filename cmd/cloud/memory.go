package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Go lets garbage grow to the size of the live heap and stacks. That doubles the
// memory of a large fleet, whose connections are nearly all of it, and has a
// small cloud collect all the time under a burst of messages.
const (
	leastGarbage = 32 << 20 // bytes between collections
	leastPercent = 20       // of what is live
)

// paceCollector sets the collector's pace after each collection, unless GOGC does.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new([32]byte), func(struct{}) { paceCollector() }, struct{}{}) // too large to share a block with others
}

func gcPercent(live uint64) int {
	const smallestHeap = 4 << 20 // Go's own, at 100%
	return max(leastPercent, int(100*leastGarbage/max(live, smallestHeap)))
}
