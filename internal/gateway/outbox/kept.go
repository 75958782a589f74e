package outbox

import (
	"encoding/json"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Acked records stay in their files for a while, so that a cloud which comes
// back from a backup can have them again.

const (
	dayMillis = 24 * 60 * 60 * 1000
	// keptRuns bounds the finished streams kept in each lane, and with them
	// the keyed state, the start-up and the question put to the cloud.
	keptRuns = 100
	// spareBytes of the disk, or a tenth if that is less, are left free of them.
	spareBytes = 64 << 20

	keptSuffix   = "/kept" // ends the key of a stream's kept
	forgottenKey = metaPrefix + "forgotten"
)

// keepDays is how many whole days each lane's records outlast their ack.
var keepDays = [2]int64{Events: 30, Samples: 7}

// kept says when a stream's records were acked. It changes once a day, so it
// is stored apart from meta, which changes every minute.
type kept struct {
	Site  string   `json:"site"`
	Days  []ackDay `json:"days"` // oldest first
	dirty bool
}

// ackDay says that the acks of a day, counted from 1970, began after a record.
type ackDay struct {
	Day   int64  `json:"day"`
	After uint64 `json:"after,omitempty"`
}

func (k *kept) note(site string, today int64, after uint64) {
	if n := len(k.Days); n == 0 || k.Days[n-1].Day < today {
		k.Site, k.Days, k.dirty = site, append(k.Days, ackDay{today, after}), true
	}
}

func (k *kept) expire(today, days int64) {
	for i := range k.Days {
		if k.Days[i].Day > today { // the clock was ahead then
			k.Days[i].Day, k.dirty = today, true
		}
	}
	k.drop(func(d ackDay) bool { return d.Day+days < today })
}

func (k *kept) drop(doomed func(ackDay) bool) {
	before := len(k.Days)
	k.Days = slices.DeleteFunc(k.Days, doomed)
	k.dirty = k.dirty || len(k.Days) < before
}

// floor is the newest record that will never be sent again.
func (s *stream) floor() uint64 {
	if len(s.kept.Days) == 0 || len(s.segments) == 0 {
		return s.Acked
	}
	return min(max(s.kept.Days[0].After, s.segments[0].first-1), s.Acked)
}

// forgotten is the end of the newest stream of each lane whose files are gone.
// If the cloud lacks that, it lacks more than can be sent again.
type forgotten struct {
	Last  [2]Position
	dirty bool
}

func (f *forgotten) note(s *stream) {
	if s.confirmed() > 0 {
		f.Last[s.lane()], f.dirty = Position{s.name, s.confirmed()}, true
	}
}

// loadKept keeps nothing of what cannot be read, or was acked to another site:
// a gateway that is moved must not bring its old site's history along.
func (o *Outbox) loadKept() {
	if json.Unmarshal(o.state[forgottenKey], &o.forgotten.Last) != nil {
		o.forgotten = forgotten{}
	}
	for _, s := range o.streams {
		if json.Unmarshal(o.state[metaPrefix+s.name+keptSuffix], &s.kept) != nil || s.kept.Site != o.opts.Site {
			s.kept = kept{}
		}
	}
}

// limitKeptRuns also sees to it that fewer than 1,000 streams are ever sent
// after one that is kept. A cloud remembers that many marks, and to send again
// what it has only lost the mark of would store it twice.
func (o *Outbox) limitKeptRuns() {
	waiting := 0
	for _, s := range o.streams {
		if s.Acked < s.last {
			waiting++
		}
	}
	var finished [2]int
	for _, s := range slices.Backward(o.streams) {
		over := s.Acked == s.last && !o.live(s)
		if over {
			finished[s.lane()]++
		}
		if waiting > 4*keptRuns || over && max(finished[Events], finished[Samples]) > keptRuns {
			s.kept.drop(func(ackDay) bool { return true })
		}
	}
}

// Confirmed lists how far the cloud has acked each stream: the marks that it
// must still have. The first few earlier streams without an ack are listed too,
// since a kill forgets a minute of acks. There are at most wire.MaxAsked.
func (o *Outbox) Confirmed() (marks []Position) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, p := range o.forgotten.Last {
		if p.Seq > 0 && o.find(p.Stream) == nil {
			marks = append(marks, p)
		}
	}
	unsure := [2]int{3, 3}
	for _, s := range o.streams {
		if s.confirmed() == 0 {
			if o.live(s) || s.Acked == s.last || unsure[s.lane()] == 0 {
				continue
			}
			unsure[s.lane()]--
		}
		marks = append(marks, Position{s.name, s.confirmed()})
	}
	return marks[max(0, len(marks)-wire.MaxAsked):]
}

// Mark is how far the cloud has acked one stream.
func (o *Outbox) Mark(name string) uint64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	if s := o.find(name); s != nil {
		return s.confirmed()
	}
	return 0
}

func (o *Outbox) find(name string) *stream {
	if i := slices.IndexFunc(o.streams, func(s *stream) bool { return s.name == name }); i >= 0 {
		return o.streams[i]
	}
	return nil
}

// Reconcile takes the cloud's marks for the streams of a result of Confirmed,
// which must have been read after that call: only then does a lower mark mean
// that the cloud has lost records, and not that its answer was overtaken. It
// returns the streams that went back. Losses tells what was done.
func (o *Outbox) Reconcile(confirmed []Position, marks []uint64) (rewound []string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for i, was := range confirmed {
		if marks[i] >= was.Seq {
			o.ack(was.Stream, marks[i])
		} else if s := o.find(was.Stream); s != nil {
			o.rewind(s, marks[i])
			rewound = append(rewound, s.name)
		} else {
			o.lost.behind.gone += was.Seq - marks[i]
			o.forgotten.lower(was.Stream, marks[i])
		}
	}
	return rewound
}

// lower keeps a loss from being reported again.
func (f *forgotten) lower(name string, mark uint64) {
	for lane := range f.Last {
		if f.Last[lane].Stream == name {
			f.Last[lane].Seq, f.dirty = mark, true
		}
	}
}

// rewind makes what is kept after mark wait for sending again.
func (o *Outbox) rewind(s *stream, mark uint64) {
	was, from := s.confirmed(), max(mark, s.floor())
	o.lost.behind.gone += min(from, was) - min(mark, was)
	o.lost.behind.again[s.lane()] += was - min(from, was)
	s.kept.drop(func(d ackDay) bool { return d.After >= from })
	s.Acked, s.Past, s.dirty = from, from-mark, true
	signal(o.ready)
}
