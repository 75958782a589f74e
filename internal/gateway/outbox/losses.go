package outbox

import (
	"fmt"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Codes of the notices that Losses gives.
const (
	NoticeFull    = "outbox_full"
	NoticeDamaged = "outbox_damaged"
	NoticeDisk    = "outbox_disk"
	NoticeResent  = "outbox_resent"
	NoticeGone    = "outbox_gone"
)

// How often each notice may be repeated. Counts add up in between.
const (
	fullEvery    = time.Hour
	damagedEvery = time.Minute
)

// losses is what has not been reported yet.
type losses struct {
	dropped   uint64 // scans
	from, to  time.Time
	refused   uint64 // events
	tornBytes int64
	missing   uint64 // records
	diskErr   error
	behind    behind

	toldFull, toldDamaged, toldDisk time.Time // monotonic
}

// behind counts the records that the cloud acked and then lacked.
type behind struct {
	again [2]uint64 // by lane
	gone  uint64
}

func (l *losses) drop(n uint64, from, to time.Time) {
	if !from.IsZero() && (l.from.IsZero() || from.Before(l.from)) {
		l.from = from
	}
	if to.After(l.to) {
		l.to = to
	}
	l.dropped += n
}

// Losses describes what was lost since it was last told. The caller adds the
// notices as events. Repeats of a kind are held back, unless all is set.
func (o *Outbox) Losses(all bool) []wire.Notice {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.lanes[Events].weight >= maxQueuedEvents {
		return nil // they would be refused
	}
	var notices []wire.Notice
	say := func(code, format string, args ...any) {
		notices = append(notices, wire.Notice{Code: code, Text: fmt.Sprintf(format, args...)})
	}
	due := func(told *time.Time, every time.Duration) bool {
		if !all && !told.IsZero() && time.Since(*told) < every {
			return false
		}
		*told = time.Now()
		return true
	}
	l := &o.lost
	if l.dropped+l.refused > 0 && due(&l.toldFull, fullEvery) {
		if l.dropped > 0 {
			say(NoticeFull, "Outbox full: dropped %d scans taken from %s to %s", l.dropped,
				l.from.UTC().Format(time.RFC3339), l.to.UTC().Format(time.RFC3339))
		}
		if l.refused > 0 {
			say(NoticeFull, "Outbox full: lost %d events for want of room on disk and in memory", l.refused)
		}
		l.dropped, l.refused, l.from, l.to = 0, 0, time.Time{}, time.Time{}
	}
	if (l.tornBytes > 0 || l.missing > 0) && due(&l.toldDamaged, damagedEvery) {
		if l.tornBytes > 0 {
			say(NoticeDamaged, "Outbox damaged, as by a power cut: %d bytes are unreadable and any records in them are lost", l.tornBytes)
		}
		if l.missing > 0 {
			say(NoticeDamaged, "Outbox damaged: %d records could not be read back and are lost", l.missing)
		}
		l.tornBytes, l.missing = 0, 0
	}
	if l.diskErr != nil && due(&l.toldDisk, fullEvery) {
		say(NoticeDisk, "Outbox cannot be written, so records wait in memory: %v", l.diskErr)
		l.diskErr = nil
	}
	const lacks = "The cloud lacks records that it once had, as after a restore: "
	if again := l.behind.again; again[Events]+again[Samples] > 0 {
		say(NoticeResent, lacks+"%d events and %d scans are sent again", again[Events], again[Samples])
	}
	if l.behind.gone > 0 {
		say(NoticeGone, lacks+"at least %d are no longer kept here and are lost", l.behind.gone)
	}
	l.behind = behind{}
	return notices
}
