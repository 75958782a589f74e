package bench

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/auth/pki"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/feed"
)

// fleetBaseline puts the fleet's scans on the baseline, and compares its cost with ours.
func (b *bench) fleetBaseline(ctx context.Context, ours cost) error {
	base, err := b.baseline()
	if errors.Is(err, errMissing) {
		b.add(Figure{What: "No baseline", Note: err.Error()})
		return nil
	} else if err != nil {
		return err
	}
	b.say("connecting %d sites to %s, for %s", b.Sites, base.name(), b.Hold)
	theirs, err := base.holdFleet(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", base.name(), err)
	}
	note := ""
	if base.telegraf == "" {
		note = "; the bridge's own is not counted"
	}
	b.add(Figure{What: base.name() + ": CPU under that load", Value: theirs.cores(), Unit: "cores", Count: theirs.messages,
		Note: fmt.Sprintf("%d messages, %s µs each%s", theirs.messages, number(theirs.perMessage()), note)})
	b.add(Figure{What: base.name() + ": peak resident memory", Value: theirs.peak, Unit: "MiB", Count: b.Sites, Note: "of its programs together" + note})
	if theirs.cpu > 0 { // a very short run may use less than a tick
		b.add(Figure{What: "The cloud's CPU for a message over the baseline's", Value: ours.perMessage() / theirs.perMessage(), Unit: "times",
			Note: "the baseline checks no password, acks nothing, and has no alarms or dashboards"}.under(1).onlyIf(b.fullFleet()))
	}
	return nil
}

// secure has Mosquitto also listen with TLS, on a certificate like the cloud's own.
func (s *stack) secure() (trust *tls.Config, err error) {
	authority, err := pki.Open(s.dir)
	if err != nil {
		return nil, err
	}
	pair, err := authority.Issue([]string{"127.0.0.1"})
	if err != nil {
		return nil, err
	}
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	file := filepath.Join(s.dir, "server.pem")
	s.settings["tls"] = fmt.Sprintf("listener %s 127.0.0.1\ncertfile %s\nkeyfile %[2]s", portOf(s.secureBroker), file)
	trust = &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AppendCertsFromPEM(authority.PEM)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	return trust, errors.Join(err, os.WriteFile(file, both, 0o600))
}

func (s *stack) usage() (all usage, err error) {
	for _, p := range s.processes {
		u, err := p.usage()
		if err != nil {
			return all, err
		}
		all = usage{cpu: all.cpu + u.cpu, resident: all.resident + u.resident, peak: all.peak + u.peak}
	}
	return all, nil
}

// holdFleet has each site send a scan a message on its own connection, evenly spread in time.
func (b *baseline) holdFleet(ctx context.Context) (c cost, err error) {
	s, err := b.newStack()
	defer s.close()
	var trust *tls.Config
	addr := s.broker
	if err == nil && !b.Plain {
		addr = s.secureBroker
		trust, err = s.secure()
	}
	if err == nil {
		err = b.start(ctx, s, 4*b.Sites, 1)
	}
	tapes, tapeErr := record(b.Sites, hourScans)
	if err := errors.Join(err, tapeErr); err != nil {
		return c, err
	}
	var sending sync.WaitGroup
	defer sending.Wait()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	if b.telegraf == "" {
		sending.Go(func() { fail(bridge(ctx, s.broker, s.influx)) })
	}
	links := make([]*link, b.Sites)
	if err := feed.Each(ctx, b.Sites, joinAtOnce, func(_ context.Context, i int) (err error) {
		links[i], err = dial(ctx, addr, trust, feed.Login{ID: fmt.Sprintf("site%05d", i)}, "")
		return err
	}); err != nil {
		return c, errors.Join(err, s.ended())
	}
	written, err := s.warmUp(ctx, links[0], time.Now())
	if err != nil {
		return c, err
	}
	// One round makes every series, so that the measured ones are steady.
	rounds, began := 1+int((b.Hold+b.ScanEvery-1)/b.ScanEvery), time.Now()
	for i, l := range links {
		sending.Go(func() {
			id, first := fmt.Sprintf("site%05d", i), began.Add(b.ScanEvery/time.Duration(b.Sites)*time.Duration(i))
			for _, scan := range tapes[i%len(tapes)].play(1, rounds, first, b.ScanEvery) {
				if sleep(ctx, time.Until(scan.Time)) != nil {
					return
				}
				if err := l.publish(wire.UpTopic(id), lines(id, []wire.Record{scan})); err != nil {
					fail(err)
				}
			}
		})
	}
	stored := func(n int) (usage, error) {
		err := errors.Join(sleep(ctx, time.Until(began.Add(time.Duration(n)*b.ScanEvery))), await(ctx, "InfluxDB to store the scans", func() (bool, error) {
			now, err := s.influx.written(ctx)
			return now-written >= n*b.Sites, errors.Join(err, s.ended())
		}))
		u, usageErr := s.usage()
		return u, errors.Join(err, usageErr)
	}
	before, err := stored(1)
	from := time.Now()
	if err == nil {
		c.usage, err = stored(rounds)
	}
	c.cpu, c.took, c.messages = c.cpu-before.cpu, time.Since(from), (rounds-1)*b.Sites
	return c, err
}
