package bench

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/gateway/uplink"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/badlink"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

const (
	minuteScans = int(time.Minute / scanStep)
	// fastMinute is how long the uplink row takes over a minute.
	fastMinute = 100 * time.Millisecond
)

// uplink runs a gateway's own outbox and uplink against the cloud, through a
// proxy that counts. A minute is simulated for each second of the hold.
func (b *bench) uplink(ctx context.Context) error {
	minutes := int(b.Hold / time.Second)
	tapes, err := record(1, minutes*minuteScans)
	if err != nil {
		return err
	}
	c, err := b.startCloud(ctx, cloudOptions{})
	if err != nil {
		return err
	}
	defer c.close()
	logins, err := c.addSites(ctx, 1)
	if err != nil {
		return err
	}
	proxy, err := badlink.Start(c.mqtt)
	if err != nil {
		return err
	}
	defer proxy.Close()
	b.say("sending %d one-minute batches", minutes)
	if err := b.forward(ctx, logins[0], proxy.Addr(), tapes[0]); err != nil {
		return err
	}
	up, down := proxy.Bytes()
	stored, err := c.countValues(ctx, logins, tapes[0].layout.Points)
	if sent := len(tapes[0].scans) * width; err == nil && stored != sent {
		err = fmt.Errorf("%d values were sent, but %d were read back", sent, stored)
	}
	if err != nil {
		return err
	}
	b.add(Figure{What: "One-minute batches of 10 s scans, both directions", Value: float64(up+down) / float64(stored), Unit: "bytes/value", Count: stored,
		Note: fmt.Sprintf("%d minutes of a running drive, with connecting, MQTT framing and acks", minutes)}.under(3).onlyIf(minutes >= 60))
	return nil
}

func (b *bench) forward(ctx context.Context, login feed.Login, broker string, t scanSeries) error {
	dir, err := b.folder()
	if err != nil {
		return err
	}
	log := b.log.With("site", login.ID)
	box, err := outbox.Open(dir, outbox.Options{Cap: t.config.Outbox, Log: log})
	if err != nil {
		return err
	}
	defer box.Close()
	link, err := uplink.New(login.ID, site.Cloud{URL: "tcp://" + broker, Password: site.Secret(login.Password), SendEvery: fastMinute}, box, idleSite{}, log)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	scans := t.play(1, len(t.scans), time.Now().Add(-time.Duration(len(t.scans))*scanStep).Truncate(scanStep), scanStep)
	for i, scan := range scans {
		box.AddSample(scan)
		if (i+1)%minuteScans != 0 {
			continue
		}
		if i < minuteScans {
			running.Go(func() { link.Run(ctx) })
		}
		if err := await(ctx, "an ack", func() (bool, error) { return box.Waiting(outbox.Samples, outbox.Position{}) == 0, nil }); err != nil {
			return err
		}
	}
	return nil
}

// idleSite is a gateway with nothing to show or obey.
type idleSite struct{}

func (idleSite) Now() time.Time                    { return time.Now() }
func (idleSite) Welcomed(time.Time, time.Duration) {}
func (idleSite) Linked(bool)                       {}
func (idleSite) Present() *wire.Present            { return &wire.Present{Stream: eventStream} }
func (idleSite) Control(*wire.Control)             {}
