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
