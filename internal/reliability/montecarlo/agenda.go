package montecarlo

// eventQueue is a binary heap of events, earliest first. It is written out because
// container/heap's calls through an interface would double the cost of an event.
type eventQueue []event

type event struct {
	at   float64
	leaf int
}

// arrange puts events given in any order into heap order.
func (a eventQueue) arrange() {
	for i := len(a)/2 - 1; i >= 0; i-- {
		a.sink(i)
	}
}

// postpone moves the earliest event to a later time.
func (a eventQueue) postpone(to float64) {
	a[0].at = to
	a.sink(0)
}

func (a eventQueue) sink(i int) {
	for child := 2*i + 1; child < len(a); i, child = child, 2*child+1 {
		if child+1 < len(a) && a[child+1].at < a[child].at {
			child++
		}
		if a[i].at <= a[child].at {
			return
		}
		a[i], a[child] = a[child], a[i]
	}
}
