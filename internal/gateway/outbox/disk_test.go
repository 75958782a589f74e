package outbox

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// faultyDisk is real files with a size limit and switchable faults.
type faultyDisk struct {
	t      tb
	dir    string
	size   int64 // 0 is unlimited
	broken atomic.Bool
	gate   chan struct{} // if set, every sync waits for it to close
	syncs  atomic.Int64
}

type diskFile struct {
	file
	*faultyDisk
}

func (d *faultyDisk) create(path string) (file, error) {
	f, err := createFile(path)
	return diskFile{f, d}, err
}

func (f diskFile) Write(b []byte) (int, error) {
	if free := f.size - diskUse(f.t, f.dir); f.size > 0 && int64(len(b)) > free {
		n, _ := f.file.Write(b[:max(free, 0)])
		return n, syscall.ENOSPC
	}
	return f.file.Write(b)
}

func (f diskFile) Sync() error {
	f.syncs.Add(1)
	if f.gate != nil {
		<-f.gate
	}
	if f.broken.Load() {
		return syscall.EIO
	}
	return nil
}

func TestEventIsNotSentBeforeItIsSynced(t *testing.T) {
	d := &faultyDisk{t: t, dir: t.TempDir(), gate: make(chan struct{})}
	o := open(t, d.dir, Options{create: d.create})
	addAlarm(t, o, 1)
	for d.syncs.Load() == 0 {
		o.Saved("") // spins until the writer is in its sync, and shows that it holds no lock
	}
	addAlarm(t, o, 2) // a stuck disk holds up no one
	early := deliver(t, o, Events)
	close(d.gate)
	wantNumbers(t, early, nil)
	flush(t, o)
	wantNumbers(t, deliver(t, o, Events), count(1, 2))
}

func TestScansAreNotSyncedOneByOne(t *testing.T) {
	d := &faultyDisk{t: t, dir: t.TempDir()}
	o := open(t, d.dir, Options{create: d.create})
	for n := 1; n <= 100; n++ {
		o.AddSample(scan(n))
		for len(deliver(t, o, Samples)) == 0 {
			<-o.Ready()
		}
	}
	if n := d.syncs.Load(); n > 5 {
		t.Errorf("%d syncs for 100 scans", n)
	}
}

func TestFullDiskGivesUpSamplesForEvents(t *testing.T) {
	d := &faultyDisk{t: t, dir: t.TempDir(), size: 40 << 10}
	o := open(t, d.dir, Options{Cap: 64 << 10, create: d.create})
	addScans(t, o, 1, 2000)
	for n := 1; n <= 300; n++ {
		addAlarm(t, o, n)
	}
	flush(t, o)
	lost := lossText(o)
	check(t, o.Close())

	o = open(t, d.dir, Options{})
	wantNumbers(t, deliver(t, o, Events), count(1, 300))
	kept := deliver(t, o, Samples)
	wantNumbers(t, kept, count(2001-len(kept), 2000))
	if len(kept) == 0 || !strings.Contains(lost, fmt.Sprintf("dropped %d scans", 2000-len(kept))) {
		t.Errorf("kept %d scans and reported %q", len(kept), lost)
	}
	if lost := lossText(o); lost != "" {
		t.Errorf("short writes left damage: %s", lost)
	}
}

func TestFailingDiskSendsFromMemoryAndCatchesUp(t *testing.T) {
	d := &faultyDisk{t: t, dir: t.TempDir()}
	o := open(t, d.dir, Options{create: d.create})
	addAlarm(t, o, 1)
	flush(t, o)
	d.broken.Store(true)
	check(t, o.AddEvents([]wire.Record{alarm(2)}, map[string][]byte{"meanwhile": {1}}))
	if err := o.Flush(context.Background()); !errors.Is(err, syscall.EIO) {
		t.Fatalf("flush gave %v", err)
	}
	wantNumbers(t, deliver(t, o, Events), count(1, 2))
	if lost := lossText(o); !strings.Contains(lost, NoticeDisk) {
		t.Errorf("reported %q", lost)
	}
	addAlarm(t, o, 3)
	d.broken.Store(false)
	check(t, o.Close())

	o = open(t, d.dir, Options{})
	wantNumbers(t, deliver(t, o, Events), []int{3})
	if got := o.Saved(""); string(got["last"]) != "3" || got["meanwhile"] == nil {
		t.Errorf("state is %q", got)
	}
}

func TestMemoryQueuesAreBounded(t *testing.T) {
	o := open(t, t.TempDir(), Options{create: func(string) (file, error) { return nil, syscall.EROFS }})
	const total = maxQueuedEvents + 10
	refused := 0
	for n := 1; n <= total; n++ {
		o.AddSample(scan(n))
		if errors.Is(o.AddEvents([]wire.Record{alarm(n)}, nil), ErrFull) {
			refused++
		}
	}
	_ = o.Flush(context.Background()) // fails, as it must
	wantNumbers(t, deliver(t, o, Events), count(1, maxQueuedEvents))
	kept := deliver(t, o, Samples)
	wantNumbers(t, kept, count(total+1-maxQueuedValues/13, total))
	_ = o.Flush(context.Background())
	lost := lossText(o)
	for _, want := range []string{"lost 10 events", fmt.Sprintf("dropped %d scans", total-len(kept))} {
		if refused != 10 || !strings.Contains(lost, want) || strings.Contains(lost, NoticeDamaged) {
			t.Errorf("refused %d and reported %q, want %q", refused, lost, want)
		}
	}
}

func TestEventsPastTheirBoundWaitInMemory(t *testing.T) {
	dir := t.TempDir()
	o := open(t, dir, Options{Cap: 64 << 10, eventBytes: 16 << 10, create: createUnsynced})
	for n := 1; n <= 1000; n++ {
		addAlarm(t, o, n)
	}
	if err := o.Flush(context.Background()); !errors.Is(err, errEventBound) || diskUse(t, dir) > 21<<10 {
		t.Fatalf("flush gave %v with %d bytes on disk", err, diskUse(t, dir))
	}
	wantNumbers(t, deliver(t, o, Events), count(1, 1000))
	_ = o.Flush(context.Background()) // deletes, after failing once more
	flush(t, o)
}
