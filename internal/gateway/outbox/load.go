package outbox

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// folder is what start-up learns from the files.
type folder struct {
	dir      string
	streams  []*stream // oldest first
	state    map[string][]byte
	alive    stamp
	number   uint64 // of the newest segment
	keepFrom uint64 // event segments from this number on hold the keyed state
	torn     int64  // damaged bytes not reported before
}

// load changes nothing on disk. Of each stream it reads only the last segment;
// damage in the others is found when they are sent.
func load(dir string) (*folder, error) {
	segments, err := listSegments(dir)
	if err != nil {
		return nil, err
	}
	d := &folder{dir: dir, state: map[string][]byte{}}
	byName := map[string]*stream{}
	var events []*segment
	for _, seg := range segments {
		s := byName[seg.stream]
		if s == nil {
			s = &stream{name: seg.stream}
			byName[s.name], d.streams = s, append(d.streams, s)
		} else if before := s.segments[len(s.segments)-1]; seg.first > before.first {
			before.last = seg.first - 1
		}
		s.segments, d.number = append(s.segments, seg), seg.number
		if s.lane() == Events {
			events = append(events, seg)
		}
	}
	if err := d.loadState(events); err != nil {
		return nil, err
	}
	for _, s := range d.streams {
		if json.Unmarshal(d.state[metaPrefix+s.name], &s.meta) != nil {
			s.meta = meta{} // none stored: send it all again
		}
		if err := d.loadTail(s); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// listSegments gives our files in order of creation, and leaves others alone.
func listSegments(dir string) ([]*segment, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var segments []*segment
	for _, e := range entries {
		if !e.Type().IsRegular() || !strings.HasSuffix(e.Name(), ".seg") {
			continue
		}
		path := filepath.Join(dir, e.Name())
		head, err := readRange(path, 0, int64(headerSize))
		if err != nil {
			return nil, err
		}
		if v := headerVersion(head); v > formatVersion {
			return nil, fmt.Errorf("%s has format version %d and this gateway reads version %d: run the newer gateway that wrote it", path, v, formatVersion)
		}
		info, err := e.Info()
		if seg := parseSegmentName(e.Name()); seg != nil && err == nil {
			seg.size = info.Size()
			segments = append(segments, seg)
		}
	}
	slices.SortStableFunc(segments, func(a, b *segment) int { return cmp.Compare(a.number, b.number) })
	return segments, nil
}

func (d *folder) path(seg *segment) string { return filepath.Join(d.dir, seg.name()) }

// loadState replays the event segments from the newest that has a snapshot.
func (d *folder) loadState(events []*segment) error {
	var newer []map[string][]byte // changes, the newest first
	for _, seg := range slices.Backward(events) {
		b, err := readRange(d.path(seg), 0, seg.size)
		if err != nil {
			return err
		}
		found, mark := false, len(newer)
		for f := range frames(b, seg.stream) {
			found = found || f.snapshot
			d.alive = d.alive.later(f.alive)
			newer = append(newer, f.changes)
		}
		slices.Reverse(newer[mark:])
		d.keepFrom = seg.number
		if found {
			break
		}
	}
	for _, changes := range slices.Backward(newer) {
		apply(d.state, changes)
	}
	return nil
}

// loadTail finds where and when a stream ended.
func (d *folder) loadTail(s *stream) error {
	var torn int64
	for i, seg := range slices.Backward(s.segments) {
		b, err := readRange(d.path(seg), 0, seg.size)
		if err != nil {
			return err
		}
		sound := 0
		for f := range frames(b, s.name) {
			sound += f.end - f.start
			s.end = s.end.later(f.alive)
			if i == len(s.segments)-1 {
				seg.last = max(seg.last, f.seq+uint64(len(f.records))-1)
			}
		}
		if sound == 0 {
			torn += max(seg.size, 1) // an empty file has lost its contents too
			continue
		}
		if headerVersion(b) == formatVersion {
			sound += headerSize
		}
		torn += seg.size - int64(sound)
		break
	}
	for _, seg := range s.segments {
		s.last = max(s.last, seg.last)
	}
	s.stored = s.last
	confirmed := min(s.confirmed(), s.last)
	s.Acked = min(max(s.Acked, s.segments[0].first-1), s.last)
	s.Past = s.Acked - confirmed
	d.alive = d.alive.later(s.end)
	if torn > s.Torn {
		d.torn += torn - s.Torn
		s.Torn, s.dirty = torn, true
	}
	return nil
}
