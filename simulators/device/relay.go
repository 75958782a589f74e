package device

import (
	"sync/atomic"
	"time"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// Relay is a unit with one coil, which reads as it was last written whatever
// the time asked about. It is the one model that takes a write.
type Relay struct{ closed atomic.Bool }

// Switch writes the coil.
func (r *Relay) Switch(on bool) { r.closed.Store(on) }

// Registers implements Model.
func (*Relay) Registers() []Register {
	return []Register{{Name: "closed", Table: site.Coil, Type: site.Bool}}
}

// Read implements Model.
func (r *Relay) Read(time.Time) []float64 { return []float64{flag(r.closed.Load())} }

// Changes implements Model.
func (*Relay) Changes(_, _ time.Time) []time.Time { return nil }

// Books implements Model.
func (*Relay) Books(_, _ time.Time) map[string]Books { return nil }
