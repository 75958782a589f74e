package cluster

import (
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/ingest"
	"github.com/forewarn-ews/forewarn/internal/ingest/broker"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// presence is which sites are connected, as far as their last message shows.
// The database does not hold that. Every process hears every site, so a new
// leader need not wait for the quiet ones to speak.
type presence struct {
	mu    sync.Mutex
	sites map[string]lastHeard
}

type lastHeard struct {
	at            time.Time
	offline, json bool
	quiet         time.Duration
}

// Hear returns a handler that notes each message before passing it on.
func (m *Member) Hear(next broker.Handler) broker.Handler {
	return func(site string, status bool, payload []byte) {
		if m.known(site) {
			m.heard.note(site, status, payload)
		}
		next(site, status, payload)
	}
}

func (p *presence) note(site string, status bool, payload []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.sites[site]
	s.at, s.offline = time.Now(), status && wire.SaysOffline(payload)
	if !status {
		s.json = !wire.IsBinary(payload)
	}
	if !status && wire.IsHello(payload) {
		if hello, err := wire.Decode(payload, nil); err == nil {
			s.quiet = hello.(*wire.Hello).Quiet
		}
	}
	if p.sites == nil {
		p.sites = map[string]lastHeard{}
	}
	p.sites[site] = s
}

// replayStatus tells the leader what it has missed of a site's coming and going.
func (p *presence) replayStatus(t *Term, site string) {
	p.mu.Lock()
	s, known := p.sites[site]
	p.mu.Unlock()
	switch {
	case !known:
	case s.offline && s.at.UnixMilli() >= t.Fleet.VitalsOf(site).Heard:
		t.Live.Tell(&ingest.Outcome{Site: site, Offline: true})
	case !s.offline && !t.Fleet.Connected(site):
		t.Live.Tell(&ingest.Outcome{Site: site, At: s.at, JSON: s.json, Message: &wire.Hello{Quiet: s.quiet}})
	}
}
