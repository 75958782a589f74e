package gpio

import (
	"testing"
	"time"

	"github.com/warthog618/go-gpiocdev"
	"golang.org/x/sys/unix"
)

func TestKernelStampsBecomeTimes(t *testing.T) {
	var edges []Edge
	handle := edgeHandler([]int{17, 4}, func(e Edge) { edges = append(edges, e) })
	var kernel unix.Timespec
	before := time.Now()
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &kernel); err != nil {
		t.Fatal(err)
	}
	stamp := time.Duration(kernel.Nano()) - time.Minute
	handle(gpiocdev.LineEvent{Offset: 4, Timestamp: stamp, Type: gpiocdev.LineEventRisingEdge, Seqno: 1})
	handle(gpiocdev.LineEvent{Offset: 17, Timestamp: stamp, Type: gpiocdev.LineEventFallingEdge, Seqno: 3})
	slack := time.Since(before)
	for i, want := range []Edge{{Line: 1, High: true}, {Gap: true}} {
		want.At = edges[i].At
		if edges[i] != want || want.At.Sub(before.Add(-time.Minute)).Abs() > slack {
			t.Errorf("edge %d is %+v at %v", i, edges[i], before)
		}
	}
}
