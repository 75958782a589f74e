// Package demo runs a real cloud and real gateways on simulated devices, with a
// history behind them.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth"
	"github.com/forewarn-ews/forewarn/internal/cloud"
	"github.com/forewarn-ews/forewarn/simulators/feed"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

// Bounds of the options.
const (
	maxPumps = 200
	maxDays  = 1000
)

const (
	preferredHTTP = "127.0.0.1:8080"
	anyPort       = "127.0.0.1:0"
	// sitesAtOnce lets some sites work out their history while others wait for
	// the database.
	sitesAtOnce = 4
	// livePatience only ends a start that would hang.
	livePatience = 2 * time.Minute
)

// Options are the flags of `sim demo`.
type Options struct {
	HTTP  string `name:"http" placeholder:"ADDR" help:"Loopback address of the dashboard. Default: 127.0.0.1:8080, or a free port if that is taken."`
	Data  string `placeholder:"DIR" help:"A new or empty folder to keep the data and site files in. Default: a temporary one, removed at the end."`
	Seed  uint64 `default:"1" help:"Decides the weather, the rates and the faults."`
	Pumps int    `default:"25" help:"Pump sites, from 1 to 200."`
	Days  int    `default:"90" help:"Days of history, from 1 to 1000."`
}

func (o Options) check() error {
	if o.Pumps < 1 || o.Pumps > maxPumps {
		return fmt.Errorf("--pumps is %d, but must be from 1 to %d", o.Pumps, maxPumps)
	}
	if o.Days < 1 || o.Days > maxDays {
		return fmt.Errorf("--days is %d, but must be from 1 to %d", o.Days, maxDays)
	}
	if o.HTTP != "" {
		if host, _, err := net.SplitHostPort(o.HTTP); err != nil || host != "localhost" && !net.ParseIP(host).IsLoopback() {
			return fmt.Errorf("--http is %q, but must be a loopback address and a port, such as %s", o.HTTP, preferredHTTP)
		}
	}
	if entries, _ := os.ReadDir(o.Data); o.Data != "" && len(entries) > 0 {
		return fmt.Errorf("--data %s is not empty; the demo makes a new history each time, so give it a new folder", o.Data)
	}
	return nil
}

// Run prints a link that opens the dashboard once every site is live, and
// runs until ctx ends. Its progress goes to notes.
func Run(ctx context.Context, opts Options, out, notes io.Writer, log *slog.Logger) error {
	if err := opts.check(); err != nil {
		return err
	}
	sites := plan(opts, time.Now())
	fmt.Fprintf(notes, "Simulating %d sites and their %d-day history...\n", len(sites), opts.Days)
	d, err := start(ctx, opts, sites, log)
	if err == nil {
		fmt.Fprintln(notes, "Every site, reading and alarm is simulated. Press Ctrl-C to stop. The dashboard is at:")
		fmt.Fprintln(out, d.link)
		if d.phone != nil {
			fmt.Fprintln(notes, "A simulated phone, which gets the substation's alarms and can text it commands, is at:")
			fmt.Fprintln(out, d.phone.link)
		}
		fmt.Fprintf(notes, "An operator who sees only %s, and may not switch, signs in at this link. Open it in a private window:\n", d.district)
		fmt.Fprintln(out, d.districtLink)
		<-d.running.Done()
		err = context.Cause(d.running)
	}
	if ctx.Err() != nil {
		err = nil // asked to stop
	}
	return errors.Join(err, d.close())
}

// demo owns everything that is running.
type demo struct {
	log       *slog.Logger
	dir       string
	temporary bool
	cloud     *cloud.Server
	api       feed.API
	link      string
	phone     *phone // nil where there are no pseudo-terminals
	sites     []*station

	district, districtLink string

	running  context.Context // ends with the cause if a gateway fails
	stop     context.CancelCauseFunc
	gateways sync.WaitGroup
}

