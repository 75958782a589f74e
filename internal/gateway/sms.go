package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/sms"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// smsSettings has no phonebook without a modem, or texts would pile up for one.
func smsSettings(cfg *site.Config) sms.Settings {
	set := sms.Settings{Name: cfg.Name, Zone: cfg.Zone}
	m := cfg.Modem
	if m == nil {
		return set
	}
	set.Serial, set.Baud, set.Country, set.PIN, set.SMSC = m.Serial, m.Baud, m.Country, string(m.PIN), m.SMSC
	if s := cfg.SMS; s != nil {
		set.Password, set.Phonebook, set.MinPriority, set.DailyLimit = string(s.Password), s.Phonebook, s.MinPriority, s.DailyLimit
	}
	return set
}

// smsHost implements sms.Host.
type smsHost struct{ *core }

func (c smsHost) Now() (t time.Time, doubtful bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.clock.At(time.Now()), c.clock.Guessed()
}

func (c smsHost) Store(ctx context.Context, notices []wire.Notice, changes func() map[string][]byte) (err error) {
	c.locked(func() {
		out := rules.Output{Save: map[string][]byte{}}
		maps.Copy(out.Save, changes())
		for _, n := range notices {
			r, isResult := c.textResult(n, out.Save)
			if !isResult {
				r = c.noticeRecord(n.Code, n.Text)
			}
			out.Records = append(out.Records, r)
		}
		err = c.commitAs(out, c.clock.Doubtful())
	})
	return errors.Join(err, c.box.Flush(ctx))
}

func (c smsHost) ModemChanged(sms.Health) { signal(c.modemChanged) }

func (c smsHost) SetTime(ctx context.Context, _ string, t time.Time) error {
	c.mu.Lock()
	step := c.clock.Set(time.Now(), t)
	if step != nil {
		c.stepped(step)
	}
	c.mu.Unlock()
	if step == nil {
		return errors.New("the year must be from 2000 to 2199")
	}
	return c.lasts(ctx)
}

func (c smsHost) SetPhonebook(ctx context.Context, by string, numbers []string) error {
	return c.edit(ctx, config.Edit{By: by, Phonebook: numbers})
}

func (c smsHost) SetPort(ctx context.Context, by string, p sms.Port) error {
	port := &config.Port{Number: p.Number, Enabled: p.Enabled, ActiveHigh: p.ActiveHigh, Raised: p.Raised, Restored: p.Restored}
	return c.edit(ctx, config.Edit{By: by, Port: port})
}

func (c smsHost) SetPassword(ctx context.Context, by, password string) error {
	if password == "" { // which an Edit would take for an empty phonebook
		return errors.New("the password must be one word")
	}
	return c.edit(ctx, config.Edit{By: by, Password: password})
}

func (c smsHost) Ack(_ context.Context, by, alarm string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	before, out := maps.Clone(c.acked), rules.Output{Save: map[string][]byte{}}
	names := c.acknowledge(alarm, out.Save)
	if len(names) == 0 && alarm == "" {
		return errors.New("no alarm is active")
	} else if len(names) == 0 {
		return fmt.Errorf("no active alarm is named %.64s", alarm)
	}
	for _, name := range names {
		if !before[name] {
			out.Records = append(out.Records, wire.Record{Time: c.instant(time.Now()).Wall, AlarmAck: &wire.AlarmAck{Alarm: name, By: by}})
		}
	}
	c.commit(out)
	return nil
}

// Get also takes a point's name without its device's, if only one has it.
func (c smsHost) Get(_ context.Context, name string) (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var found []string
	for dev := range c.cfg.Devices() {
		for i, p := range dev.Points {
			if strings.EqualFold(dev.Name+"."+p.Name, name) || strings.EqualFold(p.Name, name) {
				found = append(found, c.describeValue(dev, i))
			}
		}
	}
	switch len(found) {
	case 0:
		return "", fmt.Errorf("the site has no point %.130s", name)
	case 1:
		return found[0], nil
	}
	return "", fmt.Errorf("%d devices have a point %s; write DEVICE.%[2]s", len(found), name)
}

func (c *core) describeValue(dev *site.Device, point int) string {
	p, d := dev.Points[point], c.devices[dev.Name]
	name := dev.Name + "." + p.Name
	if d == nil || d.last.Scan == nil {
		return name + " has not been read yet"
	}
	v := d.last.Scan.Values[point]
	if !v.OK() {
		return fmt.Sprintf("%s has no reading (%s)", name, strings.ReplaceAll(v.Quality.String(), "_", " "))
	}
	text := strings.TrimSpace(fmt.Sprintf("%s = %s %s", name, strconv.FormatFloat(v.V, 'g', 12, 64), p.Unit))
	if state := p.States[wire.StateKey(v.V)]; state != "" {
		text += " (" + state + ")"
	}
	return text
}

func (c smsHost) SetOutput(ctx context.Context, by, name string, on bool) (bool, error) {
	j := &job{on: on, by: by + " (SMS)", done: make(chan outcome, 1)}
	j.deadline, _ = ctx.Deadline()
	c.locked(func() {
		if output := c.cfg.Output(name); output != nil {
			j.output = output.Name
			save := map[string][]byte{}
			c.commit(rules.Output{Records: c.queue(j, save), Save: save})
		}
	})
	if j.output == "" {
		return false, fmt.Errorf("the site has no output %.64s", name)
	}
	select {
	case o := <-j.done:
		if o.status != wire.Done {
			return false, errors.New(o.detail)
		}
		return on, nil
	case <-ctx.Done():
		return false, errors.New("no answer in time, so it may or may not have been switched")
	}
}

func (c smsHost) Status(context.Context) sms.Status {
	c.mu.Lock()
	defer c.mu.Unlock()
	status := sms.Status{Link: "none"}
	if c.link != nil && c.link.up {
		status.Link = "up"
	} else if c.link != nil {
		status.Link = "down"
	}
	for _, r := range c.rules.Present() {
		if r.State != nil {
			status.Assets = append(status.Assets, *r.State)
			continue
		}
		alarm := *r.Alarm
		if c.acked[alarm.Name] {
			alarm.Text = "[acked] " + alarm.Text
		}
		status.Alarms = append(status.Alarms, alarm)
	}
	return status
}
