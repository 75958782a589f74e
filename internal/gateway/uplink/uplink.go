// Package uplink sends an outbox to the cloud over MQTT, and tells the outbox
// what the cloud has stored. docs/reference/forwarding.md describes the conversation.
package uplink

import (
	"context"
	"fmt"
	"hash/crc32"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/gateway/outbox"
	"github.com/forewarn-ews/forewarn/internal/host/wait"
	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Site is the gateway as the uplink sees it. Its methods are called from Run's
// goroutine and must return promptly.
type Site interface {
	// Now is the gateway's time of day, against which certificates are checked.
	Now() time.Time
	// Welcomed gives the cloud's time as of about half a round trip ago. No
	// record is read for sending until it returns.
	Welcomed(cloud time.Time, roundTrip time.Duration)
	// Linked says that the cloud has begun, or ceased, to answer.
	Linked(up bool)
	// Present says how the site stands. The uplink fills in Backlog.
	Present() *wire.Present
	// Control passes on a request or answer from the cloud, never before the
	// connection's first Welcomed.
	Control(*wire.Control)
}

// timing holds every wait, so that tests can shorten them.
type timing struct {
	backoff    time.Duration // first wait between attempts; it doubles
	maxBackoff time.Duration
	connect    time.Duration // for TCP, TLS and MQTT handshakes together
	welcome    time.Duration // before the first repeat of a Hello
	ack        time.Duration // least wait for an ack; a fifth of it on a quick link
	broker     time.Duration // least wait for the broker to answer a subscription
	quiet      time.Duration // longest silence
	askTime    time.Duration // between Hellos on a busy link
	farewell   time.Duration // for the last records on a clean stop
}

func defaultTiming(sendEvery time.Duration) timing {
	return timing{
		backoff: time.Second, maxBackoff: 30 * time.Second, connect: 30 * time.Second,
		welcome: 3 * time.Second, ack: 10 * time.Second, broker: 20 * time.Second,
		// Longer than sendEvery, so that a site with scans to send needs no Hello.
		quiet:   max(time.Minute, (sendEvery + 30*time.Second).Round(time.Second)),
		askTime: time.Hour, farewell: 2 * time.Second,
	}
}

// wait is the pause after a number of failures in a row: half to all of a
// doubling time, so that a fleet does not return in step.
func (t timing) wait(first time.Duration, failures int) time.Duration {
	d := min(first<<min(failures, 16), t.maxBackoff)
	return d/2 + rand.N(d/2+1)
}

// maxControls bounds the Control messages waiting to be sent.
const maxControls = 32

// Uplink is one site's connection to the cloud.
type Uplink struct {
	id     string
	cloud  site.Cloud
	addrs  []string // of the brokers, as host:port
	addr   string   // the one in use
	secure bool
	box    *outbox.Outbox
	site   Site
	log    *slog.Logger
	timing timing

	controls chan *wire.Control
	askTime  chan struct{}

	up      bool   // the cloud answers
	problem string // the last one logged
	life    uint64 // the cloud's, when its marks were last checked
	checked bool   // and nothing has cast doubt on them since
}

// New checks the URLs. It does not connect.
func New(id string, cloud site.Cloud, box *outbox.Outbox, gateway Site, log *slog.Logger) (*Uplink, error) {
	u := &Uplink{
		id: id, cloud: cloud, secure: strings.HasPrefix(cloud.URL, "ssl:"),
		box: box, site: gateway, log: log, timing: defaultTiming(cloud.SendEvery),
		controls: make(chan *wire.Control, maxControls), askTime: make(chan struct{}, 1),
	}
	for text := range strings.SplitSeq(cloud.URL, ",") {
		parsed, err := url.Parse(text)
		if err != nil || parsed.Port() == "" || u.secure && parsed.Scheme != "ssl" || !u.secure && parsed.Scheme != "tcp" {
			// The URL is left out: a mistyped one may hold a password.
			return nil, fmt.Errorf("site %s: the cloud's url must be tcp://HOST:PORT or ssl://HOST:PORT", id)
		}
		u.addrs = append(u.addrs, parsed.Host)
	}
	first := crc32.ChecksumIEEE([]byte(id)) % uint32(len(u.addrs)) // spreads a fleet over them
	u.addrs = slices.Concat(u.addrs[first:], u.addrs[:first])
	u.addr = u.addrs[0]
	return u, nil
}

func (u *Uplink) nextBroker() {
	u.addrs = append(u.addrs[1:], u.addrs[0])
	u.addr = u.addrs[0]
}

// RetryAfter is a gateway's pause after a number of failed connections in a row.
func RetryAfter(failures int) time.Duration {
	t := defaultTiming(0)
	return t.wait(t.backoff, failures)
}

// maxQuiet keeps a quiet site within reach of commands: mobile networks forget
// a connection that stays idle for long.
const maxQuiet = 15 * time.Minute

// Expect says that the site has a scan to send at least this often, so that
// Hellos need not fill shorter silences. Call it before Run.
func (u *Uplink) Expect(every time.Duration) {
	u.timing.quiet = max(u.timing.quiet, defaultTiming(min(every, maxQuiet)).quiet)
}

// Send queues c for the cloud, and reports whether there was room. It goes at
// most once, when the cloud next answers: what must arrive belongs in the outbox.
func (u *Uplink) Send(c *wire.Control) bool {
	if len(c.Kind)+len(c.Body) > maxMessage {
		return false
	}
	select {
	case u.controls <- c:
		return true
	default:
		return false
	}
}

// AskTime brings the next Welcome forward to now.
func (u *Uplink) AskTime() {
	select {
	case u.askTime <- struct{}{}:
	default:
	}
}

// Run connects, and reconnects, until ctx ends. It then spends up to two
// seconds on what is still unsent, and signs off.
func (u *Uplink) Run(ctx context.Context) {
	for failures := 0; ; failures++ {
		began := time.Now()
		c, err := u.connect(ctx)
		if err == nil {
			err = newSession(u, c).run(ctx)
			c.close()
		}
		if ctx.Err() != nil {
			return
		}
		// Two gateways with one id evict each other at once: keep backing off.
		if c != nil && time.Since(began) > u.timing.maxBackoff {
			failures = 0
		}
		u.linkDown(u.explain(err), err)
		u.nextBroker()
		if (failures+1)%len(u.addrs) != 0 {
			continue // each gets a turn before the pause
		}
		if !wait.For(ctx, u.timing.wait(u.timing.backoff, failures/len(u.addrs))) {
			return
		}
	}
}

func (u *Uplink) linkUp() {
	if !u.up {
		u.up, u.problem = true, ""
		u.log.Info("connected to the cloud", "broker", u.addr)
		u.site.Linked(true)
	}
}

// linkDown logs each problem once, however often it recurs.
func (u *Uplink) linkDown(problem string, cause error) {
	if problem != u.problem {
		u.problem = problem
		attrs := []any{"broker", u.addr}
		if cause != nil {
			attrs = append(attrs, "cause", cause.Error())
		}
		u.log.Warn(problem, attrs...)
	}
	if u.up {
		u.up = false
		u.site.Linked(false)
	}
}
