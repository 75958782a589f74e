package bench

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/otfabric/go-iec104/asdu"

	"github.com/forewarn-ews/forewarn/simulators/fieldbus"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

const burstEvents, burstPoints = 10_000, 100

// burst has an IEC 104 station report its events as fast as they are
// acknowledged, one to a frame and a millisecond apart by its clock, and reads
// them back from the cloud.
func (b *bench) burst(ctx context.Context) error {
	c, err := b.startCloud(ctx, cloudOptions{tls: true})
	if err != nil {
		return err
	}
	defer c.close()
	relay, err := fieldbus.ListenStation("127.0.0.1:0")
	if err != nil {
		return err
	}
	defer relay.Close()
	gateway, id, err := b.startRelayGateway(ctx, c, relay)
	if err != nil {
		return err
	}
	defer gateway.kill()

	events := min(burstEvents, burstEvents*b.Scans/200)
	b.say("sending %d events", events)
	began := time.Now()
	first := began.Add(-time.Minute).Truncate(time.Second)
	for i := range events {
		relay.Single(asdu.IOA(1+i%burstPoints), i/burstPoints%2 == 0, first.Add(time.Duration(i)*time.Millisecond))
	}
	last := first.Add(time.Duration(events-1) * time.Millisecond)
	err = await(ctx, "the last event", func() (bool, error) {
		found, err := c.changes(ctx, id, last, last.Add(time.Second))
		return len(found) > 0, errors.Join(err, gateway.ended(), sleep(ctx, 100*time.Millisecond))
	})
	took := time.Since(began)
	used, usageErr := gateway.usage()
	stored, readErr := c.changes(ctx, id, first, last.Add(time.Second))
	if err := errors.Join(err, usageErr, readErr); err != nil {
		return err
	}
	slices.SortFunc(stored, func(a, b change) int { return cmp.Compare(a.ID, b.ID) })
	wrong := max(events, len(stored))
	for i, e := range stored {
		if e.T.Equal(first.Add(time.Duration(i)*time.Millisecond)) && e.Name == fmt.Sprint("relay.p", 1+i%burstPoints) && e.Clock == "relay" {
			wrong--
		}
	}
	full := events == burstEvents
	b.add(Figure{What: "IEC 104 events lost, doubled, misdated or out of order", Value: float64(wrong), Unit: "events", Count: events,
		Note: fmt.Sprintf("of %d, all in the cloud after %.1f s; %.1f s of the gateway's CPU", events, took.Seconds(), used.cpu.Seconds())}.atMost(0).onlyIf(full))
	b.add(Figure{What: "Through that burst: the gateway's peak resident memory", Value: used.peak, Unit: "MiB", Count: events}.under(20).onlyIf(full))
	return nil
}

// startRelayGateway returns once the cloud shows the relay's points. The first has an alarm.
func (b *bench) startRelayGateway(ctx context.Context, c *cloud, relay *fieldbus.Station) (*process, string, error) {
	path, pathErr := b.program(ctx, "gateway")
	dir, dirErr := b.folder()
	logins, err := c.addSites(ctx, 1)
	if err := errors.Join(pathErr, dirErr, err); err != nil {
		return nil, "", err
	}
	login, file := logins[0], filepath.Join(dir, "site.yaml")
	text := fmt.Appendf(siteHead(login.ID, c), "alarms: [{name: trip, when: relay.p1}]\nbuses:\n  - iec104: %s\n    devices:\n      - name: relay\n        points:\n", relay.Addr)
	for ioa := 1; ioa <= burstPoints; ioa++ {
		relay.Single(asdu.IOA(ioa), false, time.Time{})
		text = fmt.Appendf(text, "          - {name: p%d, ioa: %[1]d}\n", ioa)
	}
	if err := os.WriteFile(file, text, 0o600); err != nil {
		return nil, "", err
	}
	gateway, err := start(dir, command(path, []string{sitefile.PasswordVariable + "=" + login.Password}, "run", "--config", file))
	if err != nil {
		return nil, "", err
	}
	err = await(ctx, "the cloud to show the relay", func() (bool, error) {
		var shown struct{ Values map[string]json.RawMessage }
		err := c.Call(ctx, http.MethodGet, "/sites/"+login.ID, nil, &shown)
		return len(shown.Values) == burstPoints, errors.Join(err, gateway.ended())
	})
	if err != nil {
		gateway.kill()
	}
	return gateway, login.ID, err
}

type change struct {
	ID          int64
	T           time.Time
	Name, Clock string
}

// changes reads a site's sequence of events in [from, to).
func (c *cloud) changes(ctx context.Context, site string, from, to time.Time) (all []change, _ error) {
	query := url.Values{"site": {site}, "type": {"change"}, "limit": {"1000"},
		"from": {from.UTC().Format(time.RFC3339Nano)}, "to": {to.UTC().Format(time.RFC3339Nano)}}
	for {
		var page struct {
			Events []change
			Next   string
		}
		err := c.Call(ctx, http.MethodGet, "/events?"+query.Encode(), nil, &page)
		all = append(all, page.Events...)
		if err != nil || page.Next == "" {
			return all, err
		}
		query.Set("cursor", page.Next)
	}
}
