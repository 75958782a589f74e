package bench

import (
	"context"
	_ "embed" // for the peers' settings
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// The peers' settings, with $names for what each run fills in.
var (
	//go:embed peers/mosquitto.conf
	mosquittoConf string
	//go:embed peers/influxdb.conf
	influxConf string
	//go:embed peers/telegraf.conf
	telegrafConf string
)

// baseline is Mosquitto into InfluxDB. Its sites wait for no ack, and its
// queues are unbounded, so that it drops nothing.
type baseline struct {
	*bench
	mosquitto, influxd, telegraf string
}

func (b *bench) baseline() (*baseline, error) {
	base := &baseline{bench: b}
	var err, noBroker, noDatabase error
	if b.Telegraf != "" {
		base.telegraf, err = filepath.Abs(b.Telegraf)
		if err == nil {
			_, err = exec.LookPath(base.telegraf)
		}
		if err != nil {
			return nil, fmt.Errorf("--telegraf: %w", err)
		}
	}
	base.mosquitto, noBroker = peer("mosquitto")
	base.influxd, noDatabase = peer("influxd")
	if err := errors.Join(noBroker, noDatabase); err != nil {
		return nil, err
	}
	return base, nil
}

func (b *baseline) name() string {
	if b.telegraf != "" {
		return "Mosquitto, Telegraf, InfluxDB"
	}
	return "Mosquitto, bridge, InfluxDB"
}

// stack is the baseline's running programs.
type stack struct {
	dir                  string
	settings             map[string]string
	processes            []*process
	broker, secureBroker string
	influx               influx
}

// launch runs a program with its settings in a file, which is its last argument.
func (s *stack) launch(path, settings string, args ...string) (*process, error) {
	file := filepath.Join(s.dir, filepath.Base(path)+".conf")
	if err := os.WriteFile(file, []byte(os.Expand(settings, func(name string) string { return s.settings[name] })), 0o600); err != nil {
		return nil, err
	}
	p, err := start(s.dir, command(path, nil, append(args, file)...))
	if err == nil {
		s.processes = append(s.processes, p)
	}
	return p, err
}

func (s *stack) ended() (err error) {
	for _, p := range s.processes {
		err = errors.Join(err, p.ended())
	}
	return err
}

func (s *stack) close() {
	for _, p := range s.processes {
		p.kill()
	}
	os.RemoveAll(s.dir)
}

// newStack runs nothing yet. It is to be closed even after an error.
func (b *bench) newStack() (*stack, error) {
	dir, dirErr := b.folder()
	addrs, addrErr := freeAddrs(4)
	me, userErr := user.Current()
	if err := errors.Join(dirErr, addrErr, userErr); err != nil {
		return &stack{dir: dir}, err
	}
	return &stack{dir: dir, broker: addrs[0], secureBroker: addrs[3], influx: influx("http://" + addrs[1]), settings: map[string]string{
		"dir": dir, "user": me.Username, "broker_port": portOf(addrs[0]), "influx": addrs[1], "backup": addrs[2], "cold": "10m", "batch": strconv.Itoa(batchLines),
	}}, nil
}

func portOf(addr string) string {
	_, port, _ := net.SplitHostPort(addr)
	return port
}

// startInflux makes the database bench, with options of CREATE DATABASE.
func (s *stack) startInflux(ctx context.Context, program, options string) error {
	p, err := s.launch(program, influxConf, "run", "-config")
	if err == nil {
		err = p.awaitListening(ctx, s.settings["influx"])
	}
	if err == nil {
		_, err = s.influx.query(ctx, "CREATE DATABASE bench"+options)
	}
	return err
}

// start runs the programs, with room in Telegraf for so many scans.
func (b *baseline) start(ctx context.Context, s *stack, scans, perMessage int) error {
	s.settings["buffer"], s.settings["undelivered"] = strconv.Itoa(scans+2*batchLines), strconv.Itoa(4*batchLines/perMessage)
	p, err := s.launch(b.mosquitto, mosquittoConf, "-c")
	if err == nil {
		err = p.awaitListening(ctx, s.broker)
	}
	if err == nil {
		err = s.startInflux(ctx, b.influxd, "")
	}
	if err == nil && b.telegraf != "" {
		_, err = s.launch(b.telegraf, telegrafConf, "--config")
	}
	return err
}

// store sends a load to a new stack. The clock stops when InfluxDB has counted
// the last point as written, which it does after syncing its log.
func (b *baseline) store(ctx context.Context, l load) (o outcome, err error) {
	s, err := b.newStack()
	defer s.close()
	if err == nil {
		err = b.start(ctx, s, l.values/width, len(l.messages[0][0]))
	}
	if err != nil {
		return o, err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	if b.telegraf == "" {
		go func() { fail(bridge(ctx, s.broker, s.influx)) }()
	}
	links, packets := make([]*link, len(l.messages)), make([][][]byte, len(l.messages))
	for i, messages := range l.messages {
		id := fmt.Sprintf("site%05d", i)
		links[i], err = dial(ctx, s.broker, nil, feed.Login{ID: id}, "")
		if err != nil {
			return o, err
		}
		for _, scans := range messages {
			packets[i] = append(packets[i], publication(wire.UpTopic(id), lines(id, scans)))
		}
	}
	before, err := s.warmUp(ctx, links[0], l.messages[0][0][0].Time)
	if err != nil {
		return o, err
	}
	began := time.Now()
	if err := feed.Each(ctx, len(links), len(links), func(_ context.Context, i int) error {
		for _, packet := range packets[i] {
			if _, err := links[i].Write(packet); err != nil {
				return err
			}
		}
		return nil
	}); err != nil {
		return o, errors.Join(err, s.ended())
	}
	err = await(ctx, "InfluxDB to store everything", func() (bool, error) {
		written, err := s.influx.written(ctx)
		if err == nil && written-before >= l.values/width { // which a probe counted late could hasten
			o.took = time.Since(began)
			o.stored, err = s.influx.query(ctx, "SELECT COUNT(*) FROM drive")
		}
		return o.stored >= l.values, errors.Join(err, s.ended())
	})
	return o, err
}

// warmUp waits until a point gets all the way through, and returns how many
// InfluxDB has written once the last of them has.
func (s *stack) warmUp(ctx context.Context, l *link, t time.Time) (written int, err error) {
	arrives := func(measurement string, repeat bool) error {
		sent := false
		return await(ctx, "a first point to reach InfluxDB", func() (bool, error) {
			if n, err := s.influx.query(ctx, "SELECT COUNT(*) FROM "+measurement); n > 0 || err != nil || sent && !repeat {
				return n > 0, errors.Join(err, s.ended())
			}
			sent = true
			return false, errors.Join(l.publish(wire.UpTopic("probe"), fmt.Appendf(nil, "%s v=1 %d\n", measurement, t.UnixNano())), s.ended())
		})
	}
	if err = arrives("probe", true); err == nil {
		err = arrives("last_probe", false)
	}
	if err != nil {
		return 0, err
	}
	return s.influx.written(ctx)
}

// lines is scans in InfluxDB's line protocol, one point of 17 fields each.
func lines(site string, scans []wire.Record) (b []byte) {
	for _, r := range scans {
		b = append(append(b, "drive,site="...), site...)
		separator := byte(' ')
		for i, v := range r.Scan.Values {
			b = append(append(b, separator), strings.TrimPrefix(r.Scan.Layout.Points[i], "drive.")...)
			b, separator = strconv.AppendFloat(append(b, '='), v.V, 'f', -1, 64), ','
		}
		b = append(strconv.AppendInt(append(b, ' '), r.Time.UnixNano(), 10), '\n')
	}
	return b
}
