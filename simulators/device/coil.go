package device

import "sync/atomic"

// Switchable is a Model with a coil that can be written. The coil drives
// nothing, and reads as it was last written whatever the time asked about.
type Switchable interface {
	// Switch reports whether the coil at address can be written.
	Switch(address uint16, on bool) bool
}

// coil is the one writable coil of a model.
type coil struct {
	address uint16
	on      atomic.Bool
}

// Switch implements Switchable.
func (c *coil) Switch(address uint16, on bool) bool {
	if address == c.address {
		c.on.Store(on)
	}
	return address == c.address
}