// start returns a demo to close, even with an error.
func start(ctx context.Context, opts Options, sites []*station, log *slog.Logger) (*demo, error) {
	d := &demo{log: slog.New(quiet{log.Handler()}), sites: sites}
	d.running, d.stop = context.WithCancelCause(ctx)
	if err := d.makeFolder(opts.Data); err != nil {
		return d, err
	}
	if err := d.startCloud(opts.HTTP); err != nil {
		return d, err
	}
	err := feed.Each(d.running, len(d.sites), sitesAtOnce, func(ctx context.Context, i int) error {
		return d.bringUp(ctx, d.sites[i])
	})
	if err == nil {
		err = d.setUp(d.running)
	}
	if err == nil {
		err = d.awaitLive()
	}
	if err == nil {
		d.link, err = d.cloud.SignInLink(d.running, "demo", auth.Unlimited(auth.Admin))
	}
	if err == nil {
		err = d.linkDistrict()
	}
	return d, err
}

// linkDistrict makes a link for an operator who has only the first pump's district.
func (d *demo) linkDistrict() (err error) {
	d.district = districtOf(d.sites[slices.IndexFunc(d.sites, func(s *station) bool { return s.Kind == sitefile.Pump })])
	limits := auth.Limits{Tags: []string{d.district}}
	d.districtLink, err = d.cloud.SignInLink(d.running, d.district, auth.Access{Role: auth.Operator, Scope: limits.Scope()})
	return err
}

func (d *demo) makeFolder(data string) (err error) {
	if data == "" {
		data, err = os.MkdirTemp("", "forewarn-demo-")
		if err != nil {
			return err
		}
		d.temporary = true
	}
	d.dir, err = filepath.Abs(data)
	if err != nil {
		return err
	}
	return os.MkdirAll(filepath.Join(d.dir, "sites"), 0o700)
}

func (d *demo) startCloud(addr string) (err error) {
	if addr == "" {
		addr = anyPort
		if probe, err := net.Listen("tcp", preferredHTTP); err == nil && probe.Close() == nil {
			addr = preferredHTTP
		}
	}
	// The cloud outlives the gateways, so that none waits to deliver its last records.
	ctx := context.WithoutCancel(d.running)
	d.cloud, err = cloud.Start(ctx, cloud.Options{Data: filepath.Join(d.dir, "cloud"), HTTP: addr, MQTT: anyPort, Simulated: true, Log: d.log})
	if err != nil {
		return err
	}
	d.api.URL = d.cloud.HTTPURL()
	d.api.Token, err = d.cloud.NewToken(ctx, "demo set-up", "admin")
	return err
}

// awaitLive waits until the cloud shows a reading from every gateway.
func (d *demo) awaitLive() error {
	deadline := time.Now().Add(livePatience)
	for _, s := range d.sites {
		for !s.offline {
			var shown struct {
				Connected bool
				Values    map[string]struct{ T time.Time }
			}
			if err := d.api.Call(d.running, http.MethodGet, "/sites/"+s.ID, nil, &shown); err != nil {
				return err
			}
			live := false
			for point, v := range shown.Values {
				modelled := !strings.HasPrefix(point, "relay.") && !strings.HasPrefix(point, "protection.")
				live = live || shown.Connected && modelled && !v.T.Before(s.handedOver)
			}
			if live {
				break
			}
			if time.Now().After(deadline) {
				return fmt.Errorf("site %s did not come up; --verbose shows its gateway's log", s.ID)
			}
			time.Sleep(25 * time.Millisecond)
		}
	}
	return nil
}

func (d *demo) close() (err error) {
	d.stop(nil)
	d.gateways.Wait()
	for _, s := range d.sites {
		for _, server := range []io.Closer{s.server, s.relay, s.protection} {
			if server != nil {
				err = errors.Join(err, server.Close())
			}
		}
	}
	if d.phone != nil {
		err = errors.Join(err, d.phone.close())
	}
	if d.cloud != nil {
		err = errors.Join(err, d.cloud.Close())
	}
	if d.temporary {
		err = errors.Join(err, os.RemoveAll(d.dir))
	}
	return err
}

// quiet passes on only errors, unless every detail is wanted: the gateways log
// each alarm, and the dashboard is the place to see those.
type quiet struct{ slog.Handler }

func (q quiet) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelError || q.Handler.Enabled(ctx, slog.LevelDebug)
}

func (q quiet) WithAttrs(attrs []slog.Attr) slog.Handler { return quiet{q.Handler.WithAttrs(attrs)} }
func (q quiet) WithGroup(name string) slog.Handler       { return quiet{q.Handler.WithGroup(name)} }
