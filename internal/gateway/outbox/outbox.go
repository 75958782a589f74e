// Package outbox keeps a gateway's records on disk until the cloud has them and
// for a while after, with a small keyed state that changes atomically with them.
// docs/reference/forwarding.md describes the files and what survives which failure.
package outbox

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/forewarn-ews/forewarn/internal/host/disk"
	"github.com/forewarn-ews/forewarn/internal/wire"
)

const (
	// MinEventBytes is the least room that events have on disk, whatever the
	// cap: about a million of them. A larger cap raises it to the cap.
	MinEventBytes = 128 << 20
	// MaxState bounds the keys and values of the keyed state, in bytes.
	MaxState = 8 << 20

	// Bounds on what waits in memory for a slow or failing disk.
	maxQueuedEvents = 20_000  // records, and changes without records
	maxQueuedValues = 100_000 // values of scans

	minSegment = 4 << 10
	maxSegment = 256 << 10
)

// ErrFull means that events were refused: neither the disk nor the memory
// queue has room. The loss is counted and reported by Losses.
var ErrFull = errors.New("the outbox cannot take more events")

// ErrInUse means that another gateway has the data folder.
var ErrInUse = errors.New("in use by another gateway")

func inUse(data string) error { return fmt.Errorf("data folder %s is %w", data, ErrInUse) }

// Options configures Open.
type Options struct {
	Cap     int64          // bytes on disk above which the oldest samples go
	Layouts []*wire.Layout // those in use: one more copy, should damage take a segment's own
	Log     *slog.Logger
	// Site is whose records these are. Acked ones are kept for a cloud that
	// may lose them, unless it is empty or they were acked to another site.
	Site string

	// Set by tests.
	create     func(path string) (file, error)
	eventBytes int64
	space      func(dir string) (free, size int64)
}

// Outbox is safe for concurrent use, but Next has one caller at a time. Only
// Open, Next, Flush and Close ever wait for the disk.
type Outbox struct {
	opts  Options
	lock  io.Closer
	wake  chan struct{} // to the writer
	ready chan struct{} // to the sender
	flush chan chan error
	stop  chan struct{}
	done  chan struct{}

	reader reader // owned by the caller of Next

	mu        sync.Mutex // never held across I/O
	*folder              // its state includes what is still queued
	limit     int64      // the cap in force
	stateSize int
	lanes     [2]lane
	before    stamp // when the previous run was last alive
	began     int64 // Unix ms at which this run's own records began
	lost      losses
	forgotten forgotten
}

// lane is the live end of a Lane.
type lane struct {
	stream  *stream
	queue   []entry // numbered but not yet on disk
	weight  int     // of queue
	failing bool    // the last write failed, so the queue is sent from memory
}

// entry is a frame to be.
type entry struct {
	alive   stamp
	seq     uint64
	records []wire.Record
	changes map[string][]byte
}

func (e *entry) last() uint64 { return e.seq + uint64(len(e.records)) - 1 }

func (e *entry) weight() int {
	if len(e.records) == 1 && e.records[0].Scan != nil {
		return len(e.records[0].Scan.Values) + 10 // a record takes as much memory as ten values
	}
	return max(1, len(e.records))
}

func subfolder(data string) string { return filepath.Join(data, "outbox") }

// Open locks the data folder, creating it if need be, and starts two new
// streams. Damage or a full disk does not stop it; a newer format does.
func Open(data string, opts Options) (*Outbox, error) {
	if err := os.MkdirAll(subfolder(data), 0o700); err != nil {
		return nil, fmt.Errorf("create data folder: %w", err)
	}
	lock, err := lockDir(data)
	if err != nil {
		return nil, err
	}
	d, err := load(subfolder(data))
	if err != nil {
		lock.Close()
		return nil, fmt.Errorf("open outbox: %w", err)
	}
	if opts.create == nil {
		opts.create = createFile
	}
	if opts.space == nil {
		opts.space = disk.Space
	}
	o := &Outbox{
		opts: opts, lock: lock, folder: d, before: d.alive, lost: losses{tornBytes: d.torn}, limit: opts.Cap,
		wake: make(chan struct{}, 1), ready: make(chan struct{}, 1),
		flush: make(chan chan error), stop: make(chan struct{}), done: make(chan struct{}),
	}
	for _, l := range opts.Layouts {
		o.reader.layouts.Add(l)
	}
	// 45 random bits: after 1,000 runs, the chance that any two of a site's
	// share a name is 1 in 70 million. Every batch and ack pays for the length.
	run := strings.ToLower(rand.Text()[:9])
	for l := range o.lanes {
		o.lanes[l].stream = &stream{name: run + laneLetters[l:l+1]}
		o.streams = append(o.streams, o.lanes[l].stream)
	}
	o.loadKept()
	w := &writer{Outbox: o, written: maps.Clone(d.state)}
	maps.DeleteFunc(o.state, func(key string, _ []byte) bool { return strings.HasPrefix(key, metaPrefix) })
	for key, value := range o.state {
		o.stateSize += len(key) + len(value)
	}
	go w.run()
	return o, nil
}

