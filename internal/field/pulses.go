package field

import (
	"strconv"

	"github.com/forewarn-ews/forewarn/internal/site"
)

// PulsesKey and a point's name are the key under which a gateway keeps, as a
// decimal number, what a pulse meter has come to.
const PulsesKey = "gateway/pulses/"

// Counted gives where each of a device's pulse meters stood, from a gateway's
// keyed state. It is 0 for other points, and for a new meter.
func Counted(saved map[string][]byte, d *site.Device) []float64 {
	counted := make([]float64, len(d.Points))
	for i, name := range d.PointNames() {
		counted[i], _ = strconv.ParseFloat(string(saved[PulsesKey+name]), 64)
	}
	return counted
}
