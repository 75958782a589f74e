package outbox

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/forewarn-ews/forewarn/internal/wire"
)

// Held is a record found by Inspect.
type Held struct {
	Stream string
	Lane   Lane
	Acked  bool // as far as the folder remembers; acks are stored once a minute
	Record wire.Record
}

// Inspect calls visit for each readable record in a data folder, stream by
// stream from the oldest, with times corrected as they would be for sending.
// It takes no lock and changes nothing, so it suits the folder of a killed
// gateway, or of a running one, where it may miss what is deleted meanwhile.
func Inspect(data string, visit func(Held)) error {
	d, err := load(subfolder(data))
	if err != nil {
		return fmt.Errorf("inspect outbox: %w", err)
	}
	var r reader
	for _, s := range d.streams {
		v := view{name: s.name, lane: s.lane(), meta: s.meta}
		for _, seg := range s.segments {
			v.segments = append(v.segments, *seg)
		}
		for after := uint64(0); ; {
			records, err := r.collect(d, &v, after, s.last, maxSegment)
			if err != nil {
				return fmt.Errorf("inspect outbox: %w", err)
			}
			if len(records) == 0 {
				break
			}
			for _, rec := range records {
				visit(Held{Stream: s.name, Lane: v.lane, Acked: rec.Seq <= s.Acked, Record: rec})
				after = rec.Seq
			}
		}
	}
	return nil
}

// SavedIn returns the keyed state of a data folder, which need not exist. Like
// Inspect, it takes no lock and changes nothing.
func SavedIn(data string) (map[string][]byte, error) {
	d, err := load(subfolder(data))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("inspect outbox: %w", err)
	}
	return d.state, nil
}

// InUse reports whether a gateway is running on a data folder.
func InUse(data string) bool {
	lock, err := lockDir(data)
	if err == nil {
		lock.Close()
	}
	return errors.Is(err, ErrInUse)
}

// WriteUnsent says how many events and scans in a data folder still wait for
// the cloud, and from when.
func WriteUnsent(w io.Writer, data string) error {
	var lanes [2]struct {
		count          int
		oldest, newest time.Time
	}
	err := Inspect(data, func(h Held) {
		if h.Acked {
			return
		}
		l := &lanes[h.Lane]
		if l.count == 0 {
			l.oldest = h.Record.Time
		}
		l.count, l.newest = l.count+1, h.Record.Time
	})
	if err != nil {
		return err
	}
	for lane, name := range [...]string{Events: "Events", Samples: "Scans"} {
		l, span := lanes[lane], ""
		if l.count > 0 {
			span = fmt.Sprintf(", from %s to %s", l.oldest.UTC().Format(time.RFC3339), l.newest.UTC().Format(time.RFC3339))
		}
		fmt.Fprintf(w, "%s not yet acked: %d%s\n", name, l.count, span)
	}
	return nil
}
