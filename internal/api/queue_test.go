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

func idle(q *queue) bool {
	return q.running.used == 0 && len(q.running.usedBy)+len(q.waiting)+len(q.turns) == 0
}

func TestOneCallersRequestsDoNotKeepOthersWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			q, began = newQueue(costlyAtOnce, costlyEachAtOnce, costlyPatience), time.Now()
			served   = make(chan string, 200)
			atOnce   atomic.Int64
			callers  sync.WaitGroup
		)
		ask := func(caller string) {
			if q.await(t.Context(), caller) {
				served <- caller
				time.Sleep(3 * time.Second)
				q.release(caller)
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
		if atOnce.Load() != 50-costlyEachAtOnce-costlyEachQueued || !idle(q) {
			t.Errorf("%d were refused at once, and %+v is left", atOnce.Load(), q)
		}
	})
}

// burst sends one caller's requests at once, and returns how many were served and when the last refusal came.
func burst(t *testing.T, q *queue, requests int, each time.Duration) (served int, lastRefusal time.Duration) {
	var (
		began   = time.Now()
		mu      sync.Mutex
		callers sync.WaitGroup
	)
	for range requests {
		callers.Go(func() {
			got := q.await(t.Context(), "a")
			if got {
				time.Sleep(each)
				q.release("a")
			}
			mu.Lock()
			defer mu.Unlock()
			if got {
				served++
			} else {
				lastRefusal = time.Since(began)
			}
		})
		synctest.Wait()
	}
	callers.Wait()
	if !idle(q) {
		t.Errorf("%+v is left", q)
	}
	return served, lastRefusal
}

func TestWhatCannotBeServedInTimeIsRefusedEarly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Turns come at 0, 3.1, 6.2 and 9.3 s.
		const each = 3100 * time.Millisecond
		served, lastRefusal := burst(t, newQueue(costlyAtOnce, costlyEachAtOnce, costlyPatience), 16, each)
		if served != 8 || lastRefusal > each {
			t.Errorf("%d were served, and the last refusal took %v", served, lastRefusal)
		}
	})
}

func TestAtASteadyPaceNothingIsRefusedThatCanBeServedInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for each := 7 * time.Millisecond; each < 15*time.Second; each += each / 3 {
			want := min(1+int(costlyPatience/each), 1+costlyEachQueued/costlyEachAtOnce) * costlyEachAtOnce
			served, _ := burst(t, newQueue(costlyAtOnce, costlyEachAtOnce, costlyPatience), want, each)
			if served != want {
				t.Errorf("at %v each, %d of %d were served", each, served, want)
			}
		}
	})
}

func TestWorkDoneOneAtATimeHasABoundedQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		served, lastRefusal := burst(t, oneAtATime(), 100, 2*time.Second)
		if served != 1+costlyEachQueued || lastRefusal != 0 {
			t.Errorf("%d were served, and the last refusal took %v", served, lastRefusal)
		}
	})
}

func TestARequestThatLeavesCostsItsCallerNoTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, served := oneAtATime(), make(chan string, 3)
		leaving, leave := context.WithCancel(t.Context())
		ask := func(ctx context.Context, caller string) {
			go func() {
				if q.await(ctx, caller) {
					served <- caller
					q.release(caller)
				}
			}()
			synctest.Wait()
		}
		q.await(t.Context(), "first")
		ask(t.Context(), "a")
		ask(leaving, "a")
		ask(t.Context(), "b")
		leave()
		synctest.Wait()
		q.release("first")
		synctest.Wait()
		if len(served) != 2 || <-served != "a" || !idle(q) {
			t.Errorf("%+v", q)
		}
	})
}
