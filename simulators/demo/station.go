package demo

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/simulators/device"
	"github.com/forewarn-ews/forewarn/simulators/feed"
	"github.com/forewarn-ews/forewarn/simulators/fieldbus"
	"github.com/forewarn-ews/forewarn/simulators/sitefile"
)

// bringUp creates a site, sends its history and starts its gateway.
func (d *demo) bringUp(ctx context.Context, s *station) error {
	login, err := d.api.AddSite(ctx, s.ID)
	if err != nil {
		return err
	}
	login.Broker = d.cloud.MQTTURL()
	cfg, err := d.install(s, login)
	if err != nil {
		return fmt.Errorf("site %s: %w", s.ID, err)
	}
	recorder, err := feed.NewRecorder(cfg, s.model, s.since)
	if err != nil {
		return err
	}
	sender, err := feed.Connect(ctx, login, nil)
	if err != nil {
		return err
	}
	if err = s.sendHistory(ctx, cfg, recorder, sender); err != nil || s.offline {
		sender.Close()
		return err
	}
	sender.HandOver()
	if err := d.remember(cfg, recorder.Saved()); err != nil {
		return fmt.Errorf("site %s: %w", s.ID, err)
	}
	variables := map[string]string{sitefile.PasswordVariable: login.Password}
	if s.Modem != "" {
		variables[sitefile.SMSVariable] = d.phone.password
	}
	file := site.Source{Path: d.base(s) + ".yaml", Env: func(name string) (string, bool) { return variables[name], variables[name] != "" }}
	d.gateways.Go(func() {
		if err := gateway.Run(d.running, file, d.log.With("site", s.ID)); err != nil {
			d.stop(fmt.Errorf("site %s: %w", s.ID, err))
		}
	})
	return nil
}

// base is what the paths of a site's files start with.
func (d *demo) base(s *station) string { return filepath.Join(d.dir, "sites", s.ID) }

// install starts a site's devices and writes its site file. It returns the
// part of that which has a history.
func (d *demo) install(s *station, login feed.Login) (*site.Config, error) {
	base := d.base(s)
	bus := fieldbus.Bus{Units: map[byte]device.Model{1: s.model}}
	if s.onLine {
		if line, err := fieldbus.OpenLine(base+".tty", sitefile.Baud, bus); err == nil {
			s.server, s.Serial = line, base+".tty"
		} else {
			d.log.Debug("no serial line, so the device is on TCP", "site", s.ID, "error", err)
		}
	}
	if s.server == nil {
		server, err := fieldbus.ListenTCP(anyPort, bus)
		if err != nil {
			return nil, err
		}
		s.server, s.TCP = server, server.Addr
	}
	s.Broker = login.Broker
	modelled := s.Site
	relay, err := fieldbus.ListenTCP(anyPort, fieldbus.Bus{Units: map[byte]device.Model{1: &device.Relay{}}})
	if err != nil {
		return nil, err
	}
	s.relay, s.Relay = relay, relay.Addr
	if twin, ok := s.model.(*device.Twin); ok {
		protection, err := fieldbus.ListenProtection(anyPort, twin)
		if err != nil {
			return nil, err
		}
		s.protection, s.Protection = protection, protection.Addr
	}
	if s.Kind == sitefile.Substation {
		d.phone, err = startPhone(base + ".modem")
		if err == nil {
			s.Modem, s.Phone = base+".modem", phoneNumber
		} else {
			d.log.Debug("no modem, so there is no phone", "error", err)
		}
	}
	text, err := s.Text()
	if err == nil {
		err = os.WriteFile(base+".yaml", text, 0o600)
	}
	if err != nil {
		return nil, err
	}
	return modelled.Config(base+".yaml", login.Password)
}

// sendHistory keeps more scans the nearer it gets to the present. Its events
// are exact to the second throughout.
func (s *station) sendHistory(ctx context.Context, cfg *site.Config, recorder *feed.Recorder, sender *feed.Sender) error {
	records := []wire.Record{{Time: s.since, Describe: cfg.Describe()}}
	now := time.Now()
	for _, era := range []struct{ endsAgo, every time.Duration }{
		{30 * day, 2 * time.Hour}, {8 * day, time.Hour}, {2 * day, 30 * time.Minute}, {2 * time.Hour, 5 * time.Minute}, {0, 30 * time.Second},
	} {
		records = append(records, recorder.Until(now.Add(-era.endsAgo), era.every)...)
	}
	if err := sender.Send(ctx, records); err != nil {
		return err
	}
	// That took a while, which would otherwise be a gap.
	s.handedOver = time.Now().Truncate(time.Millisecond)
	last := recorder.Until(s.handedOver.Add(-s.Every), 30*time.Second)
	return sender.Send(ctx, append(last, recorder.Until(s.handedOver, s.Every)...))
}

// remember puts the rules' state at the end of history in the gateway's data
// folder, so that it neither raises an active alarm again nor forgets to restore
// it. The folder names no time when it was last alive, so the gateway has no
// time off to report as unknown.
func (d *demo) remember(cfg *site.Config, saved map[string][]byte) error {
	box, err := outbox.Open(cfg.Data, outbox.Options{Cap: cfg.Outbox, Log: d.log})
	if err != nil {
		return err
	}
	return errors.Join(box.AddEvents(nil, saved), box.Close())
}
