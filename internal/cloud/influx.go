package cloud

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/forewarn-ews/forewarn/internal/alarms"
	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/format/cafile"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/host/worker"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/store/influx"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// InfluxOptions are flags of `cloud serve`.
type InfluxOptions struct {
	InfluxURL    string `name:"influx" placeholder:"URL" help:"Copy readings, states and events to this InfluxDB, such as https://influx.example.org:8086."`
	InfluxStore  bool   `name:"influx-store" help:"Keep the readings there alone, and read them back from there. This cannot be undone."`
	InfluxBucket string `name:"influx-bucket" placeholder:"NAME" help:"Its bucket, or DATABASE/POLICY on InfluxDB 1 (default forewarn)."`
	InfluxOrg    string `name:"influx-org" placeholder:"NAME" help:"Its organisation, on InfluxDB 2."`
	InfluxToken  string `name:"influx-token" placeholder:"TEXT" env:"FOREWARN_INFLUX_TOKEN" help:"Its token, or USER:PASSWORD on InfluxDB 1; prefer the variable."`
	InfluxCA     string `name:"influx-ca" placeholder:"FILE" help:"PEM certificate to trust for it."`
}

// config checks the options. It never repeats a URL that may hold a password.
func (o InfluxOptions) config(allowPlain bool) (c influx.Config, err error) {
	c = influx.Config{
		URL: o.InfluxURL, Org: o.InfluxOrg, Bucket: cmp.Or(o.InfluxBucket, "forewarn"),
		Token: strings.TrimSpace(o.InfluxToken), TLS: &tls.Config{MinVersion: tls.VersionTLS12},
	}
	switch u, err := url.Parse(c.URL); {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return c, errors.New("--influx: write it as https://HOST:PORT")
	case u.User != nil || strings.ContainsAny(c.URL, "?#"):
		return c, errors.New("--influx takes the server's address alone: put the token, or USER:PASSWORD, in FOREWARN_INFLUX_TOKEN")
	case u.Scheme == "http" && !allowPlain && !loopback(u.Hostname()):
		return c, fmt.Errorf("--influx %s would carry the token and the data unencrypted over the network: use https://, or add --allow-plain", c.URL)
	case strings.ContainsFunc(c.Token, unicode.IsControl):
		return c, errors.New("FOREWARN_INFLUX_TOKEN must be one line")
	}
	certs, err := cafile.Read(o.InfluxCA)
	if err != nil {
		return c, fmt.Errorf("--influx-ca: %w", err)
	}
	c.TLS.RootCAs = certs.Pool()
	return c, nil
}

// series runs before the store is first read. It starts what looks after the
// readings of the sites for which mine holds, and after the event log if it
// holds for "".
func (s *Server) series(ctx, running context.Context, mine func(site string) bool) error {
	if err := s.startInflux(ctx, running, mine); err != nil {
		return err
	}
	return s.startUpkeep(ctx, running, mine)
}

func (s *Server) startInflux(ctx, running context.Context, mine func(site string) bool) error {
	o := s.opts.Influx
	if o.InfluxURL == "" {
		if o.InfluxStore || o.InfluxBucket+o.InfluxOrg+o.InfluxCA != "" {
			return errors.New("the other --influx flags need --influx URL")
		}
		return s.store.UseInflux(ctx, store.InfluxOff, "", nil)
	}
	config, err := o.config(s.opts.AllowPlain)
	if err != nil {
		return err
	}
	client, mode := influx.New(config), store.InfluxCopy
	if o.InfluxStore {
		mode = store.InfluxStore
		// The switch is for good, so a mistyped address or bucket must not make it.
		if was, err := s.store.InfluxHealth(ctx); err != nil {
			return err
		} else if was.Mode != mode {
			if err := client.Check(ctx); err != nil {
				return fmt.Errorf("--influx-store: cannot use bucket %s at %s, so nothing was changed: %w", config.Bucket, config.URL, err)
			}
		}
	}
	if err := s.store.UseInflux(ctx, mode, config.Bucket, client); err != nil {
		return err
	}
	s.workers.Go(func() {
		defer client.Close()
		client.Run(running, s.store, mine, s.opts.Log)
	})
	return nil
}

// Names of the alarms about InfluxDB.
const (
	influxDown     = "influx_down"
	influxRejected = "influx_rejected"
)

const (
	influxGrace     = 5 * time.Minute
	influxLookEvery = 2 * time.Second
	influxPage      = "/admin/retention"
)

// watchInflux raises the alarms about InfluxDB, for whichever process has the trouble.
func (s *Server) watchInflux(ctx context.Context, alarming *alarms.Service) {
	ctx, done := context.WithCancel(ctx)
	loop := worker.Start(ctx, "the watch over InfluxDB", 2*influxGrace)
	defer done() // so that returning is no fault
	for ; ctx.Err() == nil; wait.For(ctx, influxLookEvery) {
		err := s.lookAtInflux(ctx, alarming)
		loop.Round(err)
		if err != nil && ctx.Err() == nil {
			s.opts.Log.Error("cannot update the alarms about InfluxDB", "error", err)
		}
		if err == nil && s.opts.Influx.InfluxURL == "" {
			return // one look has cleared what an earlier run left
		}
	}
}

func (s *Server) lookAtInflux(ctx context.Context, alarming *alarms.Service) error {
	h, err := s.store.InfluxHealth(ctx)
	if err != nil {
		return err
	}
	if h.FailingSince == nil {
		err = alarming.Clear(ctx, "", influxDown, "InfluxDB takes data again")
	} else if time.Since(*h.FailingSince) >= influxGrace {
		priority := wire.Medium
		if h.Mode == store.InfluxStore {
			priority = wire.High
		}
		err = alarming.Raise(ctx, alarm.Cloud{Name: influxDown, Priority: priority, Link: influxPage, Text: fmt.Sprintf(
			"InfluxDB has taken no data since %s. It waits on the cloud's disk. Check InfluxDB.", h.FailingSince.Format("2006-01-02 15:04 UTC"))})
	}
	if h.SetAside == 0 {
		return errors.Join(err, alarming.Clear(ctx, "", influxRejected, "Nothing is set aside from InfluxDB"))
	}
	return errors.Join(err, alarming.Raise(ctx, alarm.Cloud{Name: influxRejected, Priority: wire.Low, Link: influxPage,
		Text: "InfluxDB has rejected data, which the cloud keeps. Mend the cause, then send it again."}))
}
