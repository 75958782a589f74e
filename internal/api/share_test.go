package api

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestOneCallersRequestsDoNotKeepOthersWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			s, began = newShare(costlyAtOnce, costlyEachAtOnce), time.Now()
			served   = make(chan string, 200)
			atOnce   atomic.Int64
			callers  sync.WaitGroup
		)
		ask := func(caller string) {
			ctx, cancel := context.WithTimeout(t.Context(), costlyPatience)
			defer cancel()
			if s.await(ctx, caller) {
				served <- caller
				time.Sleep(3 * time.Second)
				s.release(caller, 1)
			} else if time.Now().Equal(began) {
				atOnce.Add(1)
			}
		}
		for _, caller := range slices.Concat(slices.Repeat([]string{"a"}, 50), slices.Repeat([]string{"b"}, 20), []string{"c"}) {
			callers.Go(func() { ask(caller) })
			synctest.Wait()
		}
		callers.Wait()
		close(served)
		var order []string
		for caller := range served {
			order = append(order, caller)
		}
		if len(order) != 12 || !slices.Equal(order[:3], []string{"a", "a", "b"}) || !slices.Contains(order[3:6], "c") {
			t.Errorf("served %v", order)
		}
		if atOnce.Load() != 50-costlyEachAtOnce-costlyEachQueued || s.used != 0 || len(s.usedBy)+len(s.waiting)+len(s.turns) != 0 {
			t.Errorf("%d were refused at once, and %+v is left", atOnce.Load(), s)
		}
	})
}

func TestUnsentBytesAreBoundedForEachAndForAll(t *testing.T) {
	s := newShare(100, 40)
	if !s.take("a", 50) || s.take("a", 1) || !s.take("b", 30) || s.take("c", 30) {
		t.Errorf("%+v", s)
	}
	s.release("a", 50)
	if !s.take("c", 30) {
		t.Errorf("%+v", s)
	}
}
