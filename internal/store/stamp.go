package store

import "github.com/forewarn-ews/forewarn/internal/wire"

const (
	minute = 60_000
	day    = 24 * 60 * minute

	// earliest is 2001-01-01: clocks that lost their battery start in 1970,
	// 1980 or 2000.
	earliest = 978_307_200_000
	// maxAhead is how far a site's clock may run ahead of ours and be believed.
	maxAhead = 10 * minute
	// maxStepBack is how far a record is moved to keep it after its predecessor.
	maxStepBack = 120 * minute
)

// Believable reports whether a record received at now can really be from t.
func Believable(t, now int64) bool { return t >= earliest && t <= now+maxAhead }

// stamp is where an event record goes in time.
type stamp struct {
	t        int64
	sent     int64 // the time that the record gave
	doubtful bool
	mended   bool // no record of the site lies behind the event
	seq      uint64
}

// place puts a record from the future, or with no time, at the time it arrived, and one from a
// clock that was never set, or is doubted and behind, after the site's newest.
// None can then stretch a state over years, or pass for old history.
func (w *writer) place(r *wire.Record) stamp {
	t := r.Time.UnixMilli()
	at := stamp{t: t, sent: t, doubtful: r.Doubtful || !Believable(t, w.now), seq: r.Seq}
	if r.Time.IsZero() || t > w.now+maxAhead {
		at.t = w.now
	} else if t < earliest || r.Doubtful && t < w.site.newest {
		at.t = w.site.newest
	}
	return at
}
