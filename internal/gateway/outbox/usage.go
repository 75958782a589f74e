package outbox

// Usage is how full the outbox and its disk are, in bytes. Acked records that
// are kept do not count toward Bytes, since they give way.
type Usage struct {
	Bytes, Cap         int64
	DiskFree, DiskSize int64 // both 0 if not known
}

// Usage asks the file system, so it may wait for the disk.
func (o *Outbox) Usage() Usage {
	u := Usage{Bytes: o.unsentBytes(Events) + o.unsentBytes(Samples), Cap: o.cap()}
	u.DiskFree, u.DiskSize = o.opts.space(o.dir)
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

// bytes is the room that the outbox takes on disk.
func (o *Outbox) bytes() (n int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, s := range o.streams {
		for _, seg := range s.segments {
			n += seg.size
		}
	}
	return n
}

// unsentBytes is the room taken by a lane's files that hold unacked records or
// are still being written.
func (o *Outbox) unsentBytes(which Lane) (n int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, s := range o.streams {
		for i, seg := range s.segments {
			if s.lane() == which && (seg.last > s.Acked || o.live(s) && i == len(s.segments)-1) {
				n += seg.size
			}
		}
	}
	return n
}
