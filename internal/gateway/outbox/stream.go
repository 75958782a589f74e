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
	kept  kept
}

// meta is what is remembered about a stream across restarts.
type meta struct {
	Acked uint64 `json:"acked,omitempty"` // all up to here is acked, or gone for good
	Past  uint64 `json:"past,omitempty"`  // how far that is beyond the cloud's own word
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
		if !f.covers(r.Seq) || r.Clock() != "" {
			continue
		}
		r.Time = time.UnixMilli(r.Time.UnixMilli() + f.Millis).UTC()
		if f.Doubtful != nil {
			r.Doubtful = *f.Doubtful
		}
	}
}

// addFix leaves acked records alone: sent again, they must be as they were.
func (s *stream) addFix(f fix) {
	f.After = max(f.After, s.Acked)
	if f.UpTo > f.After {
		s.Fixes, s.dirty = append(s.Fixes, f), true
	}
}

// settle notes that what is not acked up to seq is gone for good.
func (s *stream) settle(seq uint64) {
	if seq > s.Acked {
		s.Acked, s.Past, s.dirty = seq, s.Past+seq-s.Acked, true
	}
}

// confirmed is the highest mark that the cloud has given.
func (m *meta) confirmed() uint64 { return m.Acked - min(m.Past, m.Acked) }

// confirm takes an ack that a site got on a day.
func (s *stream) confirm(seq uint64, site string, today int64) {
	if seq <= s.confirmed() {
		return
	}
	if site != "" {
		s.kept.note(site, today, s.confirmed())
	}
	s.Acked = max(s.Acked, seq)
	s.Past, s.dirty = s.Acked-seq, true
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
		if s.kept.dirty {
			changes[metaPrefix+s.name+keptSuffix], _ = json.Marshal(s.kept)
			s.kept.dirty = false
		}
	}
	if o.forgotten.dirty {
		changes[forgottenKey], _ = json.Marshal(o.forgotten.Last)
		o.forgotten.dirty = false
	}
	return changes
}
