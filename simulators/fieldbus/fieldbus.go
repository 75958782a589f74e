// Package fieldbus serves simulated devices over Modbus TCP, and over Modbus
// RTU on a pseudo-terminal.
package fieldbus

import (
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
	"github.com/forewarn-ews/forewarn/simulators/device"
)

// Bus is the devices that share one line or one TCP port.
type Bus struct {
	Units map[byte]device.Model // by unit id
	Now   func() time.Time      // nil: the real time
}

// outcome is ok or a Modbus exception code.
type outcome byte

const (
	ok              outcome = 0
	illegalFunction outcome = 1
	illegalAddress  outcome = 2
	illegalValue    outcome = 3
	silent          outcome = 11 // as a TCP converter reports it; on a line, nothing is sent
)

// unit gives a device and its present values, or nil values if it is absent or
// asleep.
func (b Bus) unit(id byte) (device.Model, []float64) {
	model, now := b.Units[id], b.Now
	if model == nil {
		return nil, nil
	}
	if now == nil {
		now = time.Now
	}
	return model, model.Read(now())
}

// read gives a word for each address; a coil or discrete input is 0 or 1.
func (b Bus) read(id byte, table site.Table, address, count uint16) ([]uint16, outcome) {
	model, values := b.unit(id)
	if values == nil {
		return nil, silent
	}
	words, mapped := make([]uint16, count), make([]bool, count)
	for i, r := range model.Registers() {
		if r.Table != table {
			continue
		}
		for j, word := range r.Words(values[i]) {
			if k := int(r.Address) + j - int(address); k >= 0 && k < len(words) {
				words[k], mapped[k] = words[k]|word, true
			}
		}
	}
	for _, found := range mapped {
		if !found {
			return nil, illegalAddress
		}
	}
	return words, ok
}

// write sets a relay's coil; no other model takes a write.
func (b Bus) write(id byte, address uint16, on bool) outcome {
	model, values := b.unit(id)
	if values == nil {
		return silent
	}
	if relay, is := model.(*device.Relay); is && address == 0 {
		relay.Switch(on)
		return ok
	}
	return illegalFunction
}

// refuse is the outcome of a request that a device cannot carry out.
func (b Bus) refuse(id byte, why outcome) outcome {
	if _, values := b.unit(id); values == nil {
		return silent
	}
	return why
}
