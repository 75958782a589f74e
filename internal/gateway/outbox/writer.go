package outbox

import (
	"cmp"
	"errors"
	"maps"
	"math/bits"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	syncEvery       = 10 * time.Second // the most scans that a power cut can take
	checkpointEvery = time.Minute      // stores acks and the time last alive
	retryEvery      = time.Second      // after a failed write
)

var errEventBound = errors.New("events have used all the room they are allowed")

// writer is the one goroutine that creates, writes and deletes files.
type writer struct {
	*Outbox
	written map[string][]byte // the keyed state as of the last frame written
	open    [2]*openSegment
}

// openSegment is the segment that a lane appends to.
type openSegment struct {
	*segment
	file     file
	head     int64          // bytes before the first ordinary frame
	uses     map[uint64]int // scans written, by layout
	unsynced bool
	unlisted bool // its name is not yet synced
}

func (w *writer) run() {
	defer close(w.done)
	defer w.closeSegment(Events)
	defer w.closeSegment(Samples)
	syncs, checkpoints := time.NewTicker(syncEvery), time.NewTicker(checkpointEvery)
	defer syncs.Stop()
	defer checkpoints.Stop()
	var retry <-chan time.Time
	for {
		wake := w.wake
		if retry != nil && w.isFailing(Events) {
			wake = nil // a broken disk is not tried for every record
		}
		var flushed chan error
		syncSamples := false
		select {
		case <-w.stop:
			return
		case <-wake:
		case <-retry:
			retry = nil
		case <-syncs.C:
			syncSamples = true
		case <-checkpoints.C:
			w.checkpoint()
		case flushed = <-w.flush:
			w.checkpoint()
			syncSamples, retry = true, nil
		}
		err := w.pass(retry == nil, syncSamples)
		if err != nil && retry == nil {
			retry = time.After(retryEvery)
		}
		if flushed != nil {
			flushed <- err
		}
	}
}

// pass writes scans before events, so that an alarm finds the scan that caused
// it ready to go along.
func (w *writer) pass(samples, syncSamples bool) error {
	var err error
	if samples {
		err = w.drain(Samples)
	}
	err = errors.Join(err, w.drain(Events))
	if seg := w.open[Samples]; syncSamples && seg != nil {
		if failed := w.sync(seg); failed != nil {
			w.closeSegment(Samples)
			err = errors.Join(err, failed)
		}
	}
	w.tidy()
	return err
}

func (w *writer) isFailing(which Lane) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.lanes[which].failing
}

func (w *writer) checkpoint() {
	w.leaveRoom()
	w.deleteDelivered() // first, so that what it forgets is noted now
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.lanes[Events].weight < maxQueuedEvents {
		w.enqueue(Events, nil, w.metaChanges())
	}
}

// drain writes what a lane has queued. On a full disk, acked records make room,
// and then old samples.
func (w *writer) drain(which Lane) error {
	l := &w.lanes[which]
	w.mu.Lock()
	if l.failing {
		w.forgetDelivered(l)
	}
	queue := l.queue
	w.mu.Unlock()
	for len(queue) > 0 {
		n, err := w.write(which, queue)
		if diskIsFull(err) {
			if w.deleteDelivered() || w.dropOldestKept() || w.dropOldestSamples(true) {
				continue
			}
		}
		w.finish(which, queue[:n], err)
		if err != nil {
			return err
		}
		queue = queue[n:]
	}
	return nil
}

// forgetDelivered frees the queue of what the cloud got straight from memory.
// The changes will be in the next snapshot, so the last entry stays to cause one.
func (w *writer) forgetDelivered(l *lane) {
	for len(l.queue) > 1 && l.queue[0].last() <= l.stream.Acked {
		apply(w.written, l.queue[0].changes)
		l.pop(1)
	}
}

// finish makes written entries readable, or notes that the lane is failing.
func (w *writer) finish(which Lane, written []entry, err error) {
	l := &w.lanes[which]
	w.mu.Lock()
	changed := l.failing != (err != nil)
	l.failing = err != nil
	if l.failing && changed {
		w.lost.diskErr = err
	}
	if len(written) > 0 {
		l.stream.stored = written[len(written)-1].last()
		n := len(written)
		if which == Samples { // some may have been pushed out meanwhile
			for n = 0; n < len(l.queue) && l.queue[n].seq <= l.stream.stored; {
				n++
			}
		}
		l.pop(n)
	}
	w.mu.Unlock()
	signal(w.ready)
	if changed && err != nil {
		w.opts.Log.Error("cannot write the outbox; records wait in memory", "error", err)
	} else if changed {
		w.opts.Log.Info("the outbox can be written again")
	}
}

