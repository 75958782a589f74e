package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"time"
)

// fullFleet reports whether the run is of the size that the targets are set for.
func (b *bench) fullFleet() bool {
	return b.Sites >= 10_000 && b.ScanEvery <= scanStep && b.Hold >= steady
}

func (b *bench) fleet(ctx context.Context) error {
	ours, err := b.ourFleet(ctx)
	if err != nil {
		return err
	}
	debug.FreeOSMemory()
	return b.fleetBaseline(ctx, ours)
}

func (b *bench) ourFleet(ctx context.Context) (held cost, _ error) {
	c, err := b.startCloud(ctx, cloudOptions{database: b.Database, tls: !b.Plain})
	if err != nil {
		return held, err
	}
	defer c.close()
	empty, err := c.usage()
	if err != nil {
		return held, err
	}
	var stations []*station
	for range b.Gateways {
		s, err := b.startStation(ctx, stationOptions{registers: width, alarms: width, every: 100 * time.Millisecond, cloud: c})
		if err != nil {
			return held, err
		}
		defer s.close()
		stations = append(stations, s)
		if err := s.awaitShown(ctx, c, time.Time{}); err != nil {
			return held, err
		}
	}
	b.say("connecting %d sites", b.Sites)
	// Each site is compacted once an hour, so these are due in the time of the hold.
	aged := min(b.Sites, 1+int(float64(b.Sites)*b.Hold.Hours()))
	k, err := b.connectFleet(ctx, c, b.Sites, aged)
	if err != nil {
		return held, err
	}
	defer k.close()
	b.say("holding the load for %s", b.Hold)
	held, delays, err := b.hold(ctx, k, stations, aged)
	if err != nil {
		return held, err
	}
	b.say("restarting the cloud")
	back, note, err := k.restart(ctx, stations)
	if err != nil {
		return held, err
	}
	after, err := k.measure(func() error { return sleep(ctx, b.ScanEvery) }) // the peak may come after the last is back
	if err != nil {
		return held, err
	}
	full, sites := b.fullFleet(), number(float64(b.Sites))+" sites"
	b.add(Figure{What: sites + ": the cloud's peak resident memory", Value: max(held.peak, after.peak), Unit: "MiB", Count: b.Sites,
		Note: fmt.Sprintf("%s before the restart, %s after", number(held.peak), number(after.peak))}.under(1024).onlyIf(full))
	b.add(Figure{What: sites + ": all back after a restart", Value: back.Seconds(), Unit: "s", Count: b.Sites + len(stations), Note: note}.under(60).onlyIf(full))
	b.add(Figure{What: "Alarm from gateway to websocket, p99", Value: quantile(delays, 0.99), Unit: "ms", Count: len(delays),
		Note: fmt.Sprintf("%d alarms: median %s, slowest %s", len(delays), number(quantile(delays, 0.5)), number(quantile(delays, 1)))}.under(100).onlyIf(full))
	b.add(Figure{What: "The cloud's CPU under that load", Value: held.cores(), Unit: "cores", Count: held.messages,
		Note: fmt.Sprintf("%d messages, %s µs each", held.messages, number(held.perMessage()))})
	b.add(Figure{What: "The cloud's CPU for each message", Value: held.perMessage(), Unit: "µs", Count: held.messages}.atMost(200).onlyIf(full))
	b.add(Figure{What: "The cloud's peak memory for each site", Value: (held.peak - empty.resident) * 1024 / float64(b.Sites), Unit: "KiB",
		Note: fmt.Sprintf("above %s MiB with none", number(empty.resident))}.atMost(64).onlyIf(full))
	return held, b.holdUnderStress(ctx, k, stations)
}

// hold times alarms at an open dashboard. Meanwhile the aged sites are compacted
// and a second dashboard opens.
func (b *bench) hold(ctx context.Context, k *simulatedFleet, stations []*station, aged int) (held cost, delays []float64, err error) {
	d, err := openDashboard(ctx, k.cloud.API, stations)
	if err != nil {
		return held, nil, err
	}
	defer d.close()
	held, err = k.measure(func() error {
		busy := make(chan error)
		go func() { busy <- b.addBackgroundWork(ctx, k, aged) }()
		delays, err = d.timeAlarms(ctx, b.Hold)
		return errors.Join(err, <-busy)
	})
	return held, delays, err
}

// addBackgroundWork makes the aged sites due for compaction, has the cloud see to that
// without waiting for its next minute, and later opens a dashboard.
func (b *bench) addBackgroundWork(ctx context.Context, k *simulatedFleet, aged int) error {
	for _, m := range k.members[:aged] {
		m.overdue.Store(true)
	}
	if err := await(ctx, "the oldest scans to be acked", func() (bool, error) {
		for _, m := range k.members[:aged] {
			if m.overdue.Load() {
				return false, k.cloud.ended()
			}
		}
		return true, nil
	}); err != nil {
		return err
	}
	var kept json.RawMessage
	if err := errors.Join(k.cloud.Call(ctx, http.MethodPatch, "/retention", struct{}{}, &kept), sleep(ctx, b.Hold/3)); err != nil {
		return err
	}
	second, err := openDashboard(ctx, k.cloud.API, nil)
	if err == nil {
		second.close()
	}
	return err
}

// restart gives the time from telling the cloud to stop until every site is
// connected to the next one and has caught up.
func (k *simulatedFleet) restart(ctx context.Context, stations []*station) (took time.Duration, note string, err error) {
	began := time.Now()
	k.cloud.stop()
	stopped := time.Now()
	err = k.cloud.serve(ctx)
	note = fmt.Sprintf("%s s to stop and %s s to start", number(stopped.Sub(began).Seconds()), number(time.Since(stopped).Seconds()))
	if err == nil {
		err = k.awaitCaughtUp(ctx, stopped)
	}
	for _, s := range stations {
		if err == nil {
			err = s.awaitShown(ctx, k.cloud, stopped)
		}
	}
	return time.Since(began), note, err
}
