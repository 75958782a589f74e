package outbox

import (
	"encoding/json"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Lane keeps events apart from samples, so that an alarm never waits behind
// days of scans.
type Lane int

const (
	Events  Lane = iota // every record but a scan
	Samples             // scans
)

// laneLetters holds the letter that ends the names of each lane's streams.
const laneLetters = "es"

// metaPrefix and a stream's name are the key of its meta in the keyed state.
const metaPrefix = "outbox/"

// stream is one lane's records from one run of the gateway.
type stream struct {
	name     string
	segments []*segment
	last     uint64 // newest record numbered
	stored   uint64 // newest record that may be read from disk
	end      stamp  // of an earlier run: when it was last alive
	meta
	dirty bool // meta has changed since it was last queued for writing
}

// meta is what is remembered about a stream across restarts.
type meta struct {
	Acked uint64 `json:"acked,omitempty"` // all up to here is acked, or gone for good
	Torn  int64  `json:"torn,omitempty"`  // damaged bytes already reported
	Fixes []fix  `json:"fixes,omitempty"`

	// The events up to Preface are dated PrefaceAt, in Unix milliseconds, by
	// the clock of the run before.
	Preface   uint64 `json:"preface,omitempty"`
	PrefaceAt int64  `json:"preface_at,omitempty"`
}

// fix corrects the times of records After < Seq <= UpTo as they are read.
type fix struct {
	After    uint64 `json:"after,omitempty"`
	UpTo     uint64 `json:"up_to"`
	Millis   int64  `json:"ms"`
	Doubtful *bool  `json:"doubtful,omitempty"` // nil leaves the flag as it is
}

func (f fix) covers(seq uint64) bool { return f.After < seq && seq <= f.UpTo }

func (m *meta) correct(r *wire.Record) {
	for _, f := range m.Fixes {
		if !f.covers(r.Seq) {
			continue
		}
		r.Time = time.UnixMilli(r.Time.UnixMilli() + f.Millis).UTC()
		if f.Doubtful != nil {
			r.Doubtful = *f.Doubtful
		}
	}
}

func (s *stream) addFix(f fix) {
	if f.UpTo > max(f.After, s.Acked) {
		s.Fixes, s.dirty = append(s.Fixes, f), true
	}
}

// settle notes that nothing up to seq will be sent again.
func (s *stream) settle(seq uint64) {
	if seq > s.Acked {
		s.Acked, s.dirty = seq, true
	}
}

func (s *stream) lane() Lane {
	if s.name[len(s.name)-1] == laneLetters[Events] {
		return Events
	}
	return Samples
}

// run is the part of the name that the two streams of one run share.
func (s *stream) run() string { return s.name[:len(s.name)-1] }

// metaChanges gives the keyed-state changes that store every changed meta.
func (o *Outbox) metaChanges() map[string][]byte {
	changes := map[string][]byte{}
	for _, s := range o.streams {
		if s.dirty {
			changes[metaPrefix+s.name], _ = json.Marshal(s.meta) // numbers cannot fail
			s.dirty = false
		}
	}
	return changes
}
