package outbox

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

func wantNumbers(t *testing.T, records []wire.Record, want []int) {
	t.Helper()
	if got := numbersOf(records); !slices.Equal(got, want) {
		t.Fatalf("got %d records %.60v, want %d %.60v", len(got), fmt.Sprint(got), len(want), fmt.Sprint(want))
	}
}

func TestOlderRunsDrainFirstAndVanish(t *testing.T) {
	dir := t.TempDir()
	names := map[string]bool{}
	for run := range 3 {
		o := open(t, dir, Options{})
		names[o.Newest().Stream] = true
		addAlarm(t, o, run+1)
		addScans(t, o, run*100+1, run*100+100)
		check(t, o.Close())
	}
	if len(names) != 3 {
		t.Errorf("three runs used the stream names %v", names)
	}
	o := open(t, dir, Options{})
	if got := string(o.Saved("")["last"]); got != "3" {
		t.Errorf("saved state is %q, want 3", got)
	}
	wantNumbers(t, deliver(t, o, Events), count(1, 3))
	wantNumbers(t, deliver(t, o, Samples), count(1, 300))
	if lost := lossText(o); lost != "" {
		t.Errorf("reported %s", lost)
	}
	check(t, o.Close())
	if e, s := files(t, dir, Events), files(t, dir, Samples); len(e) != 1 || len(s) != 0 {
		t.Errorf("left %v and %v, want one file for the state", e, s)
	}
	o = open(t, dir, Options{})
	if got := o.Saved(""); len(got) != 1 || string(got["last"]) != "3" {
		t.Errorf("saved state is %q once every record has gone", got)
	}
	if alive, _ := o.LastAlive(); !alive.Equal(at(300)) {
		t.Errorf("last alive at %v, want the newest scan's %v", alive, at(300))
	}
}

func TestOnlyAnAckDeletes(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, Options{})
	addScans(t, o, 1, 10)
	b, err := o.Next(Samples, Position{}, 1<<20)
	check(t, err)
	o.Ack(b.Stream, 11)
	o.Ack("other", 10)
	if n := o.Waiting(Samples, Position{}); n != 10 {
		t.Fatalf("%d wait after acks for what does not exist, want 10", n)
	}
	o.Ack(b.Stream, 6)
	o.Ack(b.Stream, 2) // from a cloud restored from a backup
	check(t, o.Close())
	var unsent strings.Builder
	check(t, WriteUnsent(&unsent, dir))
	if want := "Events not yet acked: 0\nScans not yet acked: 4, from " + at(7).UTC().Format(time.RFC3339); !strings.HasPrefix(unsent.String(), want) {
		t.Errorf("the summary is %q, want %q", unsent.String(), want)
	}

	o = open(t, dir, Options{})
	again, err := o.Next(Samples, Position{}, 1<<20)
	check(t, err)
	wantNumbers(t, again.Records, count(7, 10))
	if again.First != 7 {
		t.Errorf("First is %d, want 7", again.First)
	}
	o.Ack(b.Stream, 12) // the cloud has two that a power cut took from us
	if n := o.Waiting(Samples, Position{}); n != 0 {
		t.Errorf("%d of an earlier run still wait after an ack beyond its end", n)
	}
}

func TestSecondGatewayIsRefused(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, Options{})
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "in use by another gateway") {
		t.Fatalf("got %v", err)
	}
	addScans(t, o, 1, 3)
	var held []wire.Record
	check(t, Inspect(dir, func(h Held) { held = append(held, h.Record) }))
	wantNumbers(t, held, count(1, 3))
}

func TestNewerFormatIsRefusedAndForeignFilesAreLeft(t *testing.T) {
	dir := t.TempDir()
	check(t, os.MkdirAll(filepath.Join(subfolder(dir), "folder.seg"), 0o700))
	foreign := filepath.Join(subfolder(dir), "notes.seg")
	check(t, os.WriteFile(foreign, []byte("not ours"), 0o600))
	check(t, open(t, dir, Options{}).Close())

	newer := filepath.Join(subfolder(dir), "any-name.seg")
	check(t, os.WriteFile(newer, header(2), 0o600))
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "any-name.seg has format version 2") {
		t.Errorf("got %v", err)
	}
	for _, path := range []string{foreign, newer} {
		_, err := os.Stat(path)
		check(t, err)
	}
}

func TestCapDropsOldestSamplesAndNoEvent(t *testing.T) {
	const limit, total = 64 << 10, 5000
	dir := t.TempDir()
	o := open(t, dir, Options{Cap: limit, create: createUnsynced})
	for n := 1; n <= total; n += 100 {
		addAlarm(t, o, n/100+1)
		addScans(t, o, n, n+99)
		if used := diskUse(t, dir); used > limit {
			t.Fatalf("%d bytes on disk", used)
		}
	}
	if used := diskUse(t, dir); used < limit*3/4 {
		t.Errorf("only %d bytes of the cap are used", used)
	}
	notices := o.Losses(false)
	kept := deliver(t, o, Samples)
	dropped := total - len(kept)
	wantNumbers(t, kept, count(dropped+1, total))
	wantNumbers(t, deliver(t, o, Events), count(1, total/100))
	want := fmt.Sprintf("Outbox full: dropped %d scans taken from %s to %s", dropped, at(1).Format(time.RFC3339), at(dropped).Format(time.RFC3339))
	if len(notices) != 1 || notices[0] != (wire.Notice{Code: NoticeFull, Text: want}) {
		t.Errorf("got %v, want %s", notices, want)
	}
	addScans(t, o, total+1, 2*total)
	if again := o.Losses(false); again != nil {
		t.Errorf("repeated at once: %v", again)
	}
	if !strings.Contains(lossText(o), "dropped") {
		t.Error("the drops that were held back are forgotten")
	}
}

