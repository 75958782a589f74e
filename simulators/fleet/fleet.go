// Package fleet sends many simulated pump sites to a running cloud. Each site
// is a model, the real rules and an MQTT connection, with no Modbus or outbox.
package fleet

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/feed"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

const (
	joinAtOnce    = 16
	reportEvery   = 10 * time.Second
	leavePatience = 15 * time.Second // for the last acks
)

// Run adds the sites, sends until the duration is over or ctx ends, and prints
// what the cloud acknowledged. token is an admin's.
func Run(ctx context.Context, opts Options, token string, out io.Writer, log *slog.Logger) error {
	f, err := newFleet(opts, token)
	if err != nil {
		return err
	}
	sending, stop := context.WithCancel(ctx)
	defer stop()
	// Once the sending stops, what is on its way has a little longer.
	acking, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	began := time.Now()
	var sites sync.WaitGroup
	err = feed.Each(sending, opts.Count, joinAtOnce, func(ctx context.Context, i int) error {
		m, err := f.join(ctx, i)
		if err == nil {
			sites.Go(func() { f.run(sending, acking, m) })
		}
		return err
	})
	if err == nil {
		log.Info("every site is connected", "sites", opts.Count, "took", time.Since(began).Round(time.Millisecond))
		f.report(sending, log)
	}
	stop()
	defer time.AfterFunc(leavePatience, giveUp).Stop()
	sites.Wait()
	if err != nil && ctx.Err() == nil {
		return err
	}
	fmt.Fprintf(out, "%d simulated sites: %d scans, %d values and %d other records acknowledged in %s\n",
		f.joined.Load(), f.scans.Load(), f.values.Load(), f.others.Load(), time.Since(began).Round(100*time.Millisecond))
	if n := f.unacked.Load(); n > 0 {
		return fmt.Errorf("the cloud did not acknowledge the last records of %d sites", n)
	}
	return nil
}

type fleet struct {
	opts    Options
	api     feed.API
	trust   *tls.Config
	configs []*site.Config // one for each place, which its sites share

	joined, scans, values, others, unacked atomic.Int64
}

func newFleet(opts Options, token string) (*fleet, error) {
	if err := opts.check(token); err != nil {
		return nil, err
	}
	trust, err := opts.trust()
	if err != nil {
		return nil, err
	}
	f := &fleet{opts: opts, api: feed.API{URL: opts.URL, Token: token}, trust: trust}
	for i := range min(opts.Count, sitefile.Places) {
		// Nothing polls the address: a site file has to name one.
		file := sitefile.Site{Kind: sitefile.Pump, ID: "fleet", Place: sitefile.Nth(i), TCP: "127.0.0.1:502", Every: opts.Interval, Water: true}
		cfg, err := file.Config("", "")
		if err != nil {
			return nil, err
		}
		f.configs = append(f.configs, cfg)
	}
	return f, nil
}

// member is one connected site.
type member struct {
	recorder *feed.Recorder
	sender   *feed.Sender
	pending  []wire.Record
	offset   time.Duration // of its messages in each interval, to spread the load
}

func (f *fleet) join(ctx context.Context, i int) (*member, error) {
	login, err := f.login(ctx, fmt.Sprintf("%s%05d", f.opts.Prefix, i+1))
	if err != nil {
		return nil, err
	}
	login.Broker = cmp.Or(f.opts.Broker, login.Broker)
	now, place, cfg := time.Now().Truncate(time.Millisecond), sitefile.Nth(i), f.configs[i%len(f.configs)]
	description := cfg.Describe()
	description.Name = place.Name + " pump"
	m := &member{offset: f.opts.Interval / time.Duration(f.opts.Count) * time.Duration(i), pending: []wire.Record{
		{Time: now, Notice: &wire.Notice{Code: "started", Text: "Simulated site started", Fresh: true}},
		{Time: now, Describe: description},
	}}
	// The pump has a day behind it, so that the fleet does not start all at once.
	pump := device.NewPump(device.PumpOptions{Seed: f.opts.Seed<<32 + uint64(i), Since: now.Add(-24 * time.Hour), Lat: place.Lat, Lon: place.Lon})
	m.recorder, err = feed.NewRecorder(cfg, pump, now)
	if err != nil {
		return nil, err
	}
	m.sender, err = feed.Connect(ctx, login, f.trust)
	if err != nil {
		return nil, err
	}
	f.joined.Add(1)
	return m, nil
}

// login adds a site, or takes over one from an earlier run. A new password cuts
// off whoever had the old one, so any other site is left alone.
func (f *fleet) login(ctx context.Context, id string) (feed.Login, error) {
	var refusal *feed.Refusal
	login, err := f.api.AddSite(ctx, id)
	if !errors.As(err, &refusal) || refusal.Status != http.StatusConflict {
		return login, err
	}
	var existing struct{ Tags []string }
	if err := f.api.Call(ctx, http.MethodGet, "/sites/"+id, nil, &existing); err != nil {
		return login, err
	}
	if !slices.Contains(existing.Tags, sitefile.Tag) {
		return login, fmt.Errorf("site %s exists and is not tagged %q; choose another --prefix", id, sitefile.Tag)
	}
	err = f.api.Call(ctx, http.MethodPost, "/sites/"+id+"/password", nil, &login)
	return login, err
}

// run sends a message in each interval. After a wait for the cloud, the next
// message holds every scan that fell due meanwhile.
func (f *fleet) run(sending, acking context.Context, m *member) {
	defer m.sender.Close()
	for last := false; ; {
		now := time.Now()
		records := append(m.pending, m.recorder.Until(now, f.opts.Interval)...)
		m.pending = nil
		if last {
			records = append(records, m.recorder.Stop()...)
		}
		if m.sender.Send(acking, records) != nil {
			f.unacked.Add(1)
			return
		}
		f.count(records)
		if last {
			return
		}
		select {
		case <-time.After(time.Until(now.Add(-m.offset).Truncate(f.opts.Interval).Add(f.opts.Interval + m.offset))):
		case <-sending.Done():
			last = true
		}
	}
}

func (f *fleet) count(records []wire.Record) {
	for _, r := range records {
		if r.Scan == nil {
			f.others.Add(1)
			continue
		}
		f.scans.Add(1)
		f.values.Add(int64(len(r.Scan.Values)))
	}
}

// report logs progress until the duration is over or ctx ends.
func (f *fleet) report(ctx context.Context, log *slog.Logger) {
	var over <-chan time.Time
	if f.opts.Duration > 0 {
		over = time.After(f.opts.Duration)
	}
	for ticks := time.Tick(reportEvery); ; {
		select {
		case <-ticks:
			log.Info("acknowledged so far", "scans", f.scans.Load(), "values", f.values.Load())
		case <-over:
			return
		case <-ctx.Done():
			return
		}
	}
}
