package outbox

import (
	"errors"
	"fmt"
	"slices"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Position is a record of a stream: for Next, the last one sent. The zero
// Position means that sending starts from the last ack.
type Position struct {
	Stream string
	Seq    uint64
}

// in is the newest record of s that needs no sending.
func (p Position) in(s *stream) uint64 {
	if p.Stream == s.name {
		return min(max(p.Seq, s.Acked), s.last)
	}
	return s.Acked
}

// reader turns files back into records.
type reader struct {
	layouts wire.Layouts
	cursors [2]cursor
}

// cursor saves searching a segment from its start for every batch.
type cursor struct {
	number uint64 // of the segment
	offset int64  // of a frame
	seq    uint64 // that frame's first record
}

// view is a stream at one moment, to be read without the lock.
type view struct {
	name     string
	lane     Lane
	meta     meta
	segments []segment
	queue    []entry
}

// Next returns the records that follow sent in the lane's oldest unfinished
// stream: about limit bytes of them as stored, and at least one. It returns
// nil if there are none, or if what follows is a hole or a newer stream and
// must wait until all that was sent is acked.
func (o *Outbox) Next(which Lane, sent Position, limit int) (*wire.Batch, error) {
	for {
		o.mu.Lock()
		s, after, end := o.unsent(which, sent)
		if after >= end {
			o.mu.Unlock()
			return nil, nil
		}
		v := o.view(s, after)
		o.mu.Unlock()

		records, err := o.reader.collect(o.folder, &v, after, end, limit)
		if err != nil {
			return nil, fmt.Errorf("read outbox: %w", err)
		}
		next := end + 1
		if len(records) > 0 {
			next = records[0].Seq
		}
		first, wait := o.bridge(s, after, next)
		if wait {
			return nil, nil
		}
		if len(records) > 0 && first <= next {
			return &wire.Batch{Stream: s.name, First: first, Records: records}, nil
		}
	}
}

// unsent picks the stream to send, whose records after < Seq <= end can go.
func (o *Outbox) unsent(which Lane, sent Position) (s *stream, after, end uint64) {
	for _, s := range o.streams {
		if s.lane() != which || s.Acked == s.last {
			continue
		}
		if o.live(s) && o.lanes[which].failing {
			// No later run reuses these numbers, so it is safe to send what
			// is not on disk, and a dead card does not silence the site.
			return s, sent.in(s), s.last
		}
		return s, sent.in(s), s.stored
	}
	return nil, 0, 0
}

// view holds the segments of s that have records later than after.
func (o *Outbox) view(s *stream, after uint64) view {
	v := view{name: s.name, lane: s.lane(), meta: s.meta}
	for _, seg := range s.segments {
		if seg.last > after {
			v.segments = append(v.segments, *seg)
		}
	}
	if o.live(s) {
		v.queue = o.lanes[v.lane].queue
	}
	return v
}

// bridge deals with any hole between after and next. It gives the batch's
// First, or says to wait because records before the hole are not yet acked.
func (o *Outbox) bridge(s *stream, after, next uint64) (first uint64, wait bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if next > after+1 {
		if s.Acked < after {
			return 0, true
		}
		// Only what a segment should have held is damage: scans pushed out of
		// the memory queue were counted when it happened.
		for _, seg := range s.segments {
			if from, to := max(seg.first-1, s.Acked), min(seg.last, next-1); to > from {
				o.lost.missing += to - from
			}
		}
		s.settle(next - 1)
		signal(o.wake)
	}
	return s.Acked + 1, false
}

// run gathers consecutive records up to a size.
type run struct {
	records []wire.Record
	after   uint64 // newest record taken or not wanted
	end     uint64
	room    int
}

// add reports whether the run can go on.
func (r *run) add(rec wire.Record, size int) bool {
	if rec.Seq > r.end || len(r.records) > 0 && (rec.Seq != r.after+1 || size > r.room || len(r.records) == wire.MaxRecords) {
		return false
	}
	r.records, r.after, r.room = append(r.records, rec), rec.Seq, r.room-size
	return true
}

// collect returns the first run of readable records with after < Seq <= end.
func (r *reader) collect(d *folder, v *view, after, end uint64, limit int) ([]wire.Record, error) {
	out := &run{after: after, end: end, room: limit}
	more := true
	for i := 0; more && i < len(v.segments); i++ {
		var err error
		more, err = r.readSegment(d, v, i, out)
		if err != nil {
			return nil, err
		}
	}
	for i := 0; more && i < len(v.queue); i++ {
		for _, rec := range v.queue[i].records {
			if more && rec.Seq > out.after {
				more = out.add(rec, len(encodeRecord(rec, func(uint64) bool { return true })))
			}
		}
	}
	for i := range out.records {
		v.meta.correct(&out.records[i])
	}
	return out.records, nil
}

// readSegment adds the records of v's ith segment, and reports whether out wants more.
func (r *reader) readSegment(d *folder, v *view, i int, out *run) (bool, error) {
	seg, at := &v.segments[i], &r.cursors[v.lane]
	if seg.last <= out.after {
		return true, nil
	}
	if at.number != seg.number || at.seq > out.after+1 {
		*at = cursor{number: seg.number}
	}
	base := at.offset
	b, err := readRange(d.path(seg), base, seg.size)
	if err != nil {
		return false, err
	}
	searched := false
	for f := range frames(b, v.name) {
		at.offset, at.seq = base+int64(f.start), f.seq
		for j, raw := range f.records {
			seq := f.seq + uint64(j)
			if seq <= out.after || seq > seg.last {
				continue
			}
			rec, err := r.decode(raw, seq)
			if _, unknown := errors.AsType[*wire.UnknownLayoutError](err); unknown && !searched {
				searched = true
				r.learnLayouts(d, v.segments[i:min(i+2, len(v.segments))])
				rec, err = r.decode(raw, seq)
			}
			if err == nil && !out.add(rec, len(raw)) {
				return false, nil
			}
		}
	}
	return true, nil
}

// learnLayouts finds the names of a scan whose own were passed over or damaged.
func (r *reader) learnLayouts(d *folder, segments []segment) {
	for _, seg := range slices.Backward(segments) {
		b, _ := readRange(d.path(&seg), 0, seg.size) // what cannot be read teaches nothing
		for f := range frames(b, seg.stream) {
			for _, raw := range f.records {
				_, _ = r.decode(raw, 0)
			}
		}
	}
}

func (r *reader) decode(raw []byte, seq uint64) (wire.Record, error) {
	m, err := wire.Decode(raw, &r.layouts)
	if err != nil {
		return wire.Record{}, err
	}
	batch, ok := m.(*wire.Batch)
	if !ok || len(batch.Records) != 1 {
		return wire.Record{}, errors.New("not a single record")
	}
	batch.Records[0].Seq = seq
	return batch.Records[0], nil
}

// Continues reports whether p's stream has records after p.
func (o *Outbox) Continues(p Position) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.ContainsFunc(o.streams, func(s *stream) bool { return s.name == p.Stream && s.last > p.Seq })
}