// write stores as many entries as suit one segment, and returns how many.
func (w *writer) write(which Lane, entries []entry) (int, error) {
	if which == Events && w.unsentBytes(Events) > cmp.Or(w.opts.eventBytes, max(MinEventBytes, w.cap())) {
		w.closeSegment(Events) // as after any failure, writing resumes with a snapshot
		return 0, errEventBound
	}
	limit := min(max(w.cap()/16, minSegment), maxSegment)
	var b []byte
	seg := w.open[which]
	// A large snapshot earns a longer segment, or it would be most of what is written.
	if seg == nil || seg.size-seg.head >= max(limit, seg.head) || seg.last+1 != entries[0].seq {
		var err error
		seg, b, err = w.startSegment(which, &entries[0])
		if err != nil {
			return 0, err
		}
	}
	n := 0
	for ; n < len(entries) && (n == 0 || seg.size+int64(len(b))-seg.head < limit); n++ {
		b = seg.appendEntry(b, &entries[n])
	}
	_, err := seg.file.Write(b)
	seg.unsynced = true
	if err == nil && which == Events {
		err = w.sync(seg)
	}
	if err != nil {
		w.abandon(which)
		return 0, err
	}
	for _, e := range entries[:n] {
		apply(w.written, e.changes)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.lanes[which].stream
	if seg.size == 0 {
		s.segments = append(s.segments, seg.segment)
	}
	if which == Events {
		w.keepFrom = seg.number
	}
	seg.size, seg.last = seg.size+int64(len(b)), entries[n-1].last()
	return n, nil
}

// startSegment creates a file and returns the bytes that it must begin with.
func (w *writer) startSegment(which Lane, first *entry) (*openSegment, []byte, error) {
	w.closeSegment(which)
	w.number++
	seg := &segment{number: w.number, stream: w.lanes[which].stream.name, first: first.seq, last: first.seq - 1}
	f, err := w.opts.create(w.path(seg))
	if err != nil {
		return nil, nil, err
	}
	b := header(formatVersion)
	if which == Events {
		w.forgetOldStreams()
		// Twice, since older segments are about to go and one flipped bit
		// must not take the whole state.
		snapshot := frame{alive: first.alive, snapshot: true, changes: w.written, seq: first.seq}
		b = snapshot.appendTo(snapshot.appendTo(b, seg.stream), seg.stream)
	}
	w.open[which] = &openSegment{segment: seg, file: f, head: int64(len(b)), uses: map[uint64]int{}, unlisted: true}
	return w.open[which], b, nil
}

func (w *writer) forgetOldStreams() {
	w.mu.Lock()
	defer w.mu.Unlock()
	present := map[string]bool{}
	for _, s := range w.streams {
		present[s.name] = true
	}
	maps.DeleteFunc(w.written, func(key string, _ []byte) bool {
		name, isMeta := strings.CutPrefix(key, metaPrefix)
		return isMeta && key != forgottenKey && !present[strings.TrimSuffix(name, keptSuffix)]
	})
}

func (seg *openSegment) appendEntry(b []byte, e *entry) []byte {
	f := frame{alive: e.alive, seq: e.seq, changes: e.changes}
	for _, r := range e.records {
		f.records = append(f.records, encodeRecord(r, seg.spelledEnough))
	}
	return f.appendTo(b, seg.stream)
}

// spelledEnough has a layout spelled out in its 1st, 2nd, 4th, 16th, 64th...
// scan of each segment: copies far enough apart to outlast local damage.
func (seg *openSegment) spelledEnough(layout uint64) bool {
	seg.uses[layout]++
	n := uint(seg.uses[layout])
	return n > 2 && (bits.OnesCount(n) != 1 || bits.TrailingZeros(n)%2 != 0)
}

// encodeRecord leaves the stream and number to the file's name and the frame.
func encodeRecord(r wire.Record, known func(uint64) bool) []byte {
	r.Seq = 1
	return wire.EncodePlain(&wire.Batch{Stream: "-", Records: []wire.Record{r}}, known)
}

func (w *writer) sync(seg *openSegment) error {
	if seg.unsynced {
		if err := seg.file.Sync(); err != nil {
			return err
		}
		seg.unsynced = false
	}
	if seg.unlisted {
		// The folders above may be as new as the file.
		for _, dir := range []string{w.dir, filepath.Dir(w.dir)} {
			if err := disk.SyncDir(dir); err != nil {
				return err
			}
		}
		seg.unlisted = false
	}
	return nil
}

// abandon gives up a segment after a failed write or sync, which leaves its
// tail in an unknown state. The retry goes to a new one.
func (w *writer) abandon(which Lane) {
	seg := w.open[which]
	_ = seg.file.Truncate(seg.size) // if this fails too, the tail reads as damage
	w.closeSegment(which)
	if seg.size == 0 {
		_ = os.Remove(w.path(seg.segment))
	}
}

func (w *writer) closeSegment(which Lane) {
	if seg := w.open[which]; seg != nil {
		_ = w.sync(seg) // events were synced when written; scans lost here are reported when read
		seg.file.Close()
		w.open[which] = nil
	}
}
