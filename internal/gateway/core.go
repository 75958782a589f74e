package gateway

import (
	"context"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/clock"
	"github.com/forewarn-ews/forewarn/internal/gateway/config"
	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/host/cli"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/sms"
	"github.com/forewarn-ews/forewarn/internal/update/install"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Keys of the outbox's keyed state.
const (
	rulesPrefix    = "rules/"
	clockKey       = "gateway/clock"
	descriptionKey = "gateway/description"
	reportedKey    = "gateway/reported"
	trialKey       = "gateway/trial"
	answeredKey    = "gateway/answered"
	orderPrefix    = "gateway/order/"
	ackPrefix      = "gateway/ack/"
	levelPrefix    = "gateway/level/"
)

// choresEvery is how often the system clock and the outbox's losses are looked at.
const choresEvery = time.Second

// core is the site's state. Each input (a poll, a tick, a message) takes the
// lock, asks the rules what follows, and hands that to commit. None waits for
// a disk or a link while it holds the lock.
type core struct {
	machine
	box     *outbox.Outbox
	sms     *sms.Service
	updates *install.Fetcher
	log     *slog.Logger

	revisions    chan []byte   // bodies of Controls
	switches     chan *job     // outputs to switch, in order
	welcomes     chan struct{} // the cloud has answered a Hello
	modemChanged chan struct{}
	changing     chan struct{} // full while the set-up is being changed
	switching    sync.Mutex    // held while an output is written, and while its poller is replaced

	mu             sync.Mutex
	setup          *config.Setup
	cfg            *site.Config // the setup's
	clock          *clock.Clock
	rules          *rules.Engine
	offers         []*offer
	pollers        []*poller
	devices        map[string]*polled // by name
	calculated     *calculated        // nil if no point is
	link           *link              // nil without a cloud
	cloud          cloudTime
	stated         statement
	orders         map[string]order // by key, less orderPrefix
	acked          map[string]bool  // active alarms
	began          time.Time        // monotonic
	latest         time.Time        // monotonic: the rules' time never runs backward
	chores         time.Time        // monotonic: when they were last done
	refused        bool             // the outbox refused the last commit
	unstored       bool             // a device's event has led to records that may not be on disk yet
	changesLeftOut bool             // too many events are waiting
	stopping       bool             // no more commands or scans are taken
}

func newCore(s *config.Setup, box *outbox.Outbox, log *slog.Logger, m machine) *core {
	lastAlive, _ := box.LastAlive()
	offset, now := box.Saved(clockKey)[clockKey], time.Now()
	clk := clock.New(now, m.systemTime, offset, lastAlive) // at once: any delay since now would put it ahead
	c := &core{
		machine: m, box: box, log: log, setup: s, cfg: s.Config, began: now, latest: now,
		revisions: make(chan []byte, maxRevisions), switches: make(chan *job, maxSwitches),
		welcomes: make(chan struct{}, 1), modemChanged: make(chan struct{}, 1), changing: make(chan struct{}, 1),
		devices: map[string]*polled{}, orders: loadOrders(box), acked: savedNames(box, ackPrefix),
		clock: clk,
		rules: rules.New(s.Config, box.Saved(rulesPrefix)),
	}
	c.sms = sms.New(smsSettings(s.Config), smsHost{c}, box.Saved(sms.KeyPrefix), log)
	c.updates = install.NewFetcher(m.program, s.Updates().Keys, s.Updates().Trial, updateLink{c}, log)
	return c
}

// savedNames is the set of keys under a prefix, without it.
func savedNames(box *outbox.Outbox, prefix string) map[string]bool {
	names := map[string]bool{}
	for key := range box.Saved(prefix) {
		names[strings.TrimPrefix(key, prefix)] = true
	}
	return names
}

func (c *core) saved(key string) []byte { return c.box.Saved(key)[key] }

// locked runs f under the lock.
func (c *core) locked(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// start accounts for the time that the gateway was off, and announces it. The
// notes are from config.Resolve.
func (c *core) start(notes []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	lastAlive, doubtful := c.box.LastAlive()
	started := c.noticeRecord("started", "Gateway started, version "+cli.Version())
	started.Notice.Fresh = lastAlive.IsZero() && len(c.box.Saved(rulesPrefix)) == 0
	started.Notice.States = true
	c.oweStatement(false)
	if !lastAlive.IsZero() {
		_ = c.commitAs(c.rules.Interrupt(lastAlive), doubtful)
	}
	c.box.Begin(c.clock.At(c.began), c.clock.Doubtful())
	c.commit(rules.Output{Records: []wire.Record{started}})
	if c.clock.Doubtful() {
		c.log.Warn("the system clock is not plausible; times are marked doubtful until it is put right", "using", c.clock.At(c.began))
	}
	c.describe(false)
	c.reportStart(notes)
	c.reportInterrupted()
	c.reportLosses(false)
}

func (c *core) stop(switching bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reportLosses(true)
	for _, d := range c.devices {
		c.saveSums(d)
	}
	c.commit(c.rules.Interrupt(c.instant(time.Now()).Wall))
	text := "Gateway stopped"
	if switching {
		text += " for an update"
	}
	c.notice("stopped", text)
}

func (c *core) instant(at time.Time) rules.Instant {
	if at.After(c.latest) {
		c.latest = at
	}
	return rules.Instant{Wall: c.clock.At(c.latest), Mono: c.latest.Sub(c.began)}
}

func (c *core) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	at := c.instant(now)
	c.commit(c.rules.Tick(at))
	c.calculateAfter("", now)
	c.offerValues(at.Wall, c.clock.Doubtful())
	if now.Sub(c.chores) >= choresEvery {
		c.chores = now
		c.box.Alive(at.Wall, c.clock.Doubtful())
		c.watchClock()
		c.reportLosses(false)
		c.stateIfDue(now)
	}
}

// commit is the one way into the event lane. Whatever must happen if and only
// if an event is stored belongs in out.Save, added here.
func (c *core) commit(out rules.Output) { _ = c.commitAs(out, c.clock.Doubtful()) }

func (c *core) commitAs(out rules.Output, doubtful bool) error {
	if len(out.Records) == 0 && len(out.Save) == 0 && len(out.Switches) == 0 {
		return nil
	}
	save := map[string][]byte{}
	maps.Copy(save, out.Save)
	for _, s := range out.Switches {
		j := &job{output: s.Output, on: s.On, by: "the rule " + s.Why}
		out.Records = append(out.Records, c.queue(j, save)...)
	}
	for i := range out.Records {
		out.Records[i].Doubtful = doubtful && out.Records[i].Clock() == ""
		if a := out.Records[i].Alarm; a != nil {
			c.alarmChanged(a.Name, save)
		}
	}
	c.offerEvents(out.Records)
	maps.Copy(save, c.sms.Observe(out.Records, c.clock.At(time.Now())))
	err := c.box.AddEvents(out.Records, save)
	if err != nil && !c.refused {
		c.log.Error("events are being lost", "error", err)
	}
	c.refused = err != nil
	for i := range out.Records {
		logEvent(c.log, &out.Records[i])
	}
	return err
}

// alarmChanged ends an acknowledgement, and has the readings of that moment sent.
func (c *core) alarmChanged(name string, save map[string][]byte) {
	if c.acked[name] {
		delete(c.acked, name)
		save[ackPrefix+name] = nil
	}
	c.refreshScans()
}

// record commits one event of now. Its error is for callers that must not act
// unless the changes last; for the rest, the outbox reports its own losses.
func (c *core) record(r wire.Record, save map[string][]byte) error {
	r.Time = c.instant(time.Now()).Wall
	return c.commitAs(rules.Output{Records: []wire.Record{r}, Save: save}, c.clock.Doubtful())
}

// flush waits for the disk, but not for a hung one. Call it without the lock.
func (c *core) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, diskPatience)
	defer cancel()
	return c.box.Flush(ctx)
}

