package alarms

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/forewarn-ews/forewarn/internal/alarms/alarm"
	"github.com/forewarn-ews/forewarn/internal/fleet/present"
	"github.com/forewarn-ews/forewarn/internal/store"
)

const (
	// replayPause is how long a replay may make no headway before its alarms
	// that are still active are taken to be so.
	replayPause = 10 * time.Second
	// resumeWait takes its place after a restart, when sites have to reconnect.
	resumeWait = 2 * time.Minute
	// headway tells a replay from a clock that is merely slow.
	headway = time.Minute
)

// replay is a site with late raises, whose clears may be on their way.
type replay struct {
	stream string
	lag    time.Duration // of the stream's newest record, when it last made headway
	until  time.Time
}

func anyLate(active []alarm.Occurrence) bool {
	return slices.ContainsFunc(active, alarm.Occurrence.Late)
}

// noteReplay needs s.mu.
func (s *Service) noteReplay(site string, r store.Receipt, lag time.Duration, now time.Time) {
	p := s.replays[site]
	if r.Alarms != nil && anyLate(r.Alarms.Active) && (p == nil || p.stream != r.Stream) {
		p = &replay{stream: r.Stream, lag: lag, until: now.Add(replayPause)}
		s.replays[site] = p
	}
	switch {
	case p == nil || p.stream != r.Stream:
	case lag <= alarm.LateAfter*time.Millisecond:
		p.until = now
	case lag < p.lag-headway:
		p.lag, p.until = lag, now.Add(replayPause)
	}
}

// settle feeds the late raises that have proved to be still active.
func (s *Service) settle(ctx context.Context, now time.Time) error {
	var ids []int64
	s.mu.Lock()
	for site, p := range s.replays {
		v := s.c.Fleet.VitalsOf(site)
		if !anyLate(v.Active) {
			delete(s.replays, site)
		}
		for _, o := range v.Active {
			// A gateway that is behind has said which alarms are active now.
			present := slices.ContainsFunc(v.Present, func(a present.Alarm) bool { return a.Name == o.Name && a.Since <= int64(o.Raised) })
			if o.Late() && (present || !v.Behind && !now.Before(p.until)) {
				ids = append(ids, o.ID)
			}
		}
	}
	s.mu.Unlock()
	if len(ids) == 0 {
		return nil
	}
	err := s.change(ctx, now, func(tx alarm.Tx) {
		for _, id := range ids {
			if o := tx.Occurrence(id); o.Late() {
				tx.Site(o.Site).Feed(&o)
			}
		}
	})
	if err != nil {
		return fmt.Errorf("announce the replayed alarms that are still active: %w", err)
	}
	return nil
}
