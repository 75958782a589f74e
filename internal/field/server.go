package field

import (
	"net"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// Server offers a site's values to other systems, which can only read.
type Server interface {
	// Set gives an item, by its index, its present value. It never waits, and is
	// called again and again whether or not the value has changed.
	Set(item int, u Update)
	// Serve answers the clients of a listener until it fails or Close is called.
	Serve(net.Listener) error
	// Close ends every connection, and returns when nothing is left running.
	Close()
}

// Update is a served item's value, and since when it has had it.
type Update struct {
	Value    reading.Value
	Binary   bool
	Time     time.Time
	Doubtful bool // of Time
}
