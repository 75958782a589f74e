package gateway

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/cli"
	"github.com/forewarn-ews/forewarn/internal/clock"
	"github.com/forewarn-ews/forewarn/internal/outbox"
	"github.com/forewarn-ews/forewarn/internal/rules"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/uplink"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Keys of the outbox's keyed state.
const (
	rulesPrefix    = "rules/"
	clockKey       = "gateway/clock"
	descriptionKey = "gateway/description"
)

// choresEvery is how often the system clock and the outbox's losses are looked at.
const choresEvery = time.Second

// core is the site's state. Each input (a poll, a tick, a message) takes the
// lock, asks the rules what follows, and hands that to commit. None waits for
// a disk or a link.
type core struct {
	box  *outbox.Outbox
	link *uplink.Uplink // nil without a cloud
	log  *slog.Logger

	mu      sync.Mutex
	cfg     *site.Config
	clock   *clock.Clock
	rules   *rules.Engine
	began   time.Time              // monotonic
	latest  time.Time              // monotonic: the rules' time never runs backward
	chores  time.Time              // monotonic: when they were last done
	scans   map[string]wire.Record // the newest, by device
	refused bool                   // the outbox refused the last commit
}

func newCore(cfg *site.Config, box *outbox.Outbox, log *slog.Logger, system func() time.Time) *core {
	now := time.Now()
	lastAlive, _ := box.LastAlive()
	return &core{
		box: box, log: log, cfg: cfg, began: now, latest: now, scans: map[string]wire.Record{},
		clock: clock.New(now, system, box.Saved(clockKey)[clockKey], lastAlive),
		rules: rules.New(cfg, box.Saved(rulesPrefix)),
	}
}

// start accounts for the time that the gateway was off, and announces it.
func (c *core) start() {
	c.mu.Lock()
	defer c.mu.Unlock()
	lastAlive, doubtful := c.box.LastAlive()
	started := c.noticeRecord("started", "Gateway started, version "+cli.Version())
	started.Notice.Fresh = lastAlive.IsZero() && len(c.box.Saved(rulesPrefix)) == 0
	if !lastAlive.IsZero() {
		c.commitAs(c.rules.Interrupt(lastAlive), doubtful)
	}
	c.box.Begin(c.clock.At(c.began), c.clock.Doubtful())
	c.commit(rules.Output{Records: []wire.Record{started}})
	if c.clock.Doubtful() {
		c.log.Warn("the system clock is not plausible; times are marked doubtful until it is put right", "using", c.clock.At(c.began))
	}
	c.describe(false)
	c.reportLosses(false)
}

func (c *core) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reportLosses(true)
	c.commit(c.rules.Interrupt(c.instant(time.Now()).Wall))
	c.notice("stopped", "Gateway stopped")
}

func (c *core) instant(at time.Time) rules.Instant {
	if at.After(c.latest) {
		c.latest = at
	}
	return rules.Instant{Wall: c.clock.At(c.latest), Mono: c.latest.Sub(c.began)}
}

// scan takes one poll, scheduled for due and answered at seen.
func (c *core) scan(device string, due, seen time.Time, scan *wire.Scan) {
	c.mu.Lock()
	defer c.mu.Unlock()
	record := wire.Record{Time: c.clock.At(due), Doubtful: c.clock.Doubtful(), Scan: scan}
	c.scans[device] = record
	c.box.AddSample(record)
	c.commit(c.rules.Scan(c.instant(seen), scan))
}

func (c *core) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	at := c.instant(now)
	c.commit(c.rules.Tick(at))
	if now.Sub(c.chores) >= choresEvery {
		c.chores = now
		c.box.Alive(at.Wall, c.clock.Doubtful())
		c.watchClock()
		c.reportLosses(false)
	}
}

// commit is the one way into the event lane. Whatever must happen if and only
// if an event is stored belongs in out.Save, added here.
func (c *core) commit(out rules.Output) { c.commitAs(out, c.clock.Doubtful()) }

func (c *core) commitAs(out rules.Output, doubtful bool) {
	if len(out.Records) == 0 && len(out.Save) == 0 {
		return
	}
	for i := range out.Records {
		out.Records[i].Doubtful = doubtful
	}
	err := c.box.AddEvents(out.Records, out.Save)
	if err != nil && !c.refused {
		c.log.Error("events are being lost", "error", err)
	}
	c.refused = err != nil
	for i := range out.Records {
		logEvent(c.log, &out.Records[i])
	}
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
		damaged = damaged || n.Code == outbox.NoticeDamaged
	}
	if damaged {
		c.describe(true) // it may be among what was lost
	}
}

// Present implements uplink.Site.
func (c *core) Present() *wire.Present {
	c.mu.Lock()
	defer c.mu.Unlock()
	newest := c.box.Newest()
	p := &wire.Present{Stream: newest.Stream, Seq: newest.Seq, Records: c.rules.Present()}
	for _, device := range slices.Sorted(maps.Keys(c.scans)) {
		p.Records = append(p.Records, c.scans[device])
	}
	return p
}

// Linked implements uplink.Site. Once someone can hear of losses, none is held back.
func (c *core) Linked(up bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if up {
		c.reportLosses(true)
	}
}

// Control implements uplink.Site. This gateway knows no kinds, and the
// protocol has it ignore those that it does not know.
func (c *core) Control(m *wire.Control) {
	c.log.Debug("ignored a control message", "kind", m.Kind)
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
	}
}