func TestEventsOutgrowTheCap(t *testing.T) {
	o := open(t, t.TempDir(), Options{Cap: 64 << 10, create: createUnsynced})
	for n := 1; n <= 3000; n++ {
		addAlarm(t, o, n)
	}
	addScans(t, o, 1, 5)
	wantNumbers(t, deliver(t, o, Events), count(1, 3000))
	wantNumbers(t, deliver(t, o, Samples), count(1, 5))
}

func TestStateIsBounded(t *testing.T) {
	o := open(t, t.TempDir(), Options{})
	if err := o.AddEvents(nil, map[string][]byte{"big": make([]byte, MaxState)}); err == nil || len(o.Saved("")) > 0 {
		t.Error("state past the bound was taken")
	}
}

func TestHoleWaitsForEarlierAcks(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, Options{})
	addScans(t, o, 1, 100)
	check(t, o.Close())
	rewrite(t, files(t, dir, Samples)[0], func(b []byte) []byte { b[len(b)/2] ^= 1; return b })

	o = open(t, dir, Options{})
	before, err := o.Next(Samples, Position{}, 1<<20)
	check(t, err)
	sent := Position{before.Stream, uint64(len(before.Records))}
	if b, _ := o.Next(Samples, sent, 1<<20); b != nil {
		t.Fatalf("told of the hole, with First %d, while records before it could still be lost", b.First)
	}
	o.Ack(sent.Stream, sent.Seq)
	after, err := o.Next(Samples, sent, 1<<20)
	check(t, err)
	wantNumbers(t, after.Records, count(int(sent.Seq)+2, 100))
	if after.First != sent.Seq+2 {
		t.Errorf("First is %d, want %d", after.First, sent.Seq+2)
	}
	if lost := lossText(o); !strings.Contains(lost, "1 records could not be read") {
		t.Errorf("reported %q", lost)
	}
}

func TestDamageIsReportedOnce(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, Options{})
	addScans(t, o, 1, 10)
	check(t, o.Close())
	rewrite(t, files(t, dir, Samples)[0], func(b []byte) []byte { return b[:len(b)-3] })
	for _, want := range []bool{true, false} {
		o = open(t, dir, Options{})
		if lost := lossText(o); strings.Contains(lost, NoticeDamaged) != want {
			t.Errorf("reported %q; want a report: %v", lost, want)
		}
		check(t, o.Close())
	}
}

func TestLayoutOutlivesTheHeadOfItsSegment(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, Options{})
	addScans(t, o, 1, 300)
	check(t, o.Close())
	var first int
	rewrite(t, files(t, dir, Samples)[0], func(b []byte) []byte {
		clear(b[:4096])
		for f := range frames(b, o.lanes[Samples].stream.name) {
			first = int(f.seq)
			break
		}
		return b
	})
	wantNumbers(t, deliver(t, open(t, dir, Options{}), Samples), count(first, 300))
}

// The folder was written by the first release. It must open for ever.
func TestVersion1Folder(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	o := open(t, dir, Options{})
	if got := o.Saved(""); len(got) != 1 || string(got["last"]) != "3" {
		t.Errorf("state is %q", got)
	}
	if alive, doubtful := o.LastAlive(); !alive.Equal(at(3606)) || doubtful {
		t.Errorf("last alive at %v, doubtful %v", alive, doubtful)
	}
	events, samples := deliver(t, o, Events), deliver(t, o, Samples)
	wantNumbers(t, events, count(2, 3))
	wantNumbers(t, samples, count(1, 6))
	for _, r := range append(events, samples...) {
		if !r.Time.Equal(at(3600+numberOf(r))) || r.Doubtful {
			t.Errorf("record %d is dated %v, doubtful %v", numberOf(r), r.Time, r.Doubtful)
		}
	}
	if want := scan(6).Scan; !slices.Equal(samples[5].Scan.Values, want.Values) || !slices.Equal(samples[5].Scan.Layout.Points, want.Layout.Points) {
		t.Errorf("last scan is %+v", samples[5].Scan)
	}
	if lost := lossText(o); lost != "" {
		t.Errorf("reported %s", lost)
	}
}

func BenchmarkOpenWithBacklog(b *testing.B) {
	for _, scans := range []int{10_000, 1_000_000} {
		b.Run(fmt.Sprint(scans), func(b *testing.B) {
			dir := b.TempDir()
			o := open(b, dir, Options{create: createUnsynced})
			addScans(b, o, 1, scans)
			check(b, o.Close())
			for b.Loop() {
				_, err := load(subfolder(dir))
				check(b, err)
			}
		})
	}
}
