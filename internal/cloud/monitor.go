package cloud

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/host/cli"
	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const maxScrapes = 8 // at once

// MonitorOptions are flags of `cloud serve`.
type MonitorOptions struct {
	Metrics string `placeholder:"ADDR" help:"Serve /metrics for Prometheus, and /healthz, at this address, such as 127.0.0.1:9464."`

	Heartbeat      string        `placeholder:"URL" env:"FOREWARN_HEARTBEAT" help:"Fetch this URL regularly while the cloud is healthy, so that an outside service notices when it is not; prefer the variable."`
	HeartbeatEvery time.Duration `default:"1m" placeholder:"DURATION" help:"How often (default 1m)."`
}

// monitor runs last, once everything listens.
func (s *Server) monitor(running context.Context) error {
	addr := &s.opts.Monitor.Metrics
	if *addr == "" || *addr == "off" {
		return nil
	}
	if host, _, err := net.SplitHostPort(*addr); err != nil {
		return fmt.Errorf("--metrics %s: write it as HOST:PORT, such as 127.0.0.1:9464", *addr)
	} else if !loopback(host) && !s.opts.AllowPlain {
		return fmt.Errorf("--metrics %s would be open to the network, unencrypted and without a password: use 127.0.0.1, or add --allow-plain", *addr)
	}
	listener, err := s.listen("--metrics", addr, nil)
	if err != nil {
		return err
	}

	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{s, running})
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	mux.HandleFunc("GET /healthz", s.healthz)
	s.serve(running, mux, listener)
	s.opts.Log.Info("metrics are at " + s.MetricsURL())
	return nil
}

// MetricsURL is what Prometheus scrapes, if metrics were asked for.
func (s *Server) MetricsURL() string {
	return s.reachable("http", s.opts.Monitor.Metrics, "127.0.0.1") + "/metrics"
}

// collector reads every figure at the time of the scrape.
type collector struct {
	*Server
	running context.Context
}

// Describe promises nothing, since the set depends on who leads and what answers.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	m, w := metrics(out), c.leading.Load()
	m.put(prometheus.GaugeValue, "build_info", "Always 1.", 1, prometheus.Labels{"version": cli.Version(), "goversion": runtime.Version()})
	m.flag("healthy", "1 if /healthz answers 200.", c.health(c.running) == nil)
	m.flag("leader", "1 if this process runs the alarms, the notifications and the API.", w != nil)
	if free, size := disk.Space(c.opts.Data); size > 0 {
		m.gauge("disk_free_bytes", "Room left on the data folder's disk.", float64(free))
		m.gauge("disk_size_bytes", "Size of the data folder's disk.", float64(size))
	}
	m.ingest(c.ingest.Stats())
	if w != nil { // the leader alone, so that a sum over processes is right
		m.fleet(w.fleet.Totals())
		c.database(m)
	}
}

// database leaves out what it cannot read, where a zero would be wrong.
func (c collector) database(m metrics) {
	ctx, cancel := context.WithTimeout(c.running, readPatience)
	defer cancel()
	if g, err := c.store.Gauges(ctx); err == nil {
		var waited time.Duration
		if g.Notifications > 0 {
			waited = max(0, time.Since(g.OldestQueued.Time()))
		}
		m.gauge("database_size_bytes", "Size of the database, without its log.", float64(g.Bytes))
		m.gauge("notifications_waiting", "Notifications not yet delivered or given up.", float64(g.Notifications))
		m.gauge("notifications_oldest_wait_seconds", "How long the oldest of them has waited.", waited.Seconds())
	}
	if influx, err := c.store.InfluxStatus(ctx); err == nil && influx.Mode != store.InfluxOff {
		m.gauge("influx_backlog_rows", "Rows of scans, states and events not yet written to InfluxDB.", float64(influx.Backlog))
		m.flag("influx_failing", "1 while writes to InfluxDB fail.", influx.FailingSince != nil)
	}
}

type metrics chan<- prometheus.Metric

func (m metrics) ingest(s ingest.Stats) {
	m.counter("ingest_messages_total", "Messages from sites that were dealt with.", s.Messages)
	m.counter("ingest_records_total", "Records stored, without repeats.", s.Records)
	m.counter("ingest_values_total", "Values in the scans stored.", s.Values)
	m.counter("ingest_dropped_messages_total", "Messages that found the queue full. Their senders repeat them.", s.Dropped)
	m.counter("ingest_failed_commits_total", "Commits that failed. Their records stay with the senders.", s.FailedCommits)
	m.gauge("ingest_queue_bytes", "Messages waiting for the database.", float64(s.QueuedBytes))
	m <- prometheus.MustNewConstSummary(describe("ingest_commit_seconds", "Time in commits, failed ones included.", nil),
		uint64(s.Commits+s.FailedCommits), s.CommitTime.Seconds(), nil)
}

func (m metrics) fleet(t fleet.Totals) {
	for state, n := range map[string]int{"connected": t.Connected, "disconnected": t.Disconnected, "revoked": t.Revoked} {
		m.put(prometheus.GaugeValue, "sites", "Registered sites.", float64(n), prometheus.Labels{"state": state})
	}
	for _, p := range wire.Priorities {
		m.put(prometheus.GaugeValue, "alarms_active", "Active alarms.", float64(t.Alarms[p]), prometheus.Labels{"priority": string(p)})
	}
	m.gauge("gateway_backlog_records", "Records that connected gateways have yet to send.", float64(t.Backlog))
}

func describe(name, help string, labels prometheus.Labels) *prometheus.Desc {
	return prometheus.NewDesc("forewarn_"+name, help, nil, labels)
}

func (m metrics) put(kind prometheus.ValueType, name, help string, v float64, labels prometheus.Labels) {
	m <- prometheus.MustNewConstMetric(describe(name, help, labels), kind, v)
}

func (m metrics) gauge(name, help string, v float64) {
	m.put(prometheus.GaugeValue, name, help, v, nil)
}

func (m metrics) counter(name, help string, n int64) {
	m.put(prometheus.CounterValue, name, help, float64(n), nil)
}

func (m metrics) flag(name, help string, set bool) {
	v := 0.0
	if set {
		v = 1
	}
	m.gauge(name, help, v)
}