// Saved returns the entries of the keyed state whose keys start with prefix.
// The values must not be changed.
func (o *Outbox) Saved(prefix string) map[string][]byte {
	o.mu.Lock()
	defer o.mu.Unlock()
	saved := maps.Clone(o.state)
	maps.DeleteFunc(saved, func(key string, _ []byte) bool { return !strings.HasPrefix(key, prefix) })
	return saved
}

// AddEvents numbers the records and queues them, to be stored together with
// the changes to the keyed state or not at all. A nil value deletes its key.
// What the records point to, and the values, must not be changed afterwards.
func (o *Outbox) AddEvents(records []wire.Record, changes map[string][]byte) error {
	if len(records) == 0 && len(changes) == 0 {
		return nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	size := o.stateSize
	for key, value := range changes {
		if old, ok := o.state[key]; ok {
			size -= len(key) + len(old)
		}
		if value != nil {
			size += len(key) + len(value)
		}
	}
	if size > MaxState || o.lanes[Events].weight >= maxQueuedEvents {
		o.lost.refused += uint64(len(records))
		return ErrFull
	}
	o.stateSize = size
	apply(o.state, changes)
	o.enqueue(Events, slices.Clone(records), maps.Clone(changes))
	return nil
}

// AddSample numbers a scan and queues it. If the disk has fallen too far
// behind, the oldest queued scans make way.
func (o *Outbox) AddSample(scan wire.Record) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.enqueue(Samples, []wire.Record{scan}, nil)
	for l := &o.lanes[Samples]; l.weight > maxQueuedValues; {
		if r := l.queue[0].records[0]; r.Seq > l.stream.Acked {
			l.stream.correct(&r)
			o.lost.drop(1, r.Time, r.Time)
		}
		l.pop(1)
	}
}

func (o *Outbox) enqueue(which Lane, records []wire.Record, changes map[string][]byte) {
	l := &o.lanes[which]
	e := entry{seq: l.stream.last + 1, records: records, changes: changes}
	for i := range records {
		l.stream.last++
		records[i].Seq = l.stream.last
		if records[i].Clock() == "" {
			o.touch(records[i].Time, records[i].Doubtful)
		}
	}
	e.alive = o.alive
	l.queue, l.weight = append(l.queue, e), l.weight+e.weight()
	signal(o.wake)
	if l.failing {
		signal(o.ready)
	}
}

// pop forgets the n oldest entries. It leaves them intact, since the writer
// or the sender may be looking at them.
func (l *lane) pop(n int) {
	for i := range n {
		l.weight -= l.queue[i].weight()
	}
	l.queue = l.queue[n:]
	if len(l.queue) == 0 {
		l.queue = nil
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Ack takes the cloud's word that it has stored a stream up to seq. An ack
// beyond the end of a live stream is ignored. For an earlier run's stream it
// is believed: the cloud may hold records that a power cut tore off here.
func (o *Outbox) Ack(name string, seq uint64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.ack(name, seq)
}

func (o *Outbox) ack(name string, seq uint64) {
	// Only now is the date sure: the cloud gives the time before any ack.
	today := o.alive.ms / dayMillis
	for _, s := range o.streams {
		if s.name == name && (seq <= s.last || !o.live(s)) {
			s.confirm(min(seq, s.last), o.opts.Site, today)
			signal(o.wake)
		}
		s.kept.expire(today, keepDays[s.lane()])
	}
}

func (o *Outbox) live(s *stream) bool { return s == o.lanes[s.lane()].stream }

// Ready signals that Next may have something new.
func (o *Outbox) Ready() <-chan struct{} { return o.ready }

// Newest is the position of this run's newest event.
func (o *Outbox) Newest() Position {
	o.mu.Lock()
	defer o.mu.Unlock()
	s := o.lanes[Events].stream
	return Position{s.name, s.last}
}

// Waiting counts the records of a lane that are neither acked nor covered by
// sent. With a zero Position it is the lane's whole backlog.
func (o *Outbox) Waiting(which Lane, sent Position) (n uint64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, s := range o.streams {
		if s.lane() == which {
			n += s.last - sent.in(s)
		}
	}
	return n
}

// Flush returns once all that was added before is synced, or could not be.
func (o *Outbox) Flush(ctx context.Context) error {
	result := make(chan error, 1)
	select {
	case o.flush <- result:
	case <-o.done:
		return os.ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close stores what is queued, and the acks, and unlocks the folder.
func (o *Outbox) Close() error {
	err := o.Flush(context.Background())
	if errors.Is(err, os.ErrClosed) {
		return nil
	}
	close(o.stop)
	<-o.done
	return errors.Join(err, o.lock.Close())
}
