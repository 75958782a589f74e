// Package soak keeps the books of a fault test: what a device served, what was
// sent and acked on the wire, and an audit of a cloud against both. It reads
// neither a gateway's outbox nor a cloud's database. docs/measurements.md has the method.
package soak

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/simonvetter/modbus"
)

const (
	// perRun bounds the polls of one run. A reading is run*perRun plus the
	// number of polls before it, so no two are alike.
	perRun = 100_000
	// flipEvery is how many polls the device's trip contact stays as it is.
	flipEvery = 8
)

// SiteFile reads a Device. The number of the run is both the register asked for
// and part of each alarm's text, so that the books can tell the runs apart.
func SiteFile(site, broker, device string, run int) string {
	return fmt.Sprintf(`site: %s
cloud: {url: "tcp://%s", password: "${FOREWARN_PASSWORD}", send_every: 50ms}
buses:
  - tcp: %s
    devices:
      - name: d
        every: 20ms
        timeout: 30s
        points: [{name: count, holding: %d, type: uint32}, {name: trip, holding: %d}]
alarms: [{name: trip, when: d.trip > 0, raised: %s, restored: %s}]
assets: [{name: pump, forced_outage: d.trip > 0, in_service: d.trip == 0}]
`, site, broker, device, run, run+2, alarmText(run, true), alarmText(run, false))
}

// Run is what a device served to one start of its gateway.
type Run struct {
	polls []poll
	// Owed is how many of its polls must be stored whatever happened later.
	Owed int
	// ScansSpoilt and AlarmsSpoilt excuse what was never acked: the run's
	// files were torn, or its disk was full.
	ScansSpoilt, AlarmsSpoilt bool
	// BeganRaised means that the gateway started with the alarm active, and so
	// raises none for a trip at its first poll.
	BeganRaised bool
}

type poll struct {
	at      time.Time
	tripped bool
}

// Device counts its polls, and trips and recovers by turns.
type Device struct {
	modbus.RequestHandler // only holding registers are ever read

	mu   sync.Mutex
	runs []*Run
	held *bool
}

// NewRun returns the number of the next run.
func (d *Device) NewRun() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.runs = append(d.runs, &Run{})
	return len(d.runs) - 1
}

// Note changes the entry of the newest run.
func (d *Device) Note(change func(r *Run, polls int)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	r := d.runs[len(d.runs)-1]
	change(r, len(r.polls))
}

// Hold keeps the trip contact as given from the next poll on.
func (d *Device) Hold(tripped bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.held = &tripped
}

// Release ends a Hold.
func (d *Device) Release() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.held = nil
}

// Agrees reports whether a cloud shows the alarm and the state of the last poll.
func (d *Device) Agrees(shown Shown) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	polls := d.runs[len(d.runs)-1].polls
	want := Shown{States: []string{"in_service"}}
	if len(polls) > 0 && polls[len(polls)-1].tripped {
		want = Shown{Alarms: []string{"trip"}, States: []string{"forced_outage"}}
	}
	return slices.Equal(shown.Alarms, want.Alarms) && slices.Equal(shown.States, want.States)
}

// Next is the reading that the newest run's next poll will get.
func (d *Device) Next() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	run := len(d.runs) - 1
	return run*perRun + len(d.runs[run].polls)
}

// HandleHoldingRegisters implements modbus.RequestHandler.
func (d *Device) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	count, tripped := d.serve(int(r.Addr), time.Now(), flipEvery)
	registers := []uint16{uint16(count >> 16), uint16(count), 0}
	if tripped {
		registers[2] = 1
	}
	return registers, nil
}

func (d *Device) serve(run int, at time.Time, flipEvery int) (count int, tripped bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	r := d.runs[run]
	tripped = len(r.polls)/flipEvery%2 == 1
	if d.held != nil {
		tripped = *d.held
	}
	r.polls = append(r.polls, poll{at, tripped})
	return run*perRun + len(r.polls) - 1, tripped
}

// trips lists the polls at which the contact closed.
func (r *Run) trips() (polls []int) {
	for i, p := range r.polls {
		if p.tripped && (i == 0 && !r.BeganRaised || i > 0 && !r.polls[i-1].tripped) {
			polls = append(polls, i)
		}
	}
	return polls
}

func alarmText(run int, active bool) string {
	if active {
		return fmt.Sprint("up ", run)
	}
	return fmt.Sprint("down ", run)
}
