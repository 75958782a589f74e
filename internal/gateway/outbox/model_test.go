package outbox

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func tempDir(t *rapid.T) string {
	dir, err := os.MkdirTemp("", "outbox")
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

// Whatever the order of adding, sending, acking, rewinding and restarting, a
// cloud that follows the protocol stores each record once and in order.
func TestAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var (
			dir           = tempDir(t)
			opts          = Options{Cap: 64 << 10, create: createUnsynced}
			o             = open(t, dir, opts)
			added, stored [2][]int
			sent          [2]Position
			marks         = map[string]uint64{}
			state         = map[string][]byte{}
			n             int
			lanes         = rapid.SampledFrom([]Lane{Events, Samples})
		)
		send := func(lane Lane, limit int, arrives, acked bool) bool {
			b, err := o.Next(lane, sent[lane], limit)
			check(t, err)
			if b == nil {
				return false
			}
			sent[lane] = Position{b.Stream, b.Records[len(b.Records)-1].Seq}
			if !arrives {
				return true
			}
			if b.First > marks[b.Stream]+1 {
				t.Fatalf("First %d gives up records after %d", b.First, marks[b.Stream])
			}
			for _, r := range b.Records {
				if r.Seq == marks[b.Stream]+1 {
					marks[b.Stream], stored[lane] = r.Seq, append(stored[lane], numberOf(r))
				}
			}
			if acked {
				o.Ack(b.Stream, marks[b.Stream])
			}
			return true
		}
		t.Repeat(map[string]func(*rapid.T){
			"scans": func(t *rapid.T) {
				for range rapid.IntRange(1, 90).Draw(t, "scans") {
					n++
					if len(added[Samples])-len(stored[Samples]) < 200 { // stay under the cap
						o.AddSample(scan(n))
						added[Samples] = append(added[Samples], n)
					}
				}
			},
			"events": func(t *rapid.T) {
				var records []wire.Record
				for range rapid.IntRange(0, 30).Draw(t, "events") {
					n++
					records, added[Events] = append(records, alarm(n)), append(added[Events], n)
				}
				value := rapid.SampledFrom([][]byte{nil, {}, fmt.Append(nil, n)}).Draw(t, "value")
				changes := map[string][]byte{rapid.StringMatching("[abc]").Draw(t, "key"): value}
				check(t, o.AddEvents(records, changes))
				apply(state, changes)
			},
			"send": func(t *rapid.T) {
				send(lanes.Draw(t, "lane"), rapid.IntRange(1, 5000).Draw(t, "limit"), rapid.Bool().Draw(t, "arrives"), rapid.Bool().Draw(t, "acked"))
			},
			"flush":  func(t *rapid.T) { flush(t, o) },
			"rewind": func(*rapid.T) { sent = [2]Position{} },
			"restart": func(*rapid.T) {
				check(t, o.Close())
				o, sent = open(t, dir, opts), [2]Position{}
				if got := o.Saved(""); !maps.EqualFunc(got, state, bytes.Equal) {
					t.Fatalf("state is %q, want %q", got, state)
				}
			},
		})
		flush(t, o)
		for _, lane := range []Lane{Events, Samples} {
			for sent[lane] = (Position{}); send(lane, 3000, true, true); {
			}
			if !slices.Equal(stored[lane], added[lane]) || o.Waiting(lane, Position{}) > 0 {
				t.Fatalf("lane %d: stored %v, want %v", lane, stored[lane], added[lane])
			}
		}
		if lost := lossText(o); lost != "" {
			t.Fatalf("reported %s", lost)
		}
	})
}

// harm changes a file's bytes in one of the ways that cards and power cuts do.
func harm(t *rapid.T, b []byte) []byte {
	b = slices.Clone(b)
	from := rapid.IntRange(0, len(b)-1).Draw(t, "from")
	switch rapid.SampledFrom([]string{"flip", "zero", "cut", "pad"}).Draw(t, "harm") {
	case "flip":
		b[from] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
	case "zero":
		clear(b[from:min(len(b), from+rapid.IntRange(1, 600).Draw(t, "length"))])
	case "cut":
		b = b[:from]
	case "pad":
		b = append(b, make([]byte, from)...)
	}
	return b
}

