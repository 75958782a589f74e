package main

import (
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/testpeer"
)

func TestTheCollectorSpeedsUpAsTheHeapGrows(t *testing.T) {
	t.Setenv("GOGC", "")
	becomes := func(what string, wanted func(percent uint64) bool) {
		testpeer.Eventually(t, what, func() bool {
			runtime.GC()
			percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
			metrics.Read(percent)
			return wanted(percent[0].Value.Uint64())
		})
	}
	go paceCollector(t.Context())
	fleet := make([]byte, 200<<20)
	becomes("the least percent", func(percent uint64) bool { return percent == leastPercent })
	runtime.KeepAlive(fleet)
	becomes("a small heap's percent", func(percent uint64) bool { return percent > 100 })
}
