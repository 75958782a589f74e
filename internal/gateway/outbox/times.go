package outbox

import "time"

// driftLimit is how far an earlier run's records can be moved and still be
// put down to drift rather than to a wrong clock.
const driftLimit = time.Minute

// LastAlive is when the previous run was last known to be running: no earlier
// than its newest surviving record. It is zero for a new folder.
func (o *Outbox) LastAlive() (t time.Time, doubtful bool) {
	if o.before.ms == 0 {
		return time.Time{}, false
	}
	return time.UnixMilli(o.before.ms).UTC(), o.before.doubtful
}

// Begin says that this run's clock started at t. Events added before Begin
// are dated by the previous run's clock, and are corrected along with that run.
func (o *Outbox) Begin(t time.Time, doubtful bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.began = t.UnixMilli()
	o.touch(t, doubtful)
	if s := o.lanes[Events].stream; s.last > 0 {
		s.Preface, s.PrefaceAt, s.dirty = s.last, o.before.ms, true
		o.enqueue(Events, nil, o.metaChanges())
	}
}

// Alive notes that the gateway is running at t. It is stored within a minute.
func (o *Outbox) Alive(t time.Time, doubtful bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.touch(t, doubtful)
}

func (o *Outbox) touch(t time.Time, doubtful bool) {
	o.alive = o.alive.later(stamp{o.alive.era, t.UnixMilli(), doubtful})
}

// Stepped says that the clock has jumped to now, which may be in the past.
// Records keep their times.
func (o *Outbox) Stepped(now time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.alive = stamp{era: o.alive.era + 1, ms: now.UnixMilli()}
	o.enqueue(Events, nil, nil)
}

// Correct is Stepped for a clock that was wrong by step ever since Begin: this
// run's records are moved by step, and no longer doubtful, when they are read.
// Earlier runs that would then end after this one began are moved back to
// make room. Call it at most once.
func (o *Outbox) Correct(step time.Duration, now time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	events, samples := o.lanes[Events].stream, o.lanes[Samples].stream
	ms := step.Milliseconds()
	events.addFix(fix{After: events.Preface, UpTo: events.last, Millis: ms, Doubtful: new(false)})
	samples.addFix(fix{UpTo: samples.last, Millis: ms, Doubtful: new(false)})
	if began := o.began + ms; o.before.ms > began {
		o.moveBack(began)
	}
	o.alive = stamp{era: o.alive.era + 1, ms: now.UnixMilli()}
	o.enqueue(Events, nil, o.metaChanges())
}

// moveBack moves every earlier run that ends after limit, all by as much as
// the last one needs.
func (o *Outbox) moveBack(limit int64) {
	ms := limit - o.before.ms
	var doubtful *bool
	if -ms > driftLimit.Milliseconds() {
		doubtful = new(true)
	}
	late := map[string]bool{}
	for _, s := range o.streams {
		late[s.run()] = late[s.run()] || s.end.ms+s.moved(s.last) > limit
	}
	for _, s := range o.streams {
		if s.PrefaceAt+s.moved(s.Preface) > limit {
			s.addFix(fix{UpTo: s.Preface, Millis: ms, Doubtful: doubtful})
		}
		if late[s.run()] {
			s.addFix(fix{After: s.Preface, UpTo: s.last, Millis: ms, Doubtful: doubtful})
		}
	}
}

// moved is how far later runs have moved a record, in milliseconds. A run's
// own correction, the one that clears the flag, is already in its stamps.
func (m *meta) moved(seq uint64) (ms int64) {
	for _, f := range m.Fixes {
		if f.covers(seq) && (f.Doubtful == nil || *f.Doubtful) {
			ms += f.Millis
		}
	}
	return ms
}
