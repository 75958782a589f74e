package ingest

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/forewarn-ews/forewarn/internal/fleet"
	"github.com/forewarn-ews/forewarn/internal/store"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Outcome is what came of one message from a site. In a cluster it travels to
// the leader by encoding/gob.
type Outcome struct {
	Site    string
	At      time.Time
	Status  bool // it came on the status topic
	Offline bool // and says that the site has left
	JSON    bool
	// Message is nil if it could not be read. Of a batch only Stream counts:
	// the new records are in the receipt.
	Message wire.Message
	Receipt store.Receipt
	Answer  []byte // for the site's down topic; nil if there is none
}

// Audience is whom an Ingest works for.
type Audience interface {
	// Admits reports whether to take a site's messages. It is called
	// concurrently, and must return at once.
	Admits(site string) bool
	// Tell passes on an outcome once it is on disk, and publishes its answer.
	Tell(o *Outcome)
}

// Observer hears of what the sites do, after the fleet has. Its methods run on
// the path to the database and must return at once.
type Observer interface {
	// Online says that a site has connected and can hear its down topic.
	Online(site string)
	// Stored says that a batch is on disk. Neither it nor its records may be changed.
	Stored(site string, r store.Receipt)
}

// Controller is an Observer that also takes the sites' Control messages.
type Controller interface {
	Control(site string, c *wire.Control)
}

// Live is the Audience that shows outcomes in the fleet and to its observers.
// Calls of Tell must not overlap.
type Live struct {
	fleet     *fleet.Fleet
	publish   func(site string, payload []byte)
	observers []Observer
	inJSON    sync.Map        // the sites whose last records were JSON
	arriving  map[string]bool // connected, but yet to show which form they speak
}

// NewLive answers the sites through publish.
func NewLive(f *fleet.Fleet, publish func(site string, payload []byte)) *Live {
	return &Live{fleet: f, publish: publish, arriving: map[string]bool{}}
}

// Observe adds observers. It comes before the first Tell.
func (l *Live) Observe(observers ...Observer) { l.observers = slices.Concat(l.observers, observers) }

// Admits implements Audience.
func (l *Live) Admits(site string) bool { return l.fleet.Admits(site) }

// Send gives a site an order, in the form that it speaks.
func (l *Live) Send(site string, c *wire.Control) {
	if _, inJSON := l.inJSON.Load(site); inJSON {
		l.publish(site, fmt.Appendf(nil, `{%q:%s}`, c.Kind, c.Body))
	} else {
		l.publish(site, wire.Encode(c, nil))
	}
}

// Tell implements Audience. The fleet changes before the site is answered, and
// orders follow the Welcome, which sets the clock that they expire by.
func (l *Live) Tell(o *Outcome) {
	if o.Offline {
		l.fleet.Offline(o.Site)
		return
	}
	arrived, stored := l.heard(o), false
	switch m := o.Message.(type) {
	case *wire.Batch:
		l.fleet.Stored(o.Site, m.Stream, o.Receipt, o.At)
		stored = true
	case *wire.Hello:
		l.fleet.Hello(o.Site, m)
	case *wire.Present:
		l.fleet.Present(o.Site, m, o.Receipt.Acked, o.At)
	case *wire.Control:
		for _, observer := range l.observers {
			if c, ok := observer.(Controller); ok {
				c.Control(o.Site, m)
			}
		}
	case nil:
		l.fleet.Announce(o.Receipt.Events...)
	}
	if o.Answer != nil {
		l.publish(o.Site, o.Answer)
	}
	if len(o.Receipt.Missed) > 0 && !o.JSON {
		names, _ := json.Marshal(o.Receipt.Missed) // strings cannot fail
		l.Send(o.Site, &wire.Control{Kind: wire.ControlMissed, Body: names})
	}
	for _, observer := range l.observers {
		if stored {
			observer.Stored(o.Site, o.Receipt)
		}
		if arrived {
			observer.Online(o.Site)
		}
	}
}

// heard notes a sign of life, and reports whether it is the first readable
// message since the site connected.
func (l *Live) heard(o *Outcome) (first bool) {
	if was := l.fleet.Heard(o.Site, o.At); !was || o.Status {
		l.arriving[o.Site] = true
	}
	if o.Message == nil {
		return false
	}
	if _, was := l.inJSON.Load(o.Site); o.JSON && !was {
		l.inJSON.Store(o.Site, true)
	} else if !o.JSON && was {
		l.inJSON.Delete(o.Site)
	}
	first = l.arriving[o.Site]
	if first {
		delete(l.arriving, o.Site)
	}
	return first
}