// After damage at any byte, exactly the records whose frames are untouched
// come back, the state is that of the newest surviving event, and a loss that
// can be known is reported.
func TestDamageAnywhere(t *testing.T) {
	const total = 150
	source := t.TempDir()
	o := open(t, source, Options{Cap: 64 << 10})
	for n := 1; n <= total; n++ {
		addAlarm(t, o, n)
		o.AddSample(scan(n))
	}
	check(t, o.Close())

	rapid.Check(t, func(t *rapid.T) {
		dir := tempDir(t)
		check(t, os.CopyFS(dir, os.DirFS(source)))
		lane := rapid.SampledFrom([]Lane{Events, Samples}).Draw(t, "lane")
		paths := files(t, dir, lane)
		path := paths[rapid.IntRange(0, len(paths)-1).Draw(t, "file")]
		want := [2][]int{count(1, total), count(1, total)}
		cleanCut := false
		rewrite(t, path, func(before []byte) []byte {
			after := harm(t, before)
			for f := range frames(before, parseSegmentName(filepath.Base(path)).stream) {
				cleanCut = cleanCut || f.end == len(after) && f.end < len(before) && path == paths[len(paths)-1]
				if len(f.records) > 0 && (f.end > len(after) || !bytes.Equal(before[f.start:f.end], after[f.start:f.end])) {
					want[lane] = slices.DeleteFunc(want[lane], func(n int) bool { return n == int(f.seq) })
				}
			}
			return after
		})

		o := open(t, dir, Options{Layouts: []*wire.Layout{testLayout()}, create: createUnsynced})
		last := string(o.Saved("")["last"])
		for _, lane := range []Lane{Events, Samples} {
			if got := numbersOf(deliver(t, o, lane)); !slices.Equal(got, want[lane]) || o.Waiting(lane, Position{}) > 0 {
				t.Fatalf("lane %d: got %v, want %v", lane, got, want[lane])
			}
		}
		if newest := fmt.Sprint(slices.Max(want[Events])); last != newest {
			t.Fatalf("state is as of event %s, and the newest event is %s", last, newest)
		}
		if lost := lossText(o); len(want[lane]) < total && !cleanCut && !strings.Contains(lost, NoticeDamaged) {
			t.Fatalf("lost %d records and reported %q", total-len(want[lane]), lost)
		}
	})
}

// FuzzSegment gives the reader any bytes as a file, and any bytes inside a
// frame with a good checksum.
func FuzzSegment(f *testing.F) {
	const name = "abcdefghie"
	good := frame{seq: 1, changes: map[string][]byte{metaPrefix + name: []byte(`{"acked":1}`)}, records: [][]byte{encodeRecord(scan(1), nil), encodeRecord(alarm(2), nil)}}
	sealed := good.appendTo(nil, name)
	f.Add(append(header(formatVersion), sealed...), sealed[frameHead:])
	dir := f.TempDir()
	check(f, os.MkdirAll(subfolder(dir), 0o700))
	f.Fuzz(func(t *testing.T, file, body []byte) {
		n, sum := len(body), checksum(checksum(0, []byte(name)), body)
		head := []byte{byte(n), byte(n >> 8), byte(n >> 16), 0, byte(sum), byte(sum >> 8), byte(sum >> 16), byte(sum >> 24)}
		file = slices.Concat(file, []byte(marker), head, body)
		check(t, os.WriteFile(filepath.Join(subfolder(dir), "0000000001-"+name+"-1.seg"), file, 0o600))
		var last uint64
		err := Inspect(dir, func(h Held) {
			if h.Record.Seq <= last {
				t.Fatalf("record %d follows %d", h.Record.Seq, last)
			}
			last = h.Record.Seq
		})
		if err != nil && headerVersion(file) <= formatVersion {
			t.Fatal(err)
		}
	})
}
