package outbox

import "github.com/forewarn-ews/forewarn/internal/disk"

// Usage is how full the outbox and its disk are, in bytes.
type Usage struct {
	Bytes, Cap         int64
	DiskFree, DiskSize int64 // both 0 if not known
}

// Usage asks the file system, so it may wait for the disk.
func (o *Outbox) Usage() Usage {
	u := Usage{Bytes: o.bytes(Events) + o.bytes(Samples), Cap: o.cap()}
	u.DiskFree, u.DiskSize = disk.Space(o.dir)
	return u
}

// SetCap replaces Options.Cap. A lower one drops scans at once.
func (o *Outbox) SetCap(bytes int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.limit = bytes
	signal(o.wake)
}

func (o *Outbox) cap() int64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.limit
}

// bytes is the room that a lane takes on disk.
func (o *Outbox) bytes(which Lane) (n int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, s := range o.streams {
		if s.lane() == which {
			for _, seg := range s.segments {
				n += seg.size
			}
		}
	}
	return n
}
