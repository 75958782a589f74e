package outbox

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
	"github.com/forewarn-ews/forewarn/internal/wire/reading"
)

// tb is what testing.T and rapid.T share.
type tb interface {
	Helper()
	Fatal(...any)
	Fatalf(string, ...any)
	Cleanup(func())
}

func check(t tb, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// at is n seconds into a fixed day.
func at(n int) time.Time { return time.Date(2026, 3, 1, 0, 0, n, 0, time.UTC) }

func testLayout() *wire.Layout {
	return wire.NewLayout([]string{"drive.n", "drive.frequency", "drive.torque"})
}

// scan and alarm carry n in both their time and their content.
func scan(n int) wire.Record {
	values := []reading.Value{{V: float64(n)}, {V: 42.99}, {Quality: reading.NoReply}}
	return wire.Record{Time: at(n), Scan: &wire.Scan{Layout: testLayout(), Values: values}}
}

func alarm(n int) wire.Record {
	return wire.Record{Time: at(n), Alarm: &wire.Alarm{Name: "trip", Active: true, Priority: wire.High, Text: fmt.Sprint(n)}}
}

func numberOf(r wire.Record) (n int) {
	if r.Scan != nil {
		return int(r.Scan.Values[0].V)
	}
	_, _ = fmt.Sscan(r.Alarm.Text, &n) // a failure leaves 0, which no test expects
	return n
}

func numbersOf(records []wire.Record) (ns []int) {
	for _, r := range records {
		ns = append(ns, numberOf(r))
	}
	return ns
}

func count(from, to int) (ns []int) {
	for n := from; n <= to; n++ {
		ns = append(ns, n)
	}
	return ns
}

func open(t tb, dir string, opts Options) *Outbox {
	t.Helper()
	opts.Log = slog.New(slog.DiscardHandler)
	if opts.Cap == 0 {
		opts.Cap = 256 << 20
	}
	o, err := Open(dir, opts)
	check(t, err)
	t.Cleanup(func() { o.Close() })
	return o
}

func flush(t tb, o *Outbox) {
	t.Helper()
	check(t, o.Flush(context.Background()))
}

func addScans(t tb, o *Outbox, from, to int) {
	t.Helper()
	for n := from; n <= to; n++ {
		o.AddSample(scan(n))
		if n%2000 == 0 {
			flush(t, o)
		}
	}
	flush(t, o)
}

func addAlarm(t tb, o *Outbox, n int) {
	t.Helper()
	check(t, o.AddEvents([]wire.Record{alarm(n)}, map[string][]byte{"last": fmt.Append(nil, n)}))
}

// deliver plays a cloud that acks everything, and holds the outbox to the
// rules: no gap that First does not excuse, and consecutive numbers.
func deliver(t tb, o *Outbox, lane Lane) (records []wire.Record) {
	t.Helper()
	for {
		b, err := o.Next(lane, Position{}, 2000)
		check(t, err)
		if b == nil {
			return records
		}
		for i, r := range b.Records {
			if r.Seq != b.First+uint64(i) {
				t.Fatalf("record %d of a batch with First %d has number %d", i, b.First, r.Seq)
			}
		}
		records = append(records, b.Records...)
		o.Ack(b.Stream, b.Records[len(b.Records)-1].Seq)
	}
}

func lossText(o *Outbox) string {
	var text strings.Builder
	for _, n := range o.Losses(true) {
		fmt.Fprintf(&text, "%s: %s\n", n.Code, n.Text)
	}
	return text.String()
}

// files lists a lane's segments, oldest first.
func files(t tb, dir string, lane Lane) []string {
	paths, err := filepath.Glob(filepath.Join(subfolder(dir), "*-?????????"+laneLetters[lane:lane+1]+"-*.seg"))
	check(t, err)
	return paths
}

func diskUse(t tb, dir string) (n int64) {
	for _, path := range append(files(t, dir, Events), files(t, dir, Samples)...) {
		if info, err := os.Stat(path); err == nil {
			n += info.Size()
		}
	}
	return n
}

func rewrite(t tb, path string, change func([]byte) []byte) {
	b, err := os.ReadFile(path)
	check(t, err)
	check(t, os.WriteFile(path, change(b), 0o600))
}

// unsynced spares tests of other things the wait for the disk.
type unsynced struct{ file }

func (unsynced) Sync() error { return nil }

func createUnsynced(path string) (file, error) {
	f, err := createFile(path)
	return unsynced{f}, err
}
