// Package broker connects the cloud to the sites' MQTT topics, through a NATS
// server of its own or through an outside broker.
package broker

import "strings"

// Broker is the cloud's side of the sites' topics.
type Broker interface {
	// Publish sends to a site's down topic, at most once.
	Publish(site string, payload []byte)
	// Evict cuts a site's connection, where that is in our power.
	Evict(site string)
	// Check reports why messages cannot flow.
	Check() error
	Close()
}

// Handler takes a message from a site's up or status topic. It may keep
// payload, and must not block.
type Handler func(site string, status bool, payload []byte)

// route passes on a message whose topic levels are divided by separator.
func (h Handler) route(topic, separator string, payload []byte) {
	if levels := strings.Split(topic, separator); len(levels) == 3 && (levels[2] == "up" || levels[2] == "status") {
		h(levels[1], levels[2] == "status", payload)
	}
}

// PasswordCheck reports whether a site exists and has that password.
type PasswordCheck func(site, password string) (bool, error)

// judge says why a site may not connect, or nothing if it may. ownID is
// whether its MQTT client id is the site id.
func judge(check PasswordCheck, site, password string, ownID bool) (reason string) {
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
