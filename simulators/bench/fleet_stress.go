package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

const (
	districtSites = 900 // of the simulated fleet, in the limited user's scope
	floodWindow   = 200 // messages that the flooding site leaves unacked
	floodAlarms   = 50  // that it raises and restores in turn
)

// holdUnderStress times alarms again, at the dashboard of a user who is limited to
// a district. Meanwhile every pump is watched, another dashboard shows the whole
// fleet, the user opens the map and the risk page, and a site of theirs floods.
func (b *bench) holdUnderStress(ctx context.Context, k *simulatedFleet, stations []*station) error {
	b.say("holding the load for %s, with watches, a scope, the map and a flood", b.Hold)
	noisy, err := k.cloud.AddSite(ctx, "noisy"+k.members[0].login.ID)
	if err != nil {
		return err
	}
	var started struct{ Relations []json.RawMessage }
	if err := k.cloud.Call(ctx, http.MethodPost, "/drift/proposals", map[string]string{"kind": "pump"}, &started); err != nil {
		return fmt.Errorf("start the proposed watches: %w", err)
	}
	user, err := k.districtUser(ctx, noisy.ID, stations)
	if err != nil {
		return err
	}
	whole, err := openDashboard(ctx, k.cloud.API, nil)
	if err != nil {
		return err
	}
	defer whole.close()
	district, err := openDashboard(ctx, user, stations)
	if err != nil {
		return err
	}
	defer district.close()

	var (
		delays  []float64
		flooded int
	)
	held, err := k.measure(func() error {
		meanwhile, stop := context.WithCancel(ctx)
		var others errgroup.Group
		others.Go(func() error { return unlessEnded(meanwhile, browse(meanwhile, user)) })
		others.Go(func() error { return unlessEnded(meanwhile, k.flood(meanwhile, noisy, &flooded)) })
		var err error
		delays, err = district.timeAlarms(ctx, b.Hold)
		stop()
		return errors.Join(err, others.Wait())
	})
	if err != nil {
		return err
	}
	b.add(Figure{What: "The same with watches, a scope, the map and a flood, p99", Value: quantile(delays, 0.99), Unit: "ms", Count: len(delays),
		Note: fmt.Sprintf("%d alarms: median %s, slowest %s; %d watches a pump; %s flooding messages stored a second; %s cores, %s MiB",
			len(delays), number(quantile(delays, 0.5)), number(quantile(delays, 1)), len(started.Relations),
			number(float64(flooded)/held.took.Seconds()), number(held.cores()), number(held.peak))}.under(100).onlyIf(b.fullFleet()))
	return nil
}

func unlessEnded(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		return err
	}
	return nil
}

// districtUser is a viewer of the stations, one more site, and part of the fleet.
func (k *simulatedFleet) districtUser(ctx context.Context, site string, stations []*station) (feed.API, error) {
	sites := []string{site}
	for _, s := range stations {
		sites = append(sites, s.id)
	}
	for _, m := range k.members[:min(len(k.members)/2, districtSites)] {
		sites = append(sites, m.login.ID)
	}
	var issued struct{ Token string }
	err := k.cloud.Call(ctx, http.MethodPost, "/tokens", map[string]any{"name": "district " + site, "role": "viewer", "scope": map[string]any{"sites": sites}}, &issued)
	return feed.API{URL: k.cloud.URL, Token: issued.Token}, err
}

// browse opens a page each second, until ctx ends.
func browse(ctx context.Context, user feed.API) error {
	for {
		for _, path := range []string{"/map", "/risk"} {
			var page json.RawMessage
			if err := errors.Join(user.Call(ctx, http.MethodGet, path, nil, &page), sleep(ctx, time.Second)); err != nil {
				return fmt.Errorf("GET %s: %w", path, err)
			}
		}
	}
}

// flood sends alarms, one to a message, as fast as the cloud stores them, until ctx ends.
func (k *simulatedFleet) flood(ctx context.Context, site feed.Login, acked *int) error {
	l, err := dial(ctx, k.cloud.mqtt, k.cloud.trust, site, wire.DownTopic(site.ID))
	if err != nil {
		return err
	}
	defer l.close()
	for sent := 0; ; {
		for ; sent < *acked+floodWindow; sent++ {
			alarm := &wire.Alarm{Name: fmt.Sprint("chatter", sent%floodAlarms), Active: sent/floodAlarms%2 == 0, Priority: wire.Low, Text: "Loose contact"}
			batch := &wire.Batch{Stream: eventStream, Records: []wire.Record{{Seq: uint64(sent + 1), Time: time.Now(), Alarm: alarm}}}
			if err := l.publish(wire.UpTopic(site.ID), wire.Encode(batch, nil)); err != nil {
				return err
			}
		}
		payload, err := l.receive()
		if err != nil {
			return err
		}
		*acked = max(*acked, int(ackIn(payload)))
	}
}
