package bench

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	hourScans = int(time.Hour / scanStep)
	// olderStep fits an hour's worth of scans into less, so that they stay too
	// young to compact while the fleet joins.
	olderStep = scanStep / 2
	// joinAtOnce bounds the sites that are connecting for the first time.
	joinAtOnce = 100
)

// simulatedFleet is many sites that send a scan a message, evenly spread in time.
type simulatedFleet struct {
	cloud   *cloud
	every   time.Duration
	members []*simulatedSite
	stop    context.CancelFunc
	running sync.WaitGroup

	messages atomic.Int64 // of scans, acked
	failures atomic.Int64 // connections lost or refused
}

// connectFleet adds n sites to the cloud, and returns once all are sending. The
// first few, the aged, begin with as many scans as an hour brings.
func (b *bench) connectFleet(ctx context.Context, c *cloud, n, aged int) (*simulatedFleet, error) {
	tapes, err := record(n, hourScans)
	if err != nil {
		return nil, err
	}
	logins, err := c.addSites(ctx, n)
	if err != nil {
		return nil, err
	}
	k := &simulatedFleet{cloud: c, every: b.ScanEvery}
	ctx, k.stop = context.WithCancel(ctx)
	for some := range slices.Chunk(logins, joinAtOnce) {
		for _, login := range some {
			i := len(k.members)
			phase := k.every / time.Duration(n) * time.Duration(i)
			m := &simulatedSite{simulatedFleet: k, login: login, scanSeries: tapes[i%len(tapes)], since: time.Now().Add(-phase).Truncate(k.every).Add(phase).Truncate(time.Millisecond)}
			if i < aged {
				m.older = hourScans
			}
			k.members = append(k.members, m)
			k.running.Go(func() { m.run(ctx) })
		}
		if err := k.awaitCaughtUp(ctx, time.Unix(1, 0)); err != nil {
			k.close()
			return nil, err
		}
	}
	return k, nil
}

// awaitCaughtUp waits until every site has been connected, with all its scans
// acked, at some moment after since.
func (k *simulatedFleet) awaitCaughtUp(ctx context.Context, since time.Time) error {
	waiting := k.members
	return await(ctx, fmt.Sprintf("%d sites to connect (is `ulimit -n` above that?)", len(waiting)), func() (bool, error) {
		for len(waiting) > 0 && waiting[0].caughtUp.Load() > since.UnixNano() {
			waiting = waiting[1:]
		}
		return len(waiting) == 0, k.cloud.ended()
	})
}

func (k *simulatedFleet) close() {
	k.stop()
	k.running.Wait()
}

// cost is what a cloud spent on a steady load.
type cost struct {
	usage    // its cpu is of the period alone
	took     time.Duration
	messages int
}

// cores is the CPU time used in each second.
func (c cost) cores() float64 { return c.cpu.Seconds() / c.took.Seconds() }

// perMessage is in microseconds of CPU.
func (c cost) perMessage() float64 {
	return float64(c.cpu.Microseconds()) / float64(max(1, c.messages))
}

// measure gives the cost of the period in which during runs.
func (k *simulatedFleet) measure(during func() error) (cost, error) {
	before, err := k.cloud.usage()
	began, messages, failures := time.Now(), k.messages.Load(), k.failures.Load()
	if err == nil {
		err = during()
	}
	if err != nil {
		return cost{}, err
	}
	after, err := k.cloud.usage()
	if lost := k.failures.Load() - failures; err == nil && lost > 0 {
		err = fmt.Errorf("%d connections were lost under load", lost)
	}
	after.cpu -= before.cpu
	return cost{usage: after, took: time.Since(began), messages: int(k.messages.Load() - messages)}, err
}