func (c *core) noticeRecord(code, text string) wire.Record {
	return wire.Record{Time: c.instant(time.Now()).Wall, Notice: &wire.Notice{Code: code, Text: text}}
}

func (c *core) notice(code, text string) {
	c.commit(rules.Output{Records: []wire.Record{c.noticeRecord(code, text)}})
}

func (c *core) reportLosses(all bool) {
	damaged := false
	for _, n := range c.box.Losses(all) {
		c.notice(n.Code, n.Text)
		c.refreshScans()
		c.oweStatement(true)
		damaged = damaged || n.Code == outbox.NoticeDamaged || n.Code == outbox.NoticeGone
	}
	if damaged {
		c.describe(true) // it may be among what was lost; if a report was, a conflict brings another
	}
}

func logEvent(log *slog.Logger, r *wire.Record) {
	switch {
	case r.Alarm != nil && r.Alarm.Active:
		log.Warn("alarm raised", "alarm", r.Alarm.Name, "priority", r.Alarm.Priority, "text", r.Alarm.Text)
	case r.Alarm != nil:
		log.Info("alarm restored", "alarm", r.Alarm.Name, "text", r.Alarm.Text)
	case r.State != nil:
		log.Info("asset state", "asset", r.State.Asset, "is", r.State.Is)
	case r.Start != nil:
		log.Info("start attempt", "asset", r.Start.Asset, "ok", r.Start.OK)
	case r.Notice != nil:
		log.Info(r.Notice.Text, "notice", r.Notice.Code)
	case r.Result != nil:
		log.Info(r.Result.Text, "command", r.Result.Status)
	case r.AlarmAck != nil:
		log.Info("alarm acknowledged", "alarm", r.AlarmAck.Alarm, "by", r.AlarmAck.By)
	case r.Config != nil && (r.Config.Revision != "" || r.Config.Reason != ""):
		log.Info("set-up", "outcome", r.Config.Outcome, "reason", r.Config.Reason)
	}
}
