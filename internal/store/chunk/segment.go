package chunk

import (
	"cmp"
	"slices"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

const (
	// A longer segment codes better, and a shorter one is quicker to read a little of.
	// So slow readings get long ones, and fast readings end theirs early.
	longSegment  = 8192
	shortSegment = 2048
	fastStep     = 40_000 // ms between readings

	// MaxSpan bounds the milliseconds from a segment's first reading to its last.
	MaxSpan = 400 * Day
	// Day is in milliseconds.
	Day = 24 * 3600 * 1000
)

// Segment is successive readings of one point, which are coded and checked as one.
// Its body has three columns: the steps between times, the qualities, and the good values.
type Segment struct {
	First, Last int64 // times
	Count       int
	Body        []byte // sealed

	point int64
	plain *Run // in place of Body, if it is not yet coded
	order int  // in Overlaps
}

// Pending makes a segment of a sorted run, which is not empty, to be read or merged with others.
func Pending(point int64, run Run) Segment {
	return Segment{First: run.Times[0], Last: run.Times[run.Len()-1], Count: run.Len(), point: point, plain: &run}
}

// Split codes a sorted run.
func Split(point int64, run Run) (segments []Segment) {
	for run.Len() > 0 {
		n := min(longSegment, run.Search(run.Times[0]+MaxSpan))
		if n > shortSegment && run.Times[shortSegment]-run.Times[0] < shortSegment*fastStep {
			n = shortSegment
		}
		n = max(n, 1)
		segments, run = append(segments, encode(point, run.Slice(0, n))), run.Slice(n, run.Len())
	}
	return segments
}

// finished reports whether s would gain little from being coded with its neighbours.
func (s Segment) finished() bool {
	span := s.Last - s.First
	return s.plain == nil && (s.Count > longSegment/2 || s.Count > shortSegment*2/3 && span < int64(s.Count)*fastStep || span > MaxSpan/2)
}

func encode(point int64, run Run) Segment {
	room := rooms.Get().(*[2][longSegment]int64)
	defer rooms.Put(room)
	steps, qualities, good := room[0][:run.Len()-1], room[1][:run.Len()], make([]float64, 0, run.Len())
	for i := range steps {
		steps[i] = run.Times[i+1] - run.Times[i]
	}
	for i, v := range run.Values {
		qualities[i] = int64(v.Quality)
		if v.OK() {
			good = append(good, v.V)
		}
	}
	s := Pending(point, run)
	s.plain, s.Body = nil, Seal(appendFloats(appendInts(appendInts(nil, steps), qualities), good), point, s.First, int64(s.Count))
	return s
}

// Check looks at the checksum alone.
func (s Segment) Check() error {
	if s.plain != nil {
		return nil
	}
	_, err := Unseal(s.Body, s.point, s.First, int64(s.Count))
	return err
}

// AppendTo adds the readings to run, or after an error nothing.
func (s Segment) AppendTo(run *Run) error {
	if s.plain != nil {
		run.Append(*s.plain)
		return nil
	}
	body, err := Unseal(s.Body, s.point, s.First, int64(s.Count))
	if err != nil {
		return err
	}
	before := run.Len()
	r, out := reading.NewReader(body), run.Grow(s.Count)
	out.Times[0] = s.First
	readInts(r, out.Times[1:])
	for i := 1; i < s.Count; i++ {
		out.Times[i] += out.Times[i-1]
	}
	readValues(r, out.Values)
	if r.Err() != nil {
		*run = run.Slice(0, before)
	}
	return r.Err()
}

var rooms = sync.Pool{New: func() any { return new([2][longSegment]int64) }}

func readValues(r *reading.Reader, out []reading.Value) {
	room := rooms.Get().(*[2][longSegment]int64)
	defer rooms.Put(room)
	qualities, good := room[0][:len(out)], 0
	readInts(r, qualities)
	for _, quality := range qualities {
		if quality == int64(reading.Good) {
			good++
		}
	}
	readFloats(r, out[:good], room[1][:good])
	for i := len(out) - 1; i >= good; i-- { // spread them among the bad ones
		if qualities[i] == int64(reading.Good) {
			good--
			out[i] = out[good]
		} else {
			out[i] = reading.Value{Quality: reading.Quality(qualities[i])}
		}
	}
}

// Overlaps puts segments in order of time, in groups that overlap only among
// themselves. Within a group they stay as they were, and so do equal times.
func Overlaps(segments []Segment) [][]Segment {
	return group(segments, func(Segment, Segment) bool { return false })
}

// group is Overlaps that also joins the neighbours for which join holds.
func group(segments []Segment, join func(a, b Segment) bool) (groups [][]Segment) {
	segments = slices.Clone(segments)
	for i := range segments {
		segments[i].order = i
	}
	slices.SortStableFunc(segments, func(a, b Segment) int { return cmp.Compare(a.First, b.First) })
	for len(segments) > 0 {
		n := 1
		for end := segments[0].Last; n < len(segments) && (segments[n].First <= end || join(segments[n-1], segments[n])); n++ {
			end = max(end, segments[n].Last)
		}
		slices.SortFunc(segments[:n], func(a, b Segment) int { return cmp.Compare(a.order, b.order) })
		groups, segments = append(groups, segments[:n]), segments[n:]
	}
	return groups
}

// Decode gives the readings of segments in order of time, in run's memory. It
// leaves out each segment that cannot be read, and passes it to damaged.
func Decode(segments []Segment, run Run, damaged func(Segment)) Run {
	run = run.Slice(0, 0)
	for _, s := range segments {
		if s.AppendTo(&run) != nil {
			damaged(s)
		}
	}
	run.Sort()
	return run
}

// Merge puts segments in order of time. Only those that overlap or are
// unfinished are coded anew.
func Merge(segments []Segment, damaged func(Segment)) (merged []Segment) {
	for _, g := range group(segments, func(a, b Segment) bool { return !a.finished() && !b.finished() }) {
		if len(g) == 1 && g[0].plain == nil {
			merged = append(merged, g[0])
		} else if len(g) == 1 {
			merged = append(merged, Split(g[0].point, *g[0].plain)...)
		} else {
			merged = append(merged, Split(g[0].point, Decode(g, Run{}, damaged))...)
		}
	}
	return merged
}
