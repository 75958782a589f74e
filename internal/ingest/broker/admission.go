package broker

import (
	"log/slog"
	"strings"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// PasswordCheck reports whether a site exists and has that password.
type PasswordCheck func(site, password string) (bool, error)

// judge says why a site may not connect, or nothing if it may. ownID is
// whether its MQTT client id is the site id: equal ids evict each other.
func judge(check PasswordCheck, site, password string, ownID bool) (reason string) {
	if !wire.ValidSiteID(site) {
		return "the user name is not a site id"
	}
	switch ok, err := check(site, password); {
	case err != nil:
		return err.Error()
	case !ok:
		return "no such site, or wrong password"
	case !ownID:
		return "the MQTT client id must be the site id"
	}
	return ""
}

// subject is a topic as NATS spells it.
func subject(topic string) string { return strings.ReplaceAll(topic, "/", ".") }

// rights lists the subjects that a site may use.
func rights(site string) (publish, subscribe []string) {
	return []string{subject(wire.UpTopic(site)), subject(wire.StatusTopic(site))}, []string{subject(wire.DownTopic(site))}
}

// refusals logs each reason once per site, since a gateway keeps trying.
type refusals struct {
	log    *slog.Logger
	mu     sync.Mutex
	logged map[string]bool
}

func (r *refusals) note(site, reason string) {
	if !wire.ValidSiteID(site) {
		site = "" // it may be a password in the wrong field
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if key := site + " " + reason; !r.logged[key] {
		if r.logged == nil || len(r.logged) >= 10_000 {
			r.logged = map[string]bool{}
		}
		r.logged[key] = true
		r.log.Warn("refused an MQTT connection", "site", site, "reason", reason)
	}
}
