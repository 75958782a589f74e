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
	o.began, o.preface = t.UnixMilli(), o.lanes[Events].stream.last
	o.touch(t, doubtful)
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
	events.addFix(fix{After: o.preface, UpTo: events.last, Millis: ms, Doubtful: new(false)})
	samples.addFix(fix{UpTo: samples.last, Millis: ms, Doubtful: new(false)})

	if began := o.began + ms; o.before.ms > began {
		back := fix{UpTo: o.preface, Millis: began - o.before.ms}
		if -back.Millis > driftLimit.Milliseconds() {
			back.Doubtful = new(true)
		}
		events.addFix(back)
		late := map[string]bool{}
		for _, s := range o.streams {
			late[s.run()] = late[s.run()] || s.endsAfter(began)
		}
		for _, s := range o.streams {
			if back.UpTo = s.last; late[s.run()] {
				s.addFix(back)
			}
		}
	}
	o.alive = stamp{era: o.alive.era + 1, ms: now.UnixMilli()}
	o.enqueue(Events, nil, o.metaChanges())
}

// endsAfter allows for the moves that later runs have already made.
func (s *stream) endsAfter(ms int64) bool {
	end := s.end.ms
	for _, f := range s.Fixes {
		if f.UpTo == s.last && f.After == 0 && (f.Doubtful == nil || *f.Doubtful) {
			end += f.Millis
		}
	}
	return end > ms
}
