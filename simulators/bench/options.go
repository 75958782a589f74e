package bench

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Options are the flags of `sim bench`.
type Options struct {
	Rows     []string `placeholder:"ROW" help:"Rows to run, of ingest, fleet, scaling, disk, recording, uplink, trend, gateway, rs485 and burst. Default: all."`
	JSON     bool     `name:"json" help:"Print the figures as JSON."`
	Telegraf string   `placeholder:"PATH" help:"Telegraf, for the baseline. Default: a built-in bridge takes its place."`
	Database string   `placeholder:"URL" help:"A PostgreSQL database for the clouds of the ingest and fleet rows. It keeps what they store, so use a scratch one."`
	Programs string   `placeholder:"DIR" help:"The folder of forewarn-cloud and forewarn-gateway. Default: this program's, else built from the checkout, else the PATH."`

	Runs    int `default:"3" group:"Ingest" help:"Runs of each side."`
	Senders int `default:"300" group:"Ingest" help:"Sites that send at once."`
	Scans   int `default:"200" group:"Ingest" help:"Scans from each site at one a message. At 100 a message it sends five times as many."`

	Sites     int           `default:"10000" group:"Fleet" help:"Connected sites. The scaling row uses 3% and 30% as many."`
	ScanEvery time.Duration `default:"10s" group:"Fleet" help:"Between one site's scans."`
	Hold      time.Duration `default:"1m" group:"Fleet" help:"How long the load is measured. The scaling and gateway rows take a third and a half as long, and rs485 a twelfth."`
	Gateways  int           `default:"5" group:"Fleet" help:"Real gateways that join the fleet and raise its alarms."`
	Plain     bool          `group:"Fleet" help:"Connect without TLS."`

	Days      int      `default:"365" group:"History" help:"Days in the trend. The scaling row uses a twelfth as many, and ten times that; the disk row a twelfth."`
	Drives    int      `default:"6" group:"History" help:"Drives in the disk row."`
	Recording []string `group:"History" placeholder:"FILE" sep:"none" help:"Real readings (CSV or xlsx), whose size on disk is compared with VictoriaMetrics and InfluxDB. May be repeated."`
}

func (o Options) check() error {
	for _, name := range o.Rows {
		if !slices.Contains(rowNames(), name) {
			return fmt.Errorf("--rows has %q, but the rows are %s", name, strings.Join(rowNames(), ", "))
		}
	}
	for _, n := range []struct {
		flag               string
		value, least, most int
	}{
		{"--runs", o.Runs, 1, 100}, {"--senders", o.Senders, 1, 1000}, {"--scans", o.Scans, 1, 1000}, {"--sites", o.Sites, 1, 25_000},
		{"--gateways", o.Gateways, 1, 50}, {"--days", o.Days, 1, 3650}, {"--drives", o.Drives, 1, 100},
	} {
		if n.value < n.least || n.value > n.most {
			return fmt.Errorf("%s is %d, but must be from %d to %d", n.flag, n.value, n.least, n.most)
		}
	}
	if o.ScanEvery < 100*time.Millisecond || o.ScanEvery > time.Minute {
		return fmt.Errorf("--scan-every is %s, but must be from 100ms to 1m", o.ScanEvery)
	}
	if o.Hold < time.Second || o.Hold > 24*time.Hour {
		return fmt.Errorf("--hold is %s, but must be from 1s to 24h", o.Hold)
	}
	return nil
}

// month is the days of a short history.
func (o Options) month() int { return max(1, o.Days/12) }
