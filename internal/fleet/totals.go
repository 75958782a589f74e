package fleet

import "github.com/forewarn-ews/forewarn/internal/wire"

// Totals are the fleet in sum. Each site counts as one of the first three.
type Totals struct {
	Connected, Disconnected, Revoked int

	Backlog uint64                // records that connected gateways say they have yet to send
	Alarms  map[wire.Priority]int // active, the cloud's about itself included
}

// Totals adds up the sites.
func (f *Fleet) Totals() Totals {
	t := Totals{Alarms: map[wire.Priority]int{}}
	f.each(func(s *site) {
		switch {
		case s.Revoked != 0:
			t.Revoked++
		case s.connected:
			t.Connected++
			t.Backlog += s.backlog
		default:
			t.Disconnected++
		}
		for _, a := range s.alarmViews() {
			t.Alarms[a.Priority]++
		}
	})
	for _, a := range f.VitalsOf("").Active {
		t.Alarms[a.Priority]++
	}
	return t
}
